"""Telling PCS what is booked, on the days on which that has changed."""

from collections import defaultdict

from msgspec.structs import replace

from gateway.domain.acts import Identifier, Step
from gateway.domain.changes.sections import tell_gaps
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.digests import timetable_digest
from gateway.domain.messages.publications import PathForPcs, for_pcs, held_by_pcs, numbered, send_path, with_remarks
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.publication import Publication
from gateway.domain.model.route import Route
from gateway.domain.model.states import DayState
from gateway.domain.timetable.borders import blocking, check_paths
from gateway.domain.timetable.merging import merged
from gateway.domain.timetable.segments import all_running, uncut


def tell_booked(decision: Decision, dossier: Dossier) -> None:
    """A day waits while an accepted change is being booked, so that PCS never sees half of one."""
    assert dossier.publication
    held, is_first = dossier.publication, dossier.publication.step is not Step.BOOKED
    for route in dossier.routes:
        waiting = Days.union(change.days_in(DayState.ACCEPTED) for change in route.changes)
        if days := route.untold - waiting:
            if decision.corridor.pcs_conventions.by_sub_path:
                _what_differs(decision, dossier, route, held, days)
            else:
                _whole_runs(decision, dossier, route, held, days, waiting, is_first)
            route.untold -= days
            route.restored = [span.on(rest) for span in route.restored if (rest := span.days - days)]
    if is_first:
        dossier.publication = Publication(Step.BOOKED, decision.now, held.paths)


def _booked(decision: Decision, route: Route, days: Days) -> list[tuple[PathForPcs, bool]]:
    """Each path, and whether it is partial: what the IMs have booked is told even while its borders do not meet."""
    corridor, segments = decision.corridor, all_running(route)
    findings = blocking(check_paths(route, segments, corridor, days))
    found = []
    for each in with_remarks(
        for_pcs(route, merged(route, segments, days, findings, corridor), corridor), segments, corridor
    ):
        span = each.path.span
        faults = [finding.text for finding in findings if finding.touches(span)]
        cancelled = (
            f"{cut.ends[0]} to {cut.ends[1]} is cancelled for the runs of {cut.days & span.days}."
            for leg in route.legs
            for cut in leg.cuts
            if cut.days & span.days and each.sub_path is None
        )
        found.append((each._replace(texts=(*faults, *dict.fromkeys(cancelled), *each.texts)), bool(faults)))
    return found


def _whole_runs(
    decision: Decision, dossier: Dossier, route: Route, held: Publication, days: Days, waiting: Days, is_first: bool
) -> None:
    """A booking replaces all that PCS has under its PA, so every day of a PA that loses or changes one is told."""
    touched, by_pa = days, defaultdict[Identifier, Days](Days)
    for path in held.paths:
        by_pa[path.pa] |= path.days
    while more := Days.union(own for own in by_pa.values() if own & touched) - touched:
        touched |= more
    before = [path for path in held.paths if path.days & touched]
    paths = _booked(decision, route, touched - waiting)
    published, unused = numbered(decision, dossier, [each for each, _ in paths], before)
    published = [replace(entry, partial=partial) for entry, (_, partial) in zip(published, paths, strict=True)]
    for (each, _), entry in zip(paths, published, strict=True):
        is_only_holder = sum(bool(path.span & entry.span) for path in before) == 1
        if is_first or entry not in before or not is_only_holder or entry.span.days_under(route.restored):
            differs = is_first and all(old.digest not in ("", entry.digest) for old in before)
            texts = ["The booked path differs from the offer that was accepted."] if differs else []
            content = {"partial": entry.partial, "modifies": not is_first}
            send_path(decision, dossier, Step.BOOKED, each, entry.pa, replaced=unused, texts=texts, **content)
            decision.record(dossier, f"Published the {'partial ' * entry.partial}booking {entry.pa} for {entry.days}.")
    kept = [replace(path, days=both, digest="") for path in before if (both := path.days & waiting)]
    held.paths = [*published, *kept, *(path for path in held.paths if path not in before)]
    route.untold |= touched & waiting


def _what_differs(decision: Decision, dossier: Dossier, route: Route, held: Publication, days: Days) -> None:
    """PCS by sub-path takes an accepted path as booked. What differs from that goes as an alteration."""
    corridor = decision.corridor
    whole = merged(route, [each for leg in route.legs for each in uncut(route, leg)], days, (), corridor)
    as_booked = [(each.path.span, timetable_digest(each.path)) for each in for_pcs(route, whole, corridor)]
    for each, partial in _booked(decision, route, days):
        span, own = each.path.span, timetable_digest(each.path)
        other = span.days_under(route.restored)
        for path, part in held_by_pcs(dossier, span):
            # PCS knows of what has been cancelled since it accepted the path.
            same = (area for area, known in as_booked if path and known == path.digest)
            other |= Days() if path and path.digest == own else part.days - part.days_under(same)
        if other:
            news = each._replace(path=each.path.on(other))
            (entry,), _ = numbered(decision, dossier, [news], ())
            texts = ["The IMs have booked this path, which differs from what was accepted or told."]
            send_path(
                decision,
                dossier,
                Step.ALTERATION_OFFER,
                news,
                entry.pa,
                replaced=held.paths,
                texts=texts,
                partial=partial,
            )
            decision.record(dossier, f"Published the booking {entry.pa} for {other} as an alteration.")
            held.paths.insert(0, entry)


def accepted_too_late(decision: Decision, dossier: Dossier, pas: list[str]) -> bool:
    """PCS accepts a PA with all its days, also those that have left the offer. It is then told what holds on them."""
    assert dossier.publication
    found = [
        (route, path) for route in dossier.routes for c in route.changes for path in c.lapsed if str(path.pa) in pas
    ]
    for route, path in found:
        decision.record_own(dossier, f"{path.pa} is accepted, but was no longer on offer for the runs of {path.days}.")
        dossier.publication.paths.insert(0, path)
        route.restore(path.span)
        tell_gaps(decision, dossier, route, path.span)
    return bool(found)
