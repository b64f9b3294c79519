"""An IM's booking replaces that IM's earlier path, except where a newer message of the IM covers the same span."""

from collections.abc import Iterator

from msgspec.structs import replace

from gateway.domain.acts import Act
from gateway.domain.changes.cancellation import cancel_with_the_ims, send_cancellation
from gateway.domain.changes.lifecycle import alert_if_half_booked, parts_of
from gateway.domain.changes.offers import answers_part, positioned_offer, reference_path, with_its_ends
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.decision import Decision
from gateway.domain.digests import timetable_digest
from gateway.domain.errors import Code, Problem
from gateway.domain.messages.addressing import leg_of, own_pa
from gateway.domain.messages.offered import offer_in
from gateway.domain.messages.sending import superseded, warn_im
from gateway.domain.model.change import Change, ChangeKind, Origin, Part
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.leg import Cut, Leg, Offer, Said, Stage, Statement, newer
from gateway.domain.model.route import Route
from gateway.domain.model.states import AFTER_ALLOCATION, CHANGING, DayState, DayTrigger
from gateway.domain.path import Path, Span
from gateway.domain.timetable.legs import describe
from gateway.domain.timetable.segments import Segment, by_days, running, same_times, uncut
from gateway.domain.timetable.splicing import outside, within


def booked(decision: Decision, dossier: Dossier, act: Act) -> None:
    """On each day it books a change, confirms the path that the IM has, or replaces that path unasked."""
    route, leg = leg_of(dossier, act, decision.corridor)
    dossier.require(AFTER_ALLOCATION, "A booking")
    path, had_effect = reference_path(route, leg, act), False
    left = path.days
    for change, part, new in list(_of_modifications(decision, route, leg, act, path)):
        for area in _replaced(route, leg, change, part, new):
            had_effect |= _rebook(decision, dossier, route, leg, new, area, change)
        _settle(decision, dossier, route, change, part, new.path.days)
        _settle_alterations(decision, dossier, route, leg, new, moved=True)
        left -= new.path.days
    for days, chain in list(by_days(uncut(route, leg), left)):
        new = positioned_offer(decision, route, act, path.on(days), chain, Stage.BOOKED)
        if old := next((each for each in chain if _is_the_same(new, each, act)), None):
            had_effect |= _confirm(decision, route, leg, new, old)
        else:
            had_effect |= _rebook(decision, dossier, route, leg, new, new.path.span)
        _settle_alterations(decision, dossier, route, leg, new, moved=old is None)
        left -= days
    if left:
        _warn_of_other_days(decision, dossier, route, leg, left)
    if had_effect:
        if all(each.offer.stage is Stage.BOOKED for each in running(route, leg)):
            leg.failure = ""
        decision.record(dossier, f"Booked {describe(route, leg)} on {path.days - left}.")
    elif left != path.days:
        superseded(
            decision, dossier, route, leg, f"The booking of {act.sent_at} has no effect: a later one came first."
        )


def _replaced(route: Route, leg: Leg, change: Change, part: Part, new: Offer) -> list[Span]:
    """A shorter path replaces all of the old one that it meets. A piece that it does not meet must be cancelled."""
    if part.wanted is None or new.path.span != part.wanted.span.on(new.path.days):
        return [new.path.span]
    whole = part.span.on(new.path.days)
    apart = [both for each in running(route, leg) if not each.span & new.path.span and (both := each.span & whole)]
    change.obsolete += ((part.leg, span) for span in apart)
    return whole.without(apart)


def _is_the_same(new: Offer, old: Segment, act: Act) -> bool:
    """A fixed PaP has no PA until its IM books it."""
    is_its_pa = old.offer.pa == new.pa or (old.offer.pa is None and not act.modifies)
    return is_its_pa and same_times(new.path, old.path)


def _of_modifications(
    decision: Decision, route: Route, leg: Leg, act: Act, path: Path
) -> Iterator[tuple[Change, Part, Offer]]:
    """The days on which it books a modification: by the PA that was offered, or as the next path after acceptance."""
    pa, left, own = own_pa(act, decision.corridor), path.days, uncut(route, leg)
    unmoved = unconfirmed = NO_DAYS
    for days, chain in by_days(own, path.days):
        new = positioned_offer(decision, route, act, path.on(days), chain)
        unmoved |= days if any(_is_the_same(new, each, act) for each in chain) else NO_DAYS
        is_first = any(each.offer.stage is not Stage.BOOKED and each.offer.pa in (pa, None) for each in chain)
        unconfirmed |= days if is_first and not act.modifies else NO_DAYS

    def on(days: Days, known: Path, whole: bool, keeps_pap: bool = False) -> Offer:
        now = (each.path.origin.pap for each in own if keeps_pap and each.span & known.span.on(days))
        pap = next(now, known.origin.pap)
        stops = known.locations if whole else with_its_ends(route, leg, known.locations, path)
        return offer_in(act, path.on(days), stops, Stage.BOOKED, pap, decision.corridor, whole=whole)

    parts = list(parts_of(route, leg, ChangeKind.MODIFICATION))
    for change, part in parts:
        for offer in (each for each in part.offers if each.pa == pa):
            # One answer covers a PA's every day, also those on which the offer came too late to count.
            days = (left & (offer.path.days | (part.span.days - part.offered))) - part.booked
            days -= unmoved - change.days_in(DayState.ACCEPTED)
            if days and same_times((new := on(days, offer.path, whole=True)).path, offer.path):
                yield change, part, new
                left -= days
    for change, part in parts:
        awaited = change.days_in(DayState.ACCEPTED, DayState.IN_NATIONAL_TOOL)
        added = part.span.days - Days.union(each.days for each in own)
        days = ((left & part.span.days & (awaited | added)) - part.booked) - unmoved - unconfirmed
        is_later = change.origin is Origin.NATIONAL_TOOL and (change.written_at or decision.now) > decision.written_at
        # A national tool names no PaP, and the train may have changed to another since its message was read.
        keeps_pap = change.origin is Origin.NATIONAL_TOOL and not (change.asked and change.asked.origin.pap)
        if (
            days
            and part.wanted
            and not is_later
            and answers_part(part, act, leg, route)
            and (new := on(days, part.wanted, False, keeps_pap)).path.span & part.span
        ):
            yield change, part, new
            left -= days


def _replace(route: Route, leg: Leg, new: Offer, area: Span) -> None:
    kept = (replace(each.offer, path=rest) for each in uncut(route, leg) for rest in outside(each.path, [area]))
    added = [replace(new, path=path)] if (path := within(new.path, area)) else []
    joined: dict[object, Offer] = {}
    for offer in (*kept, *added):
        same = joined.setdefault((offer.pa, offer.stage, offer.message, offer.path.locations), offer)
        joined[offer.pa, offer.stage, offer.message, offer.path.locations] = replace(
            same, path=same.path.on(same.path.days | offer.path.days)
        )
    leg.booked = list(joined.values())


def _confirm(decision: Decision, route: Route, leg: Leg, new: Offer, old: Segment) -> bool:
    """The same PA at the same times changes nothing else: it may be a repeat, or list the days that remain."""
    at, span = decision.written_at, new.path.span
    areas = span.without(newer(leg.statements, at, Said.CONFIRMED, Said.REBOOKED))
    before = within(old.path, span)
    is_news = (
        old.offer.stage is not Stage.BOOKED or before is None or timetable_digest(before) != timetable_digest(new.path)
    )
    for area in areas if is_news else ():
        _replace(route, leg, new, area)
        leg.statements.append(Statement(area.start, area.end, area.days, Said.CONFIRMED, at))
        route.untold |= area.days
    if decision.corridor.conventions(leg.im).decides_after_rejection:
        for area in areas:
            # It may have overtaken the PathNotAvailable that it ends.
            leg.statements.append(Statement(area.start, area.end, area.days, Said.CONFIRMED, at))
            _old_path_stands(decision, route, leg, area)
    return bool(areas)


def _old_path_stands(decision: Decision, route: Route, leg: Leg, area: Span) -> None:
    for change, _ in parts_of(route, leg, ChangeKind.ALTERATION):
        older = [cut for cut in leg.cuts if cut.change == change.number and _is_older(cut, decision)]
        unoffered = area.days_under(older) & change.days_in(DayState.AWAITS_OFFER)
        span = area.on(unoffered | (area.days & change.days_in(DayState.AWAITS_OLD_PATH, DayState.DROPPED)))
        own = [cut for cut in older if cut & span]
        for cut in own:
            leg.lift([cut], span)
            route.restore(cut & span)
            route.taken_back = [
                replace(each, days=days)
                for each in route.taken_back
                if (days := each.days - each.days_under([cut & span]))
            ]
        change.move(DayTrigger.DROP, span.days_under([change.span]), decision.now)


def _is_older(cut: Cut, decision: Decision) -> bool:
    return cut.at is None or cut.at <= decision.written_at


def _rebook(
    decision: Decision, dossier: Dossier, route: Route, leg: Leg, new: Offer, span: Span, change: Change | None = None
) -> bool:
    """Replace the leg's path under the span, and lift the IM's own older cuts there.

    What the applicant has cancelled comes back only if the booking belongs to a later modification.
    """
    at = decision.written_at
    areas = span.without(newer(leg.statements, at, Said.CONFIRMED, Said.REBOOKED))

    # The gateway's own cancellation of another PA says nothing about what the applicant wants.
    cancellations = parts_of(route, leg, ChangeKind.CANCELLATION)
    ours = {each.number for each, part in cancellations if each.origin is Origin.GATEWAY and part.pa != new.pa}

    def is_lifted(cut: Cut) -> bool:
        is_asked_for = change is not None and (cut.change < change.number or cut.change in ours)
        return _is_older(cut, decision) and (cut.by_im or is_asked_for)

    for area in areas:
        _replace(route, leg, new, area)
        leg.statements.append(Statement(area.start, area.end, area.days, Said.REBOOKED, at))
        for cut in filter(is_lifted, leg.cuts):
            route.restored += filter(None, [cut & area])
        leg.lift(filter(is_lifted, leg.cuts), area)
        leg.days, route.run = leg.days | area.days, route.run.on(route.run.days | area.days)
        route.untold |= area.days
        _cancel_again(decision, dossier, route, leg, new, area)
    return bool(areas)


def _cancel_again(decision: Decision, dossier: Dossier, route: Route, leg: Leg, new: Offer, area: Span) -> None:
    """The booking has crossed a cancellation that named another path, so the IM holds what nobody wants."""
    own = [change for change, part in parts_of(route, leg, ChangeKind.CANCELLATION) if part.pa in (new.pa, None)]
    numbers = {change.number for change in own}
    done: list[Span] = [c for c in leg.cuts if (c.by_im or c.change in numbers) and not _is_older(c, decision)]
    done += (change.span.on(change.days_in(DayState.CANCELLING)) for change in own)
    for cut in [each for each in leg.cuts if not each.by_im]:
        for unwanted in (cut & area & new.path.span).without(done):
            send_cancellation(decision, dossier, route, Segment(leg, new), unwanted, None, Origin.GATEWAY)
            done.append(unwanted)


def _settle(decision: Decision, dossier: Dossier, route: Route, change: Change, part: Part, days: Days) -> None:
    """A change is booked on the days on which every IM has booked its part."""
    late, part.booked = (days - part.booked) & change.days_in(DayState.DROPPED), part.booked | days
    alert_if_half_booked(decision, dossier, route, change, late)
    done = days - Days.union(each.span.days - each.booked for each in change.parts)
    if done := change.move(DayTrigger.BOOK, done, decision.now):
        decision.record_own(dossier, f"The {change.words} is booked for the runs of {done}.")
        route.untold |= done
        for leg, span in change.obsolete:
            cancel_with_the_ims(decision, dossier, route, span.on(span.days & done), leg=route.legs[leg])


def _settle_alterations(decision: Decision, dossier: Dossier, route: Route, leg: Leg, new: Offer, moved: bool) -> None:
    """An alteration is booked where this is its accepted alternative, or another new path over its stretch."""
    for change, part in parts_of(route, leg, ChangeKind.ALTERATION):
        own = (each.path.days for each in part.offers if each.pa == new.pa and same_times(new.path, each.path))
        days = Days.union(own) & new.path.days & change.days_in(*(CHANGING if moved else [DayState.ACCEPTED]))
        if not moved:
            # An alternative may have the old PA and the old times, and differ in something else.
            mine = [cut for cut in leg.cuts if cut.change == change.number and _is_older(cut, decision)]
            route.restored += filter(None, (cut & new.path.span.on(days) for cut in mine))
            leg.lift(mine, new.path.span.on(days))
        elif (change.written_at or decision.now) <= decision.written_at:
            later = Days.union(each.path.days for each in part.offers if each.is_newer_than(decision.written_at))
            waiting = Days.union(cut.days for cut in leg.cuts if cut.change == change.number)
            days |= new.path.span.days_under([change.span]) - later - waiting
        _settle(decision, dossier, route, change, part, days & change.days_in(*CHANGING))


def _warn_of_other_days(decision: Decision, dossier: Dossier, route: Route, leg: Leg, days: Days) -> None:
    im = decision.corridor.im_name(leg.im)
    text = f"{im} should drop the extra days. It has booked {describe(route, leg)} for runs of {days} unasked."
    decision.record(dossier, text, Code.BORDER_DAYS)
    decision.alert(dossier, Attention.DISAGREEMENT, text)
    warn_im(decision, dossier, route, leg, [Problem(Code.BORDER_DAYS, text, "PathInformation")])
