"""An IM confirms a cancellation: one of ours, or one that was made in its national tool."""

from collections.abc import Iterator

from gateway.domain.acts import Act
from gateway.domain.changes.cancellation import cancel_what_was_not_replaced, send_cancellation
from gateway.domain.changes.rights import require_right_to_change
from gateway.domain.changes.sections import Affected
from gateway.domain.changes.taking_back import ended_by_im
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.messages.addressing import leg_of, own_pa
from gateway.domain.messages.offered import offer_in
from gateway.domain.model.change import Change, ChangeKind, Origin
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.leg import Leg, Said, Statement, newer
from gateway.domain.model.route import Route
from gateway.domain.model.states import AFTER_ALLOCATION, CLOSED, DayState, DayTrigger
from gateway.domain.pcs import pcs_of
from gateway.domain.spans import Span, days_of, on_days
from gateway.domain.timetable.changing import ever_given
from gateway.domain.timetable.legs import describe
from gateway.domain.timetable.reference import on_reference, path_of
from gateway.domain.timetable.segments import parts_under, running, stand_in, uncut


def confirmed(decision: Decision, dossier: Dossier, act: Act) -> None:
    """It may list the cancelled days, the remaining ones or all. None of these cancels more than we asked for."""
    if dossier.allocated_at is None and dossier.state in CLOSED:
        decision.record(dossier, "The IM confirms that it holds nothing.")
        return
    corridor, (route, leg) = decision.corridor, leg_of(dossier, act, decision.corridor)
    dossier.require(AFTER_ALLOCATION, "Confirming a cancellation")
    pa, path = own_pa(act, corridor), on_reference(path_of(act), route.run, leg.days, leg.start)

    def of_its_pa(paths: list[Statement]) -> list[Statement]:
        return [each for each in paths if each.pa == pa] or paths

    known = next(iter(on_days(of_its_pa(ever_given(route, leg)), path.days)), stand_in(route, leg, leg.days))
    listed = offer_in(act, leg, path, known.stops, Said.BOOKED, "", corridor, whole=False).span
    ours = [change for change, part in route.parts_of(leg, ChangeKind.CANCELLATION) if part.pa in (pa, None) or not pa]
    if any(_awaited(change) and change.parts[0].pa == pa for change in ours) and not listed.days_under(
        change.span.on(_awaited(change)) for change in ours
    ):
        # Where the days do not tell which cancellation is meant, the PA does.
        ours = [change for change in ours if change.parts[0].pa == pa]
    left = of_its_pa(running(route, leg))
    unasked = listed.days_under(left) - days_of(change.span for change in ours if _awaited(change))
    # After a cancellation of ours, a list of at least half the running days is read as the days that remain.
    lists_the_rest = bool(ours) and len(days_of(left) - listed.days) <= len(unasked)
    if matches := list(_matches(ours, listed, is_remainder=lists_the_rest and bool(unasked))):
        for change, days in matches:
            _confirm(decision, dossier, route, leg, change, days, act)
    elif unasked and lists_the_rest:
        text = (
            f"{corridor.im_name(leg.im)} confirms a cancellation of {describe(route, leg)} that lists "
            f"{unasked}, and none of ours is open. Nothing was cancelled: ask whether these days remain or are gone."
        )
        decision.record(dossier, text)
        decision.alert(dossier, Attention.DISAGREEMENT, text, where=listed.on(unasked))
    elif not unasked:
        decision.record(dossier, f"Cancellation of {describe(route, leg)} confirmed.")
    if unasked and not lists_the_rest:
        require_right_to_change(decision, act, [Affected.of(listed.on(unasked), route=route)])
        ended_by_im(decision, dossier, route, listed.on(unasked))


def _awaited(change: Change) -> Days:
    return change.days_in(DayState.CANCELLING, DayState.UNCONFIRMED)


def _matches(ours: list[Change], listed: Span, is_remainder: bool) -> Iterator[tuple[Change, Days]]:
    """Give the cancellations that it confirms, each with its days. Where the days do not tell, it is the oldest."""
    awaited, days = sorted(filter(_awaited, ours), key=lambda change: change.number), listed.days
    if not is_remainder:
        for change in sorted(awaited, key=lambda each: (each.span != listed, not each.span.days <= listed.days)):
            if both := listed.on(days) & change.span.on(_awaited(change)):
                yield change, both.days
                days -= both.days
    if awaited and (is_remainder or not listed.days):
        change = min(awaited, key=lambda each: bool(_awaited(each) & listed.days))
        yield change, _awaited(change)


def _confirm(
    decision: Decision, dossier: Dossier, route: Route, leg: Leg, change: Change, days: Days, act: Act
) -> None:
    span, at = change.span.on(change.move(DayTrigger.CONFIRM, days, decision.now)), decision.written_at
    before = running(route, leg)
    # From here on it is the IM's word too, which a booking that it wrote earlier does not undo.
    leg.forget((cut for cut in leg.cuts if cut.change == change.number), span)
    for area in span.without(newer(leg.statements, at, Said.REBOOKED)):
        leg.note(Said.CANCELLED, area, at, pa=change.parts[0].pa, change=change.number, ends=change.ends)
    decision.record(dossier, f"Cancellation of {describe(route, leg)} confirmed for the runs of {span.days}.")
    # What it has booked since it wrote this is still not wanted.
    for segment in running(route, leg):
        for unwanted in (span & segment).without(before):
            send_cancellation(decision, dossier, route, segment, unwanted, Origin.GATEWAY)
    if change.origin is Origin.PCS:
        cancel_what_was_not_replaced(decision, dossier, route, change)
        gone = span.without(running(route, leg))
        paths = (part for each in uncut(route, leg) for area in gone for part in parts_under(route, [each], area))
        pcs_of(decision, dossier).confirm_cancellation(route, list(dict.fromkeys(paths)), act)
