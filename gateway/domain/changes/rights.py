"""Who may change which part of an allocated path, and in which tool (3.7)."""

from collections.abc import Sequence
from datetime import timedelta

from gateway.domain.acts import Act
from gateway.domain.changes.sections import Affected
from gateway.domain.corridor import Corridor
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Refusal
from gateway.domain.leading_tool import require_tool_for_change
from gateway.domain.model.leg import Leg
from gateway.domain.model.route import Route
from gateway.domain.spans import Span
from gateway.domain.timetable.changing import ever_given, proposed, with_changes
from gateway.domain.timetable.legs import describe
from gateway.domain.timetable.segments import uncut
from gateway.domain.timetable.splicing import time_near
from gateway.domain.zones import instant


def legs_under(route: Route, span: Span) -> list[Leg]:
    """Return the legs that have, or had, a path there. On a day that none has, the legs of the requested run count."""
    segments = [each for each in ever_given(route, *route.legs) if each.overlaps(span)]
    numbers, added = {each.leg for each in segments}, span.days - span.days_under(segments)
    return [leg for leg in route.legs if leg.number in numbers or (leg.days and leg.span.on(added).overlaps(span))]


def require_right_to_change(decision: Decision, act: Act, places: Sequence[Affected]) -> None:
    """Check the tool, and then whose legs they are."""
    corridor = decision.corridor
    if act.sender == corridor.pcs:
        for company in dict.fromkeys(leg.im for each in places for leg in legs_under(each.route, each)):
            require_tool_for_change(company, True, corridor)
        return
    horizon = decision.now + timedelta(hours=corridor.ims[act.sender].real_time_hours)
    starts = ((each.route.run, int(each.start), each.days.last) for each in places)
    last_runs = (instant(run.places[start], day, time_near(run, start)) for run, start, day in starts)
    require_tool_for_change(act.sender, False, corridor, real_time=all(each <= horizon for each in last_runs))
    require_own_legs(act, places, corridor)


def require_own_legs(act: Act, places: Sequence[Affected], corridor: Corridor) -> None:
    """Refuse a change of another IM's stretch. Where a joint has moved, a stretch can be either IM's."""
    for route, span in ((each.route, each.span) for each in places):
        own = uncut(route, *(leg for leg in legs_under(route, span) if leg.im == act.sender))
        for rest in span.without(
            each for each in (*own, *with_changes(route, proposed, own)) if route.im_of(each) == act.sender
        ):
            if foreign := next((leg for leg in legs_under(route, rest) if leg.im != act.sender), None):
                text = f"This touches {describe(route, foreign)}, which is not {corridor.im_name(act.sender)}'s."
                raise Refusal(Code.UNKNOWN, text + " Send it for your own sections only.", "AffectedSection")
