"""Giving each IM the outcome of a change for its part."""

from collections import defaultdict

from gateway.domain.acts import Identifier, Step
from gateway.domain.changes.cancellation import send_cancellation
from gateway.domain.decision import Decision
from gateway.domain.messages.relay import outline, own_part
from gateway.domain.messages.sending import to_im
from gateway.domain.model.change import Change, ChangeKind, LegChange, Origin
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Said, Statement
from gateway.domain.model.route import Route
from gateway.domain.model.states import UNDECIDED, DayState, DayTrigger
from gateway.domain.spans import anywhere
from gateway.domain.timetable.reference import on_own_calendar
from gateway.domain.timetable.segments import running

# A change, an IM's part in it, and that IM's offer under one PA.
Offered = tuple[Change, LegChange, Statement]


def answer_the_ims(decision: Decision, dossier: Dossier, route: Route) -> None:
    """Answer each offer whose days are all decided. One PA has one answer, in however many changes it is."""
    by_pa: dict[tuple[int, Identifier | None], list[Offered]] = defaultdict(list)
    parts = [
        (change, part) for change in route.changes if change.origin is not Origin.NATIONAL_TOOL for part in change.parts
    ]
    for change, part in parts:
        for offer in part.offers:
            by_pa[part.leg, offer.pa].append((change, part, offer))

    def any_in(offered: list[Offered], *states: DayState) -> bool:
        return any(offer.days & change.days_in(*states) for change, _, offer in offered)

    for offered in by_pa.values():
        if not any_in(offered, *UNDECIDED, DayState.ACCEPTED, DayState.BOOKED):
            _answer(decision, dossier, route, offered, accepts=False)
    for change, part in parts:
        _withdraw(decision, dossier, route, change, part)
    for offered in (each for each in by_pa.values() if not any_in(each, *UNDECIDED)):
        accepted = [(c, part, offer.on(offer.days & c.days_in(DayState.ACCEPTED))) for c, part, offer in offered]
        if _answer(decision, dossier, route, accepted, accepts=True):
            for change, part, offer in offered:
                _cancel_the_rest(decision, dossier, route, change, part, offer)


def _answer(decision: Decision, dossier: Dossier, route: Route, offered: list[Offered], accepts: bool) -> bool:
    """Send the answer, unless the IM has it. An IM's own alternative is answered with codes of its own."""
    unanswered = [(c, part, own) for c, part, offer in offered if (own := offer.days - part.answered - part.booked)]
    if not unanswered:
        return False
    (change, part, _), pa = unanswered[0], offered[0][2].pa
    is_own = change.kind is ChangeKind.ALTERATION and not part.is_new
    steps = (Step.ALTERNATIVE_ACCEPTANCE, Step.ALTERNATIVE_REJECTION) if is_own else (Step.ACCEPTANCE, Step.REJECTION)
    leg = route.leg_of(part)
    message = to_im(decision, dossier, route, leg, steps[not accepts], pa, pr=part.pr, modifies=not part.is_new)
    for change, part, days in unanswered:
        part.answered |= days
        if accepts:
            part.messages[message], change.since[DayState.ACCEPTED] = days, decision.now
    return True


def _cancel_the_rest(
    decision: Decision, dossier: Dossier, route: Route, change: Change, part: LegChange, offer: Statement
) -> None:
    """Cancel the days of an accepted alternative that nobody has accepted: its IM will book them too."""
    leg, ended = route.leg_of(part), change.days_in(DayState.DROPPED, DayState.AWAITS_OLD_PATH)
    days = (offer.days & ended) - part.answered - part.booked
    part.answered |= days
    change.move(DayTrigger.DROP, days, decision.now)
    for area in offer.span.on(days).without(leg.stated(Said.CANCELLED)):
        # If the old path still stands there, the booking will end it, and PCS must hear of that.
        origin = Origin.PCS if area.days_under(running(route, leg)) else Origin.GATEWAY
        send_cancellation(decision, dossier, route, offer, area, origin)


def _withdraw(decision: Decision, dossier: Dossier, route: Route, change: Change, part: LegChange) -> None:
    days = (part.span.days & change.days_in(DayState.DROPPED)) - part.answered - part.booked
    if days and part.wanted and (wanted := part.wanted.within(anywhere(days))):
        leg, goes_on = route.leg_of(part), bool(part.span.days - change.days_in(DayState.DROPPED))
        part.answered |= days
        paths = {"path": on_own_calendar(own_part(route, leg, wanted)), "route": outline(dossier, route, leg.im)}
        to_im(
            decision,
            dossier,
            route,
            leg,
            Step.WITHDRAWAL,
            pr=part.pr,
            modifies=not part.is_new,
            partial=goes_on,
            **paths,
        )
