"""Who may change which part of an allocated path, and in which tool (3.7)."""

from collections.abc import Sequence
from datetime import timedelta

from gateway.domain.acts import Act
from gateway.domain.corridor import Corridor
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Refusal
from gateway.domain.leading_tool import require_tool_for_change
from gateway.domain.model.leg import Leg
from gateway.domain.model.route import Route
from gateway.domain.path import Span
from gateway.domain.timetable.changing import proposed, with_changes
from gateway.domain.timetable.legs import describe
from gateway.domain.timetable.segments import uncut
from gateway.domain.timetable.splicing import time_near
from gateway.domain.zones import instant

Places = Sequence[tuple[Route, Span]]


def legs_under(route: Route, span: Span) -> list[Leg]:
    """The legs that have, or had, a path there. On a day that none has, the legs of the requested run count."""
    own = [each for leg in route.legs for each in uncut(route, leg)]
    segments = [each for each in (*own, *with_changes(route, proposed, own)) if each.span & span]
    added = span.days - span.days_under(each.span for each in segments)
    return [
        leg
        for leg in route.legs
        if any(each.leg is leg for each in segments) or (leg.days and leg.span.on(added) & span)
    ]


def require_right_to_change(decision: Decision, act: Act, places: Places) -> None:
    """The tool first, then whose legs they are."""
    corridor = decision.corridor
    if act.sender == corridor.pcs:
        for company in dict.fromkeys(leg.im for route, span in places for leg in legs_under(route, span)):
            require_tool_for_change(company, True, corridor)
        return
    horizon = decision.now + timedelta(hours=corridor.ims[act.sender].real_time_hours)
    last_runs = (
        instant(route.run.places[int(span.start)], span.days.last, time_near(route.run, int(span.start)))
        for route, span in places
    )
    require_tool_for_change(act.sender, False, corridor, real_time=all(each <= horizon for each in last_runs))
    require_own_legs(act, places, corridor)


def require_own_legs(act: Act, places: Places, corridor: Corridor) -> None:
    """Where a joint has moved, a stretch can be the neighbour's in one timetable and the sender's in the next."""
    for route, span in places:
        legs = legs_under(route, span)
        own = [each for leg in legs if leg.im == act.sender for each in uncut(route, leg)]
        mine = [each.span for each in (*own, *with_changes(route, proposed, own)) if each.leg.im == act.sender]
        for rest in span.without(mine):
            if foreign := next((leg for leg in legs_under(route, rest) if leg.im != act.sender), None):
                text = f"This touches {describe(route, foreign)}, which is not {corridor.im_name(act.sender)}'s."
                raise Refusal(Code.UNKNOWN, text + " Send it for your own sections only.", "AffectedSection")
