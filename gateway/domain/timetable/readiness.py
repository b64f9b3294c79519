"""Why a dossier's offer is not whole yet."""

from collections.abc import Iterator
from typing import NamedTuple

from gateway.domain.acts import Process
from gateway.domain.corridor import Corridor
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.leg import Said
from gateway.domain.model.route import Route
from gateway.domain.spans import Span
from gateway.domain.timetable.borders import blocking
from gateway.domain.timetable.legs import describe
from gateway.domain.timetable.segments import impossible, lacking


class Fault(NamedTuple):
    """One reason, and the sub-paths that it concerns. `awaited` is an offer that is simply still to come."""

    text: str
    sub_paths: list[int]
    awaited: bool = False


def holds_up(dossier: Dossier, stage: Said, corridor: Corridor) -> list[Fault]:
    """Return why an offer of this stage is not whole."""
    faults = [fault for route in dossier.routes for fault in _faults(route, stage, corridor)]
    if dossier.request.pending and dossier.process is not Process.ANNUAL:
        everywhere = list(range(len(dossier.request.sub_paths)))
        faults.append(Fault("A further route of the request is not whole yet.", everywhere))
    return faults + [Fault(each.text, []) for each in dossier.incidents if each.kind is Attention.RED_LIGHT]


def _faults(route: Route, stage: Said, corridor: Corridor) -> Iterator[Fault]:
    def concerned(span: Span) -> list[int]:
        return [each.sub_path for each in route.shares if each.touches(span)]

    missing = lacking(route, stage)
    for leg in route.legs:
        refused = bool(leg.failure or (not route.impossible and impossible(route, leg)))
        if leg in missing or refused:
            text = f"{corridor.im_name(leg.im)} has no {stage} offer for {describe(route, leg)}."
            yield Fault(text, [each.sub_path for each in route.shares_of(leg.span)], awaited=not refused)
    for finding in blocking(route.findings):
        yield Fault(finding.text, concerned(finding.span) or concerned(finding.span.on(route.days)))
