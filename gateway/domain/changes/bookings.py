"""An IM's booking replaces that IM's earlier path, except where a newer message of the IM covers the same span."""

from collections.abc import Iterator

from gateway.domain.acts import Act
from gateway.domain.changes.cancellation import cancel_with_the_ims, send_cancellation
from gateway.domain.changes.lifecycle import alert_if_half_booked
from gateway.domain.changes.offers import answers_part, positioned_offer, reference_path, with_its_ends
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.decision import Decision
from gateway.domain.digests import timetable_digest
from gateway.domain.errors import Code, Problem
from gateway.domain.messages.addressing import leg_of, own_pa
from gateway.domain.messages.offered import offer_in
from gateway.domain.messages.sending import superseded, warn_im
from gateway.domain.model.change import Change, ChangeKind, LegChange, Origin
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.leg import Leg, Said, Statement, newer
from gateway.domain.model.route import Route
from gateway.domain.model.states import AFTER_ALLOCATION, CHANGING, DayState, DayTrigger
from gateway.domain.path import Path
from gateway.domain.spans import Span, by_days, days_of, under, united, without
from gateway.domain.timetable.changing import agreed
from gateway.domain.timetable.legs import describe
from gateway.domain.timetable.segments import running, same_times, uncut


def booked(decision: Decision, dossier: Dossier, act: Act) -> None:
    """On each day it books a change, confirms the path that the IM has, or replaces that path unasked."""
    route, leg = leg_of(dossier, act, decision.corridor)
    dossier.require(AFTER_ALLOCATION, "A booking")
    path, had_effect = reference_path(route, leg, act), False
    left = path.days
    for change, part, new in list(_of_modifications(decision, route, leg, act, path)):
        for area in _replaced(route, leg, change, part, new):
            had_effect |= _rebook(decision, dossier, route, new, area, change)
        _settle(decision, dossier, route, change, part, new.days)
        _settle_alterations(decision, dossier, route, new, moved=True)
        left -= new.days
    for days, chain in list(by_days(uncut(route, leg), left)):
        new = positioned_offer(decision, route, act, path.on(days), chain, Said.BOOKED)
        old = next((each for each in chain if _is_the_same(new, each, act)), None)
        had_effect |= _confirm(decision, route, new, old) if old else _rebook(decision, dossier, route, new, new.span)
        _settle_alterations(decision, dossier, route, new, moved=old is None)
        left -= days
    if left:
        _warn_of_other_days(decision, dossier, route, leg, left)
    if had_effect:
        if all(each.said is Said.BOOKED for each in running(route, leg)):
            leg.failure = ""
        decision.record(dossier, f"Booked {describe(route, leg)} on {path.days - left}.")
    elif left != path.days:
        superseded(
            decision, dossier, route, leg, f"The booking of {act.sent_at} has no effect: a later one came first."
        )


def _replaced(route: Route, leg: Leg, change: Change, part: LegChange, new: Statement) -> list[Span]:
    """Return what a modified path replaces: all of the old one that it meets. Other pieces must be cancelled."""
    if part.wanted is None or new.span != part.wanted.span.on(new.days):
        return [new.span]
    whole = part.span.on(new.days)
    apart = under((each.span for each in running(route, leg) if not each.overlaps(new)), whole)
    change.obsolete += ((part.leg, span) for span in apart)
    return whole.without(apart)


def _is_the_same(new: Statement, old: Statement, act: Act) -> bool:
    """Whether it is the same path. A fixed PaP has no PA until its IM books it."""
    is_first = old.pa is None and old.said is not Said.MISSING and not act.modifies
    return (old.pa == new.pa or is_first) and same_times(new, old)


def _of_modifications(
    decision: Decision, route: Route, leg: Leg, act: Act, path: Path
) -> Iterator[tuple[Change, LegChange, Statement]]:
    """Give the days on which it books a modification: by the offered PA, or as the next path after acceptance."""
    if not (parts := route.parts_of(leg, ChangeKind.MODIFICATION)):
        return
    pa, left, own = own_pa(act, decision.corridor), path.days, uncut(route, leg)
    unmoved = unconfirmed = NO_DAYS
    for days, chain in by_days(own, path.days):
        new = positioned_offer(decision, route, act, path.on(days), chain)
        unmoved |= days if any(_is_the_same(new, each, act) for each in chain) else NO_DAYS
        is_first = any(each.said is not Said.BOOKED and each.pa in (pa, None) for each in chain)
        unconfirmed |= days if is_first and not act.modifies else NO_DAYS

    def on(days: Days, known: Path, whole: bool, keeps_pap: bool = False) -> Statement:
        now = (each.stops[0].pap for each in own if keeps_pap and each.overlaps(known.span.on(days)))
        stops = known.locations if whole else with_its_ends(route, leg, known.locations, path)
        return offer_in(
            act, leg, path.on(days), stops, Said.BOOKED, next(now, known.origin.pap), decision.corridor, whole=whole
        )

    for change, part in parts:
        for offer in (each for each in part.offers if each.pa == pa):
            # One answer covers a PA's every day, also those on which the offer came too late to count.
            days = (left & (offer.days | (part.span.days - part.offered))) - part.booked
            days -= unmoved - change.days_in(DayState.ACCEPTED)
            if days and same_times(new := on(days, offer.path, whole=True), offer):
                yield change, part, new
                left -= days
    for change, part in parts:
        awaited = agreed(change) | (part.span.days - days_of(own))
        days = (left & part.span.days & awaited) - part.booked - unmoved - unconfirmed
        is_national = change.origin is Origin.NATIONAL_TOOL
        is_later = is_national and change.is_newer_than(decision.written_at)
        # A national tool names no PaP, and the train may have changed to another since its message was read.
        keeps_pap = is_national and not (change.asked and change.asked.origin.pap)
        is_meant = days and not is_later and answers_part(part, act, leg, route)
        if is_meant and part.wanted and (new := on(days, part.wanted, False, keeps_pap)).overlaps(part.span):
            yield change, part, new
            left -= days


def _replace(decision: Decision, route: Route, new: Statement, area: Span, said: Said) -> None:
    leg = route.leg_of(new)
    leg.booked = united([*without(uncut(route, leg), [area]), *under([new], area)])
    leg.note(said, area, decision.written_at, pa=new.pa)


def _not_overtaken(decision: Decision, leg: Leg, span: Span) -> list[Span]:
    return span.without(newer(leg.statements, decision.written_at, Said.CONFIRMED, Said.REBOOKED))


def _confirm(decision: Decision, route: Route, new: Statement, old: Statement) -> bool:
    """Take the same PA at the same times. It changes nothing else: it may be a repeat, or list the remaining days."""
    leg, before = route.leg_of(new), old & new
    areas = _not_overtaken(decision, leg, new.span)
    is_news = old.said is not Said.BOOKED or not before or timetable_digest(before.path) != timetable_digest(new.path)
    for area in areas:
        if is_news:
            _replace(decision, route, new, area, Said.CONFIRMED)
        if decision.corridor.conventions(leg.im).decides_after_rejection:
            if not is_news:
                # It may have overtaken the PathNotAvailable that it ends.
                leg.note(Said.CONFIRMED, area, decision.written_at, pa=new.pa)
            _old_path_stands(decision, route, leg, area)
    return bool(areas)


def _older_cuts(decision: Decision, leg: Leg, change: Change) -> list[Statement]:
    return [cut for cut in leg.cuts if cut.change == change.number and not cut.is_newer_than(decision.written_at)]


def _old_path_stands(decision: Decision, route: Route, leg: Leg, area: Span) -> None:
    for change, part in route.parts_of(leg, ChangeKind.ALTERATION):
        older = [] if part.is_new else _older_cuts(decision, leg, change)
        unoffered = area.days_under(older) & change.days_in(DayState.AWAITS_OFFER)
        span = area.on(unoffered | (area.days & change.days_in(DayState.AWAITS_OLD_PATH, DayState.DROPPED)))
        leg.forget(older, span)
        restored = under(older, span)
        route.taken_back = [
            each.on(days) for each in route.taken_back if (days := each.days - each.days_under(restored))
        ]
        change.move(DayTrigger.DROP, span.days_under([change.span]), decision.now)


def _rebook(
    decision: Decision, dossier: Dossier, route: Route, new: Statement, span: Span, change: Change | None = None
) -> bool:
    """Replace the leg's path under the span, and lift the IM's own older cuts there.

    What the applicant has cancelled comes back only if the booking belongs to a later modification.
    """
    leg = route.leg_of(new)
    # The gateway's own cancellation of another PA says nothing about what the applicant wants.
    cancellations = route.parts_of(leg, ChangeKind.CANCELLATION)
    ours = {each.number for each, part in cancellations if each.origin is Origin.GATEWAY and part.pa != new.pa}

    def is_lifted(cut: Statement) -> bool:
        is_asked_for = change is not None and (cut.change < change.number or cut.change in ours)
        return not cut.is_newer_than(decision.written_at) and (cut.said is not Said.CANCELLED or is_asked_for)

    for area in (areas := _not_overtaken(decision, leg, span)):
        _replace(decision, route, new, area, Said.REBOOKED)
        leg.forget(filter(is_lifted, leg.cuts), area)
        leg.days, route.run = leg.days | area.days, route.run.on(route.run.days | area.days)
        _cancel_again(decision, dossier, route, new, area)
    return bool(areas)


def _cancel_again(decision: Decision, dossier: Dossier, route: Route, new: Statement, area: Span) -> None:
    """Cancel a booking that has crossed the cancellation of another path: the IM holds what nobody wants."""
    leg = route.leg_of(new)
    own = {
        each.number: each for each, part in route.parts_of(leg, ChangeKind.CANCELLATION) if part.pa in (new.pa, None)
    }
    ended = (cut for cut in leg.cuts if cut.said is not Said.CANCELLED or cut.change in own)
    done: list[Span] = [cut for cut in ended if cut.is_newer_than(decision.written_at)]
    done += (change.span.on(change.days_in(DayState.CANCELLING)) for change in own.values())
    for cut in leg.stated(Said.CANCELLED):
        for unwanted in (area & cut & new).without(done):
            send_cancellation(decision, dossier, route, new, unwanted, Origin.GATEWAY)
            done.append(unwanted)


def _settle(decision: Decision, dossier: Dossier, route: Route, change: Change, part: LegChange, days: Days) -> None:
    """Book a change on the days on which every IM has booked its part."""
    late, part.booked = (days - part.booked) & change.days_in(DayState.DROPPED), part.booked | days
    alert_if_half_booked(decision, dossier, route, change, late)
    done = days - Days.union(each.span.days - each.booked for each in change.parts)
    if done := change.move(DayTrigger.BOOK, done, decision.now):
        decision.record_own(dossier, f"The {change.words} is booked for the runs of {done}.")
        for leg, span in change.obsolete:
            cancel_with_the_ims(decision, dossier, route, span.on(span.days & done), leg=route.legs[leg])


def _settle_alterations(decision: Decision, dossier: Dossier, route: Route, new: Statement, moved: bool) -> None:
    """Book an alteration where this is its accepted alternative, or another new path over its stretch."""
    leg, at = route.leg_of(new), decision.written_at
    for change, part in route.parts_of(leg, ChangeKind.ALTERATION):
        days = days_of(each for each in part.offers if each.pa == new.pa and same_times(new, each)) & new.days
        days &= change.days_in(*(CHANGING if moved else [DayState.ACCEPTED]))
        if not moved:
            # An alternative may have the old PA and the old times, and differ in something else.
            leg.forget(_older_cuts(decision, leg, change), new.span.on(days))
        elif part.is_new or not change.is_newer_than(at):
            later = days_of(each for each in part.offers if each.is_newer_than(at))
            days |= (
                new.days_under([change.span]) - later - days_of(cut for cut in leg.cuts if cut.change == change.number)
            )
        _settle(decision, dossier, route, change, part, days & change.days_in(*CHANGING))


def _warn_of_other_days(decision: Decision, dossier: Dossier, route: Route, leg: Leg, days: Days) -> None:
    im = decision.corridor.im_name(leg.im)
    text = f"{im} should drop the extra days. It has booked {describe(route, leg)} for runs of {days} unasked."
    decision.record(dossier, text, Code.BORDER_DAYS)
    decision.alert(dossier, Attention.DISAGREEMENT, text, where=leg.span.on(days))
    warn_im(decision, dossier, route, leg, [Problem(Code.BORDER_DAYS, text, "PathInformation")])
