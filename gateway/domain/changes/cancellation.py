"""Cancelling days or sections of an allocated path, and an IM's refusal to do so (3.7.4)."""

from msgspec.structs import replace

from gateway.domain.acts import Act, Step
from gateway.domain.calendar import day_of
from gateway.domain.changes.lifecycle import drop_cancelled_days, open_change, parts_of
from gateway.domain.changes.rights import legs_under, require_right_to_change
from gateway.domain.changes.sections import (
    Affected,
    affected,
    as_written,
    dates_not_running,
    forget_what_was_offered,
    require_any,
    section_of,
    tell_pcs,
)
from gateway.domain.changes.taking_back import ended_by_im, note_to_neighbours
from gateway.domain.corridor import ChangesVia
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Problem
from gateway.domain.messages.sending import mail, notify, to_im, warn_im, words_for, words_of
from gateway.domain.model.change import Change, ChangeKind, Origin, Part
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.leg import Cut, Leg, Said, Statement, newer
from gateway.domain.model.route import Route
from gateway.domain.model.states import AFTER_ALLOCATION, DayState, DayTrigger
from gateway.domain.path import Span
from gateway.domain.timetable.changing import with_changes
from gateway.domain.timetable.legs import describe
from gateway.domain.timetable.segments import Segment, all_running, running, uncut


def cancel(decision: Decision, dossier: Dossier, act: Act) -> None:
    found = affected(dossier, act, decision.corridor) if dossier.routes else []
    require_right_to_change(decision, act, [(each.route, each.span) for each in found])
    dossier.require(AFTER_ALLOCATION, "Cancellation")
    require_any(dossier, found)
    through_pcs = act.sender == decision.corridor.pcs
    ran = (_by_the_applicant if through_pcs else _in_a_national_tool)(decision, dossier, act, found)
    if idle := dates_not_running(act, ran):
        text = f"The train does not run {', nor '.join(idle)}, so there is nothing to cancel on those dates."
        if through_pcs:
            notify(decision, dossier, Code.DAYS_NOT_RUNNING, text)
        else:
            route = found[0].route
            leg = next(leg for leg in (*legs_under(route, found[0].span), *dossier.legs) if leg.im == act.sender)
            warn_im(decision, dossier, route, leg, [Problem(Code.DAYS_NOT_RUNNING, text)])


def _by_the_applicant(
    decision: Decision, dossier: Dossier, act: Act, found: list[Affected]
) -> list[tuple[Affected, Days]]:
    ran = []
    for each in found:
        route, span = each.route, each.span
        later = [both for said in newer(route.statements, decision.written_at, Said.MODIFIED) if (both := span & said)]
        days = span.days_under(s for change in route.open_changes(ChangeKind.MODIFICATION) for s in change.spans)
        for part in span.without(later):
            days |= cancel_with_the_ims(decision, dossier, route, part, act)
        route.statements.append(Statement(span.start, span.end, span.days, Said.ENDED, decision.written_at))
        for kept in later:
            route.restore(kept)
            forget_what_was_offered(route, kept)
            text = f"The cancellation leaves out what a later modification asks for on the runs of {kept.days}."
            notify(decision, dossier, Code.SUPERSEDED, text)
        ran.append((each, Days.union([days, *(kept.days for kept in later)])))
    return ran


def _in_a_national_tool(
    decision: Decision, dossier: Dossier, act: Act, found: list[Affected]
) -> list[tuple[Affected, Days]]:
    lost = [(each, ended_by_im(decision, dossier, each.route, each.span)) for each in found]
    content = {"partial": True, **as_written(decision, dossier, act, found), **words_of(act)}
    for route in dossier.routes:
        segments = [segment for each, own in lost if each.route is route for segment in own]
        tell_pcs(decision, dossier, route, Step.CANCELLATION, segments, **content)
        note_to_neighbours(decision, dossier, route, segments)
    # Its own path may be one that we have yet to hear of, so only a day without any run is worth a warning.
    return [(each, each.span.days) for each in found]


def cancel_with_the_ims(
    decision: Decision, dossier: Dossier, route: Route, span: Span, act: Act | None = None, leg: Leg | None = None
) -> Days:
    """One cancellation for each of the IMs' paths under the span, or under it on one leg. Returns the days that ran.

    An IM that has had our acceptance of a new path books it before it reads this, so that path is named.
    """
    held = [rest for own in route.legs for each in uncut(route, own) for rest in each.without(own.final_cuts)]
    accepted = with_changes(route, _known_to_the_ims, held)
    if not leg:
        drop_cancelled_days(decision, dossier, route, span)
    done: list[Segment] = []
    for segment in (each for each in (*accepted, *held) if leg is None or each.leg is leg):
        for rest in segment.without([each.span for each in done if each.leg is segment.leg]):
            if area := rest.span & span:
                done.append(rest)
                send_cancellation(decision, dossier, route, rest, area, act, Origin.GATEWAY if leg else Origin.PCS)
    return span.days_under(each.span for each in done)


def _known_to_the_ims(change: Change) -> Days:
    unanswered = (part.span.days - part.answered - part.booked for part in change.parts)
    return change.days_in(DayState.ACCEPTED) - Days.union(unanswered)


def send_cancellation(
    decision: Decision, dossier: Dossier, route: Route, segment: Segment, area: Span, act: Act | None, origin: Origin
) -> None:
    leg, path = segment.leg, segment.between(route, area)
    part = Part(leg=route.index(leg), span=area, pa=segment.offer.pa, pr=segment.offer.pr)
    change = open_change(decision, dossier, route, ChangeKind.CANCELLATION, origin, DayState.CANCELLING, path, [part])
    change.span = area
    same_pa = [each.span for each in running(route, leg) if each.offer.pa == segment.offer.pa]
    is_partial = any(each.without([area]) for each in (segment.span, *same_pa))
    leg.cuts.append(Cut(area.start, area.end, area.days, ends=change.ends, change=change.number))
    words = words_for(route, leg, act) if act else {}
    content = {"sections": (section_of(route, path),), "partial": is_partial, **words}
    message = to_im(decision, dossier, route, leg, Step.CANCELLATION, part.pa, pr=part.pr, **content)
    part.messages[message] = area.days
    if not message:
        change.move(DayTrigger.CONFIRM, area.days, decision.now)
    decision.record(dossier, f"Cancelled {change.ends[0]} to {change.ends[1]} for the runs of {area.days}.")


def refused(decision: Decision, dossier: Dossier, route: Route, change: Change, reason: str) -> None:
    """The IM has refused a cancellation, so its days run again unless another cut covers them."""
    leg, days = route.legs[change.parts[0].leg], change.move(DayTrigger.REFUSE, change.span.days, decision.now)
    change.refusal, leg.cuts = reason, [cut for cut in leg.cuts if cut.change != change.number]
    if back := still_refused(route, change):
        for span in back:
            route.restore(span)
        text = (
            f"{decision.corridor.im_name(leg.im)} has turned down the cancellation of {describe(route, leg)} for the "
            f"runs of {days}, which stay booked there. {reason}"
        )
        notify(decision, dossier, Code.CANNOT_BE_BUILT, text)
    # The train may be cancelled there under an earlier PA, while the IM keeps the path that took its place.
    own = (each for each in uncut(route, leg) if each.offer.pa == change.parts[0].pa)
    gone = [cut for cut in leg.cuts if cut.by_im]
    if any((each.span & change.span.on(days)).without([*back, *gone]) for each in own):
        text = f"{decision.corridor.im_name(leg.im)} has turned down the {change.words}. Ask what it holds on {days}."
        decision.alert(dossier, Attention.DISAGREEMENT, f"{text} {reason}")


def cancel_what_was_not_replaced(decision: Decision, dossier: Dossier, route: Route, change: Change) -> None:
    """The cancellation has named an accepted path that the IM never booked, so the IM still holds the old one."""
    leg, pa = route.legs[change.parts[0].leg], change.parts[0].pa
    confirmed = [cut for cut in leg.cuts if cut.change == change.number and cut.at]
    for old in [each for each in uncut(route, leg) if pa and each.offer.pa != pa]:
        done: list[Span] = [cut for cut in leg.cuts if cut.by_im]
        done += (c.span for c, part in parts_of(route, leg, ChangeKind.CANCELLATION) if part.pa == old.offer.pa)
        for area in (area for cut in confirmed for area in (old.span & cut).without(done)):
            send_cancellation(decision, dossier, route, old, area, None, Origin.GATEWAY)


def still_refused(route: Route, change: Change) -> list[Span]:
    """What runs because its IM has refused this cancellation."""
    span = change.span.on(change.days_in(DayState.REFUSED))
    return [
        both for each in (running(route, route.legs[change.parts[0].leg]) if span else ()) if (both := each.span & span)
    ]


def send_again(decision: Decision, dossier: Dossier, im: str) -> bool:
    """The cancellations that an IM has refused. Returns whether there were any."""
    again = [
        (route, change, span)
        for route in dossier.routes
        for change in route.changes
        if change.kind is ChangeKind.CANCELLATION and im in ("", route.legs[change.parts[0].leg].im)
        for span in still_refused(route, change)
    ]
    for route, change, span in again:
        leg = route.legs[change.parts[0].leg]
        for segment in [each for each in running(route, leg) if each.span & span]:
            tell_pcs(
                decision,
                dossier,
                route,
                Step.CANCELLATION,
                [segment.having(segment.between(route, span))],
                partial=True,
            )
            send_cancellation(decision, dossier, route, segment, segment.span & span, None, Origin.PCS)
    return bool(again)


def close_path(decision: Decision, dossier: Dossier, act: Act) -> None:
    """The dossier is closed in PCS: the days to come are cancelled with every IM that takes that from PCS."""
    corridor, national = decision.corridor, dict[str, str]()
    for route in dossier.routes:
        span = route.span.on(route.days & Days.between(day_of(decision.now), route.days.last))
        kept = [each for each in all_running(route) if each.span & span and _is_national(decision, each.leg)]
        national |= {each.leg.im: corridor.ims[each.leg.im].national_tool for each in kept}
        route.statements.append(Statement(span.start, span.end, span.days, Said.ENDED, decision.written_at))
        for part in span.without(each.span for each in kept):
            cancel_with_the_ims(decision, dossier, route, part, replace(act, carried=()))
    for im, tool in national.items():
        text = f"The dossier is closed in PCS, but the legs of {corridor.im_name(im)} must be cancelled in {tool}."
        if all(each.text != text for each in dossier.incidents):
            decision.alert(dossier, Attention.DISAGREEMENT, text)
            notify(decision, dossier, Code.WRONG_TOOL, text)
            mail(decision, dossier, "cancellation needed", text)


def _is_national(decision: Decision, leg: Leg) -> bool:
    return leg.im in decision.corridor.ims and decision.corridor.ims[leg.im].changes_via is ChangesVia.NATIONAL
