"""An IM ends part of a booked path itself: for good, or with the promise of an alternative (3.7.1)."""

from collections.abc import Iterable

from msgspec.structs import replace

from gateway.domain.acts import Act, Step
from gateway.domain.allocation.capacity import holdings_under
from gateway.domain.changes.lifecycle import drop_cancelled_days, open_change, parts_of
from gateway.domain.changes.rights import legs_under, require_own_legs
from gateway.domain.changes.sections import affected, as_written, require_any, tell_pcs
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Problem
from gateway.domain.messages.sending import warn_im, words_of
from gateway.domain.model.change import ChangeKind, Origin, Part
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Cut, Leg, Said, Statement, newer
from gateway.domain.model.route import Route
from gateway.domain.model.states import AFTER_ALLOCATION, CHANGING, DayState
from gateway.domain.path import Span
from gateway.domain.timetable.changing import proposed, with_changes
from gateway.domain.timetable.legs import describe
from gateway.domain.timetable.segments import Segment, all_running, uncut


def not_available(decision: Decision, dossier: Dossier, act: Act) -> None:
    dossier.require(AFTER_ALLOCATION, "An alteration")
    found = affected(dossier, act, decision.corridor)
    require_own_legs(act, [(each.route, each.span) for each in found], decision.corridor)
    require_any(dossier, found)
    end = ended_by_im if act.no_alternative else _cut_provisionally
    content = {"no_alternative": act.no_alternative, **as_written(decision, dossier, act, found), **words_of(act)}
    for route in dossier.routes:
        lost: list[Segment] = []
        for span in (each.span for each in found if each.route is route):
            block_paps(route, act.sender, span)
            lost += end(decision, dossier, route, span)
        tell_pcs(decision, dossier, route, Step.NOT_AVAILABLE, lost, **content)
        if act.no_alternative:
            note_to_neighbours(decision, dossier, route, lost)


def block_paps(route: Route, im: str, span: Span) -> None:
    """The PaP sections under what an IM has taken back are sold to nobody, also if the train has left them since."""
    own = [each for leg in route.legs if leg.im == im for each in uncut(route, leg)]
    paths = [each.between(route, span) for each in own if each.span & span]
    route.taken_back += holdings_under(route, paths)


def _areas(decision: Decision, route: Route, span: Span) -> Iterable[tuple[Leg, Segment, Span]]:
    """The sender's paths under a span, booked or offered, without what it has booked anew since."""
    for leg in [each for each in legs_under(route, span) if each.im == decision.by]:
        own = uncut(route, leg)
        can_restore = decision.corridor.conventions(leg.im).decides_after_rejection
        kinds = (Said.REBOOKED, Said.CONFIRMED) if can_restore else (Said.REBOOKED,)
        done: list[Span] = [*newer(leg.statements, decision.written_at, *kinds)]
        for segment in [each for each in (*own, *with_changes(route, proposed, own)) if each.leg is leg]:
            for area in (segment.span & span).without(done):
                done.append(area)
                yield leg, segment, area


def _not_yet_cut(route: Route, leg: Leg, area: Span, cuts: list[Cut]) -> list[Segment]:
    live = (rest for each in uncut(route, leg) for rest in each.without(cuts))
    return [each.having(each.between(route, area)) for each in live if each.span & area]


def _cut(decision: Decision, route: Route, segment: Segment, area: Span, change: int = 0) -> Cut:
    path = segment.between(route, area)
    ends, at = (path.origin.label, path.destination.label), decision.written_at
    return Cut(area.start, area.end, area.days, ends=ends, by_im=True, at=at, change=change, provisional=bool(change))


def ended_by_im(decision: Decision, dossier: Dossier, route: Route, span: Span) -> list[Segment]:
    """Cancel what the sender of the message has under a span. Returns what PCS has yet to hear of."""
    lost = []
    for leg, segment, area in list(_areas(decision, route, span)):
        lost += (gone := _not_yet_cut(route, leg, area, leg.final_cuts))
        leg.lift((cut for cut in leg.cuts if cut.provisional and (cut.at or decision.now) <= decision.written_at), area)
        leg.cuts.append(cut := _cut(decision, route, segment, area))
        leg.statements.append(Statement(area.start, area.end, area.days, Said.ENDED, decision.written_at))
        drop_cancelled_days(decision, dossier, route, area, leg.im)
        if gone:
            days = Days.union(each.days for each in gone)
            decision.record(dossier, f"Cancelled {cut.ends[0]} to {cut.ends[1]} for the runs of {days}.")
    return lost


def _cut_provisionally(decision: Decision, dossier: Dossier, route: Route, span: Span) -> list[Segment]:
    """The path cannot be used, and an alteration waits for the IM's alternative. Returns what PCS has to hear of."""
    lost, at = [], decision.written_at
    for leg, segment, whole in list(_areas(decision, route, span)):
        for area in whole.without(newer(leg.statements, at, Said.ENDED)):
            lost += _not_yet_cut(route, leg, area, leg.cuts)
            # Where the train is cancelled, no alternative is wanted.
            for rest in area.without(cut for cut in leg.cuts if not cut.provisional and not cut.by_im):
                _await_alternative(decision, dossier, route, segment, rest)
            leg.cuts += (
                _cut(decision, route, segment, both) for cut in list(leg.cuts) if not cut.by_im and (both := area & cut)
            )
    return lost


def _await_alternative(decision: Decision, dossier: Dossier, route: Route, segment: Segment, area: Span) -> None:
    leg, at = segment.leg, decision.written_at
    for change, part in parts_of(route, leg, ChangeKind.ALTERATION):
        # The alternative may have overtaken this message, or this is said a second time.
        answers = [offer.path.span for offer in part.offers if offer.is_newer_than(at)]
        waits = change.span.on(change.days_in(DayState.AWAITS_OFFER, DayState.OFFERED, DayState.AWAITS_OLD_PATH))
        if days := area.days_under([*answers, waits]):
            leg.cuts.append(_cut(decision, route, segment, area.on(days), change.number))
            area = area.on(area.days - days)
    if area:
        part = Part(leg=route.index(leg), span=area, pa=segment.offer.pa, pr=segment.offer.pr)
        path = segment.between(route, area)
        change = open_change(
            decision, dossier, route, ChangeKind.ALTERATION, Origin.IM, DayState.AWAITS_OFFER, path, [part]
        )
        leg.cuts.append(_cut(decision, route, segment, area, change.number))
        decision.record(dossier, f"The IM cannot provide {describe(route, leg)} as booked for the runs of {area.days}.")


def make_cuts_final(decision: Decision, dossier: Dossier, route: Route) -> None:
    """What was taken back is gone for good once its alteration has ended without a path in its place."""
    changes = {change.number: change for change in route.changes}
    for leg in route.legs:
        for cut in [each for each in leg.cuts if each.provisional]:
            if days := cut.days - changes[cut.change].days_in(*CHANGING):
                leg.lift([cut], cut.on(days))
                lost = _not_yet_cut(route, leg, cut.on(days), leg.cuts)
                leg.cuts.append(replace(cut, days=days, provisional=False))
                tell_pcs(decision, dossier, route, Step.NOT_AVAILABLE, lost, no_alternative=True)
                if lost:
                    decision.record(dossier, f"Cancelled {cut.ends[0]} to {cut.ends[1]} for the runs of {days}.")
                    note_to_neighbours(decision, dossier, route, lost)


def note_to_neighbours(decision: Decision, dossier: Dossier, route: Route, lost: list[Segment]) -> None:
    """Another IM that is still booked right before or after a cancelled stretch gets a note."""
    left = all_running(route) if lost else []
    for gone in lost:
        ends = gone.path.origin, gone.path.destination
        for leg in route.legs:
            beside = [each for each in left if each.leg is leg and _is_beside(route, each.span, gone.span)]
            if leg.im != gone.leg.im and (days := gone.days & Days.union(each.days for each in beside)):
                text = (
                    f"{decision.corridor.im_name(gone.leg.im)} has cancelled {ends[0].label} to {ends[1].label} "
                    f"for the runs of {days}. You are still booked on them."
                )
                warn_im(decision, dossier, route, leg, [Problem(Code.NEIGHBOUR_CANCELLED, text)])


def _is_beside(route: Route, one: Span, other: Span) -> bool:
    low, high = min(one.end, other.end), max(one.start, other.start)
    return low >= high or not any(leg.start < high and low < leg.end for leg in route.legs)
