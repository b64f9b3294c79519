"""What a dossier is held up by, for the staff who must chase it."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from gateway.domain.acts import Process
from gateway.domain.calendar import end_of
from gateway.domain.changes.cancellation import still_refused
from gateway.domain.changes.waiting import OWED, bookings_due, waits
from gateway.domain.corridor import Corridor
from gateway.domain.model.dossier import Attention, Dossier, Incident
from gateway.domain.model.leg import Said
from gateway.domain.model.route import Route
from gateway.domain.model.states import AWAITING_PRE_BOOKING, CLOSED, NOT_YET_SERVED, WITH_THE_IMS, State
from gateway.domain.model.year import Standing
from gateway.domain.offers.publishing import offer_times
from gateway.domain.requests.applying import PATIENCE
from gateway.domain.spans import hull
from gateway.domain.timetable.borders import blocking
from gateway.domain.timetable.legs import describe
from gateway.domain.timetable.segments import impossible, lacking

# The IMs owe their drafts at X-5.5 (Framework for Capacity Allocation, Annex 2).
_DRAFT_LEAD = timedelta(days=14)


def troubles(dossier: Dossier, corridor: Corridor) -> list[Incident]:
    """All that no deadline will mend, the gravest first. A closed dossier can have some too."""
    found = [*dossier.incidents, *([] if dossier.state in CLOSED else _standing(dossier, corridor))]
    return sorted(found, key=lambda each: list(Attention).index(each.kind)) if len(found) > 1 else found


def _standing(dossier: Dossier, corridor: Corridor) -> Iterator[Incident]:
    """What ends by itself when its cause does."""
    for route in dossier.routes:
        if route.findings or route.is_relayed:
            yield from _of_a_route(dossier, route, corridor)
    if dossier.state in NOT_YET_SERVED and not dossier.capacity.award:
        for id in dossier.linking.unconfirmed:
            yield Incident(Attention.LINK, f"Its link to {id} counts only if an IM has asked for the split.")
    for section in [use.section for use in dossier.uses if not use.section.listed]:
        if dossier.state in AWAITING_PRE_BOOKING and section.pap not in corridor.catalogue:
            text = f"{section.corridor} decides on {section.pap}. Add its rows to the catalogue for an exact K value."
            yield Incident(Attention.OTHER_CORRIDOR, text)
    if dossier.state in WITH_THE_IMS:
        if dossier.pcs.error:
            yield Incident(Attention.PCS_ERROR, f"PCS has turned our offer away: {dossier.pcs.error}")
        for section in (use.section for use in dossier.uses if use.standing is Standing.ELSEWHERE):
            text = f"The decision of {section.corridor} on {section.pap} is not recorded."
            yield Incident(Attention.OTHER_CORRIDOR, text)


def _of_a_route(dossier: Dossier, route: Route, corridor: Corridor) -> Iterator[Incident]:
    for leg in route.legs:
        refusals = [] if route.impossible or dossier.allocated_at else impossible(route, leg)
        if reason := leg.failure or next((each.texts[0] for each in refusals), ""):
            text = f"{corridor.im_name(leg.im)} turned down {describe(route, leg)}: {reason}"
            yield Incident(Attention.CANNOT_BUILD, text, where=leg.span)
    for change in route.changes:
        if change.refusal and (refused := still_refused(route, change)):
            text = f"{corridor.im_name(route.im_of(change.parts[0]))} turned down the {change.words}: {change.refusal}"
            yield Incident(Attention.CANNOT_BUILD, text, where=hull(refused))
    yield from (Incident(Attention.BORDER, each.text, where=each.span) for each in blocking(route.findings))


def awaited(dossier: Dossier, corridor: Corridor) -> tuple[datetime | None, str]:
    """The next thing that somebody owes, and from when it is overdue."""
    if dossier.allocated_at:
        return min(_after_allocation(dossier, corridor), default=(None, ""))
    if dossier.state in CLOSED:
        return None, ""
    if dossier.request.pending_since:
        return dossier.request.pending_since + PATIENCE, "the rest of the request"
    if dossier.publication and dossier.publication.answer_by:
        return end_of(dossier.publication.answer_by), "the applicants' answer"
    for stage, (_, late) in offer_times(dossier, corridor).items() if dossier.state in WITH_THE_IMS else ():
        if ims := _lacking(dossier, stage, corridor):
            is_annual_draft = stage is Said.DRAFT and dossier.process is Process.ANNUAL
            return late - _DRAFT_LEAD * is_annual_draft, f"the {stage} offer of {ims}"
        if dossier.request.adapting:
            return end_of(corridor.last_day_to_answer(dossier.history[-1].at)), "an adapted offer"
    return None, ""


def _after_allocation(dossier: Dossier, corridor: Corridor) -> Iterator[tuple[datetime, str]]:
    if dossier.state is State.ALLOCATED and (last_day := bookings_due(dossier, corridor)):
        yield end_of(last_day), f"the booking of {_lacking(dossier, Said.BOOKED, corridor)}"
    for wait in waits(dossier, corridor):
        yield end_of(wait.last_day), f"{OWED[wait.state]} from {wait.ims(corridor)} for the {wait.change.words}"
    for change in dossier.changes:
        yield from (
            (end_of(each.answer_by), "the applicants' answer") for each in change.publications if each.answer_by
        )


def _lacking(dossier: Dossier, stage: Said, corridor: Corridor) -> str:
    return ", ".join(
        dict.fromkeys(corridor.im_name(leg.im) for route in dossier.routes for leg in lacking(route, stage))
    )
