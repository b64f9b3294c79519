"""An IM confirms a cancellation: one of ours, or one that was made in its national tool."""

from collections.abc import Iterator

from gateway.domain.acts import Act, Step
from gateway.domain.changes.cancellation import cancel_what_was_not_replaced, send_cancellation
from gateway.domain.changes.lifecycle import parts_of
from gateway.domain.changes.rights import require_right_to_change
from gateway.domain.changes.sections import by_pa
from gateway.domain.changes.taking_back import ended_by_im, note_to_neighbours
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.messages.addressing import leg_of, own_pa
from gateway.domain.messages.offered import offer_in
from gateway.domain.messages.publications import held_by_pcs
from gateway.domain.messages.sending import to_pcs, words_of
from gateway.domain.model.change import Change, ChangeKind, Origin
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.leg import Cut, Leg, Said, Stage, newer
from gateway.domain.model.route import Route
from gateway.domain.model.states import AFTER_ALLOCATION, CLOSED, DayState, DayTrigger
from gateway.domain.path import Path, Span
from gateway.domain.timetable.changing import proposed, with_changes
from gateway.domain.timetable.legs import describe, requested
from gateway.domain.timetable.reference import on_own_calendar, on_reference, path_of
from gateway.domain.timetable.segments import Segment, all_running, running, uncut


def confirmed(decision: Decision, dossier: Dossier, act: Act) -> None:
    """It may list the cancelled days, the remaining ones or all. None of these cancels more than we asked for."""
    if dossier.allocated_at is None and dossier.state in CLOSED:
        decision.record(dossier, "The IM confirms that it holds nothing.")
        return
    route, leg = leg_of(dossier, act, decision.corridor)
    dossier.require(AFTER_ALLOCATION, "Confirming a cancellation")
    pa, path = own_pa(act, decision.corridor), on_reference(path_of(act), route.run, leg.days, leg.start)
    paths = [each for each in _all_paths(route, leg) if each.offer.pa == pa] or _all_paths(route, leg)
    known = next((each.path for each in paths if each.days & path.days), requested(route.run, leg))
    listed = offer_in(act, path, known.locations, Stage.BOOKED, "", decision.corridor, whole=False).path.span

    ours = [change for change, part in parts_of(route, leg, ChangeKind.CANCELLATION) if part.pa in (pa, None) or not pa]
    left = [each.span for each in running(route, leg) if each.offer.pa == pa] or [s.span for s in running(route, leg)]
    unasked = listed.days_under(left) - Days.union(change.span.days for change in ours if _awaited(change))
    # After a cancellation of ours, a list of at least half the running days is read as the days that remain.
    lists_the_rest = bool(ours) and len(Days.union(each.days for each in left) - listed.days) <= len(unasked)
    if matches := list(_matches(ours, listed, is_remainder=lists_the_rest and bool(unasked))):
        for change, days in matches:
            _confirm(decision, dossier, route, leg, change, days, act)
    elif unasked and lists_the_rest:
        text = (
            f"{decision.corridor.im_name(leg.im)} confirms a cancellation of {describe(route, leg)} that lists "
            f"{unasked}, and none of ours is open. Nothing was cancelled: ask whether these days remain or are gone."
        )
        decision.record(dossier, text)
        decision.alert(dossier, Attention.DISAGREEMENT, text)
    elif not unasked:
        decision.record(dossier, f"Cancellation of {describe(route, leg)} confirmed.")
    if unasked and not lists_the_rest:
        require_right_to_change(decision, act, [(route, listed.on(unasked))])
        lost = ended_by_im(decision, dossier, route, listed.on(unasked))
        _tell_pcs(decision, dossier, route, [each.path for each in lost], act)
        note_to_neighbours(decision, dossier, route, lost)


def _all_paths(route: Route, leg: Leg) -> list[Segment]:
    own = uncut(route, leg)
    return [each for each in (*own, *with_changes(route, proposed, own)) if each.leg is leg]


def _awaited(change: Change) -> Days:
    return change.days_in(DayState.CANCELLING, DayState.UNCONFIRMED)


def _matches(ours: list[Change], listed: Span, is_remainder: bool) -> Iterator[tuple[Change, Days]]:
    """The cancellations that it confirms, each with its days. Where the days do not tell, it is the oldest."""
    awaited = sorted(filter(_awaited, ours), key=lambda change: change.number)
    days = listed.days
    if not is_remainder:
        for change in sorted(awaited, key=lambda each: (each.span != listed, not each.span.days <= listed.days)):
            if both := (listed.on(days) & change.span.on(_awaited(change))):
                yield change, both.days
                days -= both.days
    if awaited and (is_remainder or not listed.days):
        change = min(awaited, key=lambda each: bool(_awaited(each) & listed.days))
        yield change, _awaited(change)


def _confirm(
    decision: Decision, dossier: Dossier, route: Route, leg: Leg, change: Change, days: Days, act: Act
) -> None:
    span, at = change.span.on(change.move(DayTrigger.CONFIRM, days, decision.now)), decision.written_at
    before = [each.span for each in running(route, leg)]
    # From here on it is the IM's word too, which a booking that it wrote earlier does not undo.
    leg.lift((cut for cut in leg.cuts if cut.change == change.number), span)
    for area in span.without(newer(leg.statements, at, Said.REBOOKED)):
        leg.cuts.append(Cut(area.start, area.end, area.days, ends=change.ends, change=change.number, at=at))
        route.untold |= area.days_under(before)
    decision.record(dossier, f"Cancellation of {describe(route, leg)} confirmed for the runs of {span.days}.")
    # What it has booked since it wrote this is still not wanted.
    for segment in running(route, leg):
        for unwanted in (segment.span & span).without(before):
            send_cancellation(decision, dossier, route, segment, unwanted, None, Origin.GATEWAY)
    if change.origin is Origin.PCS:
        cancel_what_was_not_replaced(decision, dossier, route, change)
        gone = span.without(each.span for each in running(route, leg))
        own = [each for each in uncut(route, leg) for area in gone if each.span & area]
        paths = [each.between(route, each.span & area) for each in own for area in gone if each.span & area]
        _tell_pcs(decision, dossier, route, list(dict.fromkeys(paths)), act)


def _tell_pcs(decision: Decision, dossier: Dossier, route: Route, paths: list[Path], act: Act) -> None:
    content = {"partial": any(all_running(each) for each in dossier.routes), **words_of(act)}
    if decision.corridor.pcs_conventions.by_sub_path:
        parts = [(*key, path) for key, own in by_pa(dossier, route, paths).items() for path in own]
    else:
        held = (next(held_by_pcs(dossier, path.span))[0] for path in paths)
        parts = [
            (each.pa if each else None, route.shares[0].sub_path, path) for each, path in zip(held, paths, strict=True)
        ]
    for pa, sub_path, path in parts:
        step, own = Step.CANCELLATION_CONFIRMED, on_own_calendar(path)
        to_pcs(decision, dossier, step, pa, sub_path=sub_path, path=own, **content)
