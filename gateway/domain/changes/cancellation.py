"""Cancelling days or sections of an allocated path, and an IM's refusal to do so (3.7.4)."""

from msgspec.structs import replace

from gateway.domain.acts import Act, Step
from gateway.domain.calendar import day_of
from gateway.domain.changes.lifecycle import drop_cancelled_days, open_change
from gateway.domain.changes.rights import legs_under, require_right_to_change
from gateway.domain.changes.sections import Affected, affected, dates_not_running, require_any
from gateway.domain.changes.taking_back import ended_by_im
from gateway.domain.corridor import ChangesVia
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Problem
from gateway.domain.messages.sending import mail, notify, to_im, warn_im, words_for
from gateway.domain.model.change import Change, ChangeKind, LegChange, Origin
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.leg import Leg, Said, Statement, newer
from gateway.domain.model.route import Route
from gateway.domain.model.states import AFTER_ALLOCATION, DayState, DayTrigger
from gateway.domain.spans import Span, anywhere, days_of, hull, under, without
from gateway.domain.timetable.changing import with_changes
from gateway.domain.timetable.legs import describe
from gateway.domain.timetable.segments import all_running, part_of, running, uncut
from gateway.domain.timetable.stretches import sections_for


def cancel(decision: Decision, dossier: Dossier, act: Act) -> None:
    found = affected(dossier, act, decision.corridor) if dossier.routes else []
    require_right_to_change(decision, act, found)
    dossier.require(AFTER_ALLOCATION, "Cancellation")
    require_any(dossier, found)
    if through_pcs := act.sender == decision.corridor.pcs:
        dossier.pcs.remove(found)
        ran = [each.on(_by_the_applicant(decision, dossier, act, each)) for each in found]
    else:
        # Its own path may be one that we have yet to hear of, so only a day without any run is worth a warning.
        ran = found
        for each in found:
            ended_by_im(decision, dossier, each.route, each.span)
    if idle := dates_not_running(act, ran):
        text = f"The train does not run {', nor '.join(idle)}, so there is nothing to cancel on those dates."
        if through_pcs:
            notify(decision, dossier, Code.DAYS_NOT_RUNNING, text)
        else:
            route = found[0].route
            leg = next(leg for leg in (*legs_under(route, found[0].span), *dossier.legs) if leg.im == act.sender)
            warn_im(decision, dossier, route, leg, [Problem(Code.DAYS_NOT_RUNNING, text)])


def _by_the_applicant(decision: Decision, dossier: Dossier, act: Act, section: Affected) -> Days:
    """Cancel a section, except what a later modification asks for. Returns the days on which there was something."""
    route, span = section.route, section.span
    later = under([span], *newer(route.statements, decision.written_at, Said.MODIFIED))
    days = span.days_under(s for change in route.open_changes(ChangeKind.MODIFICATION) for s in change.spans)
    for part in span.without(later):
        days |= cancel_with_the_ims(decision, dossier, route, part, act)
    route.statements.append(Statement.of(span, said=Said.ENDED, at=decision.written_at))
    for kept in later:
        text = f"The cancellation leaves out what a later modification asks for on the runs of {kept.days}."
        notify(decision, dossier, Code.SUPERSEDED, text)
    return days | days_of(later)


def cancel_with_the_ims(
    decision: Decision,
    dossier: Dossier,
    route: Route,
    span: Span,
    act: Act | None = None,
    leg: Leg | None = None,
    why: str = "",
) -> Days:
    """Cancel each of the IMs' paths under the span, or under it on one leg. Returns the days that ran.

    An IM that has had our acceptance of a new path books it before it reads this, so that path is named.
    """
    held = [each for own in route.legs for each in without(uncut(route, own), own.final_cuts)]
    accepted = with_changes(route, _known_to_the_ims, held)
    if not leg:
        drop_cancelled_days(decision, dossier, route, span)
    done: list[Statement] = []
    for segment in (each for each in (*accepted, *held) if leg is None or each.leg == leg.number):
        for rest in segment.without([each for each in done if each.leg == segment.leg]):
            if area := span & rest:
                done.append(rest)
                send_cancellation(decision, dossier, route, rest, area, Origin.GATEWAY if leg else Origin.PCS, act, why)
    return span.days_under(done)


def _known_to_the_ims(change: Change) -> Days:
    unanswered = (part.span.days - part.answered - part.booked for part in change.parts)
    return change.days_in(DayState.ACCEPTED) - Days.union(unanswered)


def send_cancellation(
    decision: Decision,
    dossier: Dossier,
    route: Route,
    segment: Statement,
    area: Span,
    origin: Origin,
    act: Act | None = None,
    why: str = "",
) -> None:
    """Cancel part of one path with its IM. `act` is the applicant's message, and `why` a reason of ours for PCS."""
    leg, path = route.leg_of(segment), part_of(route, segment, area)
    part = LegChange(leg=leg.number, span=area, pa=segment.pa, pr=segment.pr)
    change = open_change(decision, dossier, route, ChangeKind.CANCELLATION, origin, path, [part])
    change.span = area
    is_partial = any(each.span.without([area]) for each in (segment, *running(route, leg)) if each.pa == segment.pa)
    source = {"message": act.reference} if act else {"texts": (why,) if why else ()}
    leg.cut(Said.CANCELLED, path, area, pa=segment.pa, change=change.number, **source)
    content = {
        "sections": sections_for(route, [path]),
        "partial": is_partial,
        **(words_for(route, leg, act) if act else {}),
    }
    message = to_im(decision, dossier, route, leg, Step.CANCELLATION, part.pa, pr=part.pr, **content)
    part.messages[message] = area.days
    if not message:
        change.move(DayTrigger.CONFIRM, area.days, decision.now)
    decision.record(dossier, f"Cancelled {change.ends[0]} to {change.ends[1]} for the runs of {area.days}.")


def refused(decision: Decision, dossier: Dossier, route: Route, change: Change, reason: str) -> None:
    """The IM has refused a cancellation, so its days run again unless another cut covers them."""
    leg, days = route.leg_of(change.parts[0]), change.move(DayTrigger.REFUSE, change.span.days, decision.now)
    change.refusal, im = reason, decision.corridor.im_name(leg.im)
    leg.forget(cut for cut in leg.cuts if cut.change == change.number)
    if back := still_refused(route, change):
        text = f"{im} has turned down the cancellation of {describe(route, leg)} for the runs of {days}"
        notify(decision, dossier, Code.CANNOT_BE_BUILT, f"{text}, which stay booked there. {reason}")
    # The train may be cancelled there under an earlier PA, while the IM keeps the path that took its place.
    own = under((each.span for each in uncut(route, leg) if each.pa == change.parts[0].pa), change.span.on(days))
    if without(own, [*back, *leg.stated(Said.TAKEN_BACK, Said.SUSPENDED)]):
        text = f"{im} has turned down the {change.words}. Ask what it holds on {days}. {reason}"
        decision.alert(dossier, Attention.DISAGREEMENT, text, where=change.span.on(days))


def cancel_what_was_not_replaced(decision: Decision, dossier: Dossier, route: Route, change: Change) -> None:
    """The cancellation has named an accepted path that the IM never booked, so the IM still holds the old one."""
    leg, pa = route.leg_of(change.parts[0]), change.parts[0].pa
    confirmed = [cut for cut in leg.cuts if cut.change == change.number and cut.at]
    for old in [each for each in uncut(route, leg) if pa and each.pa != pa]:
        done = [c.span for c, part in route.parts_of(leg, ChangeKind.CANCELLATION) if part.pa == old.pa]
        for area in without(under([old.span], *confirmed), [*leg.stated(Said.TAKEN_BACK, Said.SUSPENDED), *done]):
            send_cancellation(decision, dossier, route, old, area, Origin.GATEWAY)


def still_refused(route: Route, change: Change) -> list[Span]:
    """Return what runs because its IM has refused this cancellation."""
    span = change.span.on(change.days_in(DayState.REFUSED))
    return under([span], *running(route, route.leg_of(change.parts[0]))) if span else []


def send_again(decision: Decision, dossier: Dossier, im: str) -> bool:
    """Send the cancellations again that an IM has refused. Returns whether there were any."""
    own = [
        (route, each) for route in dossier.routes for each in route.changes if im in ("", route.im_of(each.parts[0]))
    ]
    again = [(route, change, span) for route, change in own for span in still_refused(route, change)]
    for route, change, span in again:
        for segment in [each for each in running(route, route.leg_of(change.parts[0])) if each.overlaps(span)]:
            send_cancellation(decision, dossier, route, segment, span & segment, Origin.PCS)
    return bool(again)


def close_path(decision: Decision, dossier: Dossier, act: Act) -> None:
    """The dossier is closed in PCS: the days to come are cancelled with every IM that takes that from PCS."""
    corridor = decision.corridor
    national = {im.company: im.national_tool for im in corridor.ims.values() if im.changes_via is ChangesVia.NATIONAL}
    kept: list[tuple[str, Span]] = []
    for route in dossier.routes:
        span = anywhere(route.days & Days.between(day_of(decision.now), route.days.last))
        own = [each for each in all_running(route) if each.overlaps(span) and route.im_of(each) in national]
        kept += ((route.im_of(each), each) for each in own)
        route.statements.append(Statement.of(span, said=Said.ENDED, at=decision.written_at))
        dossier.pcs.remove(parts := span.without(own))
        for part in parts:
            cancel_with_the_ims(decision, dossier, route, part, replace(act, carried=()))
    for im in dict(kept):
        text = (
            f"The dossier is closed in PCS, but the legs of {corridor.im_name(im)} must be cancelled in {national[im]}."
        )
        if all(each.text != text for each in dossier.incidents):
            decision.alert(dossier, Attention.DISAGREEMENT, text, where=hull(each for own, each in kept if own == im))
            notify(decision, dossier, Code.WRONG_TOOL, text)
            mail(decision, dossier, "cancellation needed", text)
