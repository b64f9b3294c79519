"""An IM ends part of a booked path itself: for good, or with the promise of an alternative (3.7.1)."""

from collections.abc import Iterable

from msgspec.structs import replace

from gateway.domain.acts import Act
from gateway.domain.allocation.capacity import holdings_under
from gateway.domain.changes.lifecycle import drop_cancelled_days, open_change
from gateway.domain.changes.rights import legs_under, require_own_legs
from gateway.domain.changes.sections import affected, require_any
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Problem
from gateway.domain.messages.sending import warn_im
from gateway.domain.model.change import ChangeKind, LegChange, Origin
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Leg, Said, Statement, newer
from gateway.domain.model.route import Route
from gateway.domain.model.states import AFTER_ALLOCATION, CHANGING, DayState
from gateway.domain.spans import Span, days_of, under, without
from gateway.domain.timetable.changing import ever_given
from gateway.domain.timetable.legs import describe
from gateway.domain.timetable.segments import all_running, part_of, parts_under, running, uncut


def not_available(decision: Decision, dossier: Dossier, act: Act) -> None:
    dossier.require(AFTER_ALLOCATION, "An alteration")
    found = affected(dossier, act, decision.corridor)
    require_own_legs(act, found, decision.corridor)
    require_any(dossier, found)
    for each in found:
        block_paps(each.route, act.sender, each.span)
        (ended_by_im if act.no_alternative else _suspend)(decision, dossier, each.route, each.span)


def block_paps(route: Route, im: str, span: Span) -> None:
    """Sell the PaP sections under what an IM has taken back to nobody, also if the train has left them since."""
    own = uncut(route, *(leg for leg in route.legs if leg.im == im))
    route.taken_back += holdings_under(route, parts_under(route, own, span))


def _areas(decision: Decision, route: Route, span: Span) -> Iterable[tuple[Leg, Statement, Span]]:
    """Give the sender's paths under a span, booked or offered, without what it has booked anew since."""
    for leg in [each for each in legs_under(route, span) if each.im == decision.by]:
        can_restore = decision.corridor.conventions(leg.im).decides_after_rejection
        done: list[Span] = [*newer(leg.statements, decision.written_at, Said.REBOOKED, *[Said.CONFIRMED] * can_restore)]
        for segment in ever_given(route, leg):
            for area in (span & segment).without(done):
                done.append(area)
                yield leg, segment, area


def _cut(
    decision: Decision, route: Route, said: Said, segment: Statement, area: Span, change: int = 0, why: str = ""
) -> Statement:
    """Note the cut with the IM's message, so that PCS gets it in the IM's own words."""
    act = decision.cause
    assert act
    known = {
        "at": decision.written_at,
        "message": act.reference,
        "texts": (why,) if why else act.texts,
        "pa": segment.pa,
    }
    return route.leg_of(segment).cut(said, part_of(route, segment, area), area, change=change, **known)


def ended_by_im(decision: Decision, dossier: Dossier, route: Route, span: Span, why: str = "") -> None:
    """Cancel what the sender of the message has under a span."""
    lost = []
    for leg, segment, area in list(_areas(decision, route, span)):
        lost += (gone := parts_under(route, without(uncut(route, leg), leg.final_cuts), area))
        leg.forget((cut for cut in leg.stated(Said.SUSPENDED) if not cut.is_newer_than(decision.written_at)), area)
        cut = _cut(decision, route, Said.TAKEN_BACK, segment, area, why=why)
        leg.note(Said.ENDED, area, decision.written_at)
        drop_cancelled_days(decision, dossier, route, area, leg.im)
        if gone:
            decision.record(dossier, f"Cancelled {cut.ends[0]} to {cut.ends[1]} for the runs of {days_of(gone)}.")
    _note_to_neighbours(decision, dossier, route, lost)


def _suspend(decision: Decision, dossier: Dossier, route: Route, span: Span) -> None:
    """The path cannot be used, and an alteration waits for the IM's alternative."""
    for leg, segment, whole in list(_areas(decision, route, span)):
        for area in whole.without(newer(leg.statements, decision.written_at, Said.ENDED)):
            # Where the train is cancelled, no alternative is wanted.
            for rest in area.without(cancelled := leg.stated(Said.CANCELLED)):
                _await_alternative(decision, dossier, route, segment, rest)
            for both in under([area], *cancelled):
                _cut(decision, route, Said.TAKEN_BACK, segment, both)


def _await_alternative(decision: Decision, dossier: Dossier, route: Route, segment: Statement, area: Span) -> None:
    leg = route.leg_of(segment)
    for change, part in route.parts_of(leg, ChangeKind.ALTERATION):
        # The alternative may have overtaken this message, or this is said a second time.
        answers = [offer for offer in part.offers if offer.is_newer_than(decision.written_at)]
        waits = change.span.on(change.days_in(DayState.AWAITS_OFFER, DayState.OFFERED, DayState.AWAITS_OLD_PATH))
        if days := area.days_under([*answers, waits]):
            _cut(decision, route, Said.SUSPENDED, segment, area.on(days), change.number)
            area = area.on(area.days - days)
    if area:
        parts = [LegChange(leg=leg.number, span=area, pa=segment.pa, pr=segment.pr)]
        change = open_change(
            decision, dossier, route, ChangeKind.ALTERATION, Origin.IM, part_of(route, segment, area), parts
        )
        _cut(decision, route, Said.SUSPENDED, segment, area, change.number)
        decision.record(dossier, f"The IM cannot provide {describe(route, leg)} as booked for the runs of {area.days}.")


def make_cuts_final(decision: Decision, dossier: Dossier, route: Route) -> None:
    """Take what is suspended as gone for good, once its alteration has ended without a path in its place."""
    changes = {change.number: change for change in route.changes}
    for leg in route.legs:
        for cut in leg.stated(Said.SUSPENDED):
            if days := cut.days - changes[cut.change].days_in(*CHANGING):
                leg.forget([cut], cut.on(days))
                lost = parts_under(route, running(route, leg), cut.on(days))
                leg.statements.append(replace(cut, days=days, said=Said.TAKEN_BACK, message=None, texts=()))
                if lost:
                    decision.record(dossier, f"Cancelled {cut.ends[0]} to {cut.ends[1]} for the runs of {days}.")
                    _note_to_neighbours(decision, dossier, route, lost)


def _note_to_neighbours(decision: Decision, dossier: Dossier, route: Route, lost: list[Statement]) -> None:
    """Warn another IM that is still booked right before or after a cancelled stretch."""
    left = all_running(route) if lost else []
    for gone in lost:
        for leg in (each for each in route.legs if each.im != route.im_of(gone)):
            if days := gone.days & days_of(
                each for each in left if each.leg == leg.number and _is_beside(route, each, gone)
            ):
                text = (
                    f"{decision.corridor.im_name(route.im_of(gone))} has cancelled {gone.stops[0].label} to "
                    f"{gone.stops[-1].label} for the runs of {days}. You are still booked on them."
                )
                warn_im(decision, dossier, route, leg, [Problem(Code.NEIGHBOUR_CANCELLED, text)])


def _is_beside(route: Route, one: Span, other: Span) -> bool:
    low, high = min(one.end, other.end), max(one.start, other.start)
    return low >= high or not any(leg.start < high and low < leg.end for leg in route.legs)
