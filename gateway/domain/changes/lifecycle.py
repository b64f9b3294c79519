"""Opening a change, and ending some of its days."""

from math import ceil, floor
from typing import Any

from gateway.domain.days import NO_DAYS, Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code
from gateway.domain.model.change import Change, ChangeKind, LegChange, Origin
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.route import Route
from gateway.domain.model.states import CHANGING, DayState, DayTrigger
from gateway.domain.path import PathSpan
from gateway.domain.pcs import pcs_of
from gateway.domain.spans import Span, days_of, hull

_FIRST_STATES: dict[ChangeKind | Origin, DayState] = {
    ChangeKind.CANCELLATION: DayState.CANCELLING,
    Origin.NATIONAL_TOOL: DayState.IN_NATIONAL_TOOL,
}


def open_change(
    decision: Decision,
    dossier: Dossier,
    route: Route,
    kind: ChangeKind,
    origin: Origin,
    where: Span,
    parts: list[LegChange],
    **more: Any,
) -> Change:
    """Begin a change of a stretch on some days. Its ends are named by the stops of `where`, or else by the run's."""
    at = where.stops if isinstance(where, PathSpan) else route.run.locations[floor(where.start) : ceil(where.end) + 1]
    state = _FIRST_STATES.get(kind) or _FIRST_STATES.get(origin, DayState.AWAITS_OFFER)
    more |= {"days": {state: where.days}, "since": {state: decision.now}, "written_at": decision.written_at}
    number, ends = len(dossier.changes) + 1, (at[0].label, at[-1].label)
    route.changes.append(
        Change(number=number, kind=kind, origin=origin, span=where.span, ends=ends, parts=parts, **more)
    )
    return route.changes[-1]


def drop(decision: Decision, dossier: Dossier, change: Change, days: Days, why: str) -> Days:
    """End a change on these days, and return those on which it was open."""
    if dropped := change.move(DayTrigger.DROP, days, decision.now):
        decision.record_own(dossier, f"The {change.words} ends for the runs of {dropped}: {why}.")
    return dropped


def drop_and_notify(
    decision: Decision, dossier: Dossier, route: Route, change: Change, days: Days, code: Code, text: str
) -> None:
    """End a change against the applicant's will, and tell it."""
    if dropped := change.move(DayTrigger.DROP, days, decision.now):
        alert_if_half_booked(decision, dossier, route, change, dropped)
        text = f"{text} The {change.words} ends for the runs of {dropped}."
        pcs_of(decision, dossier).drop_change(route, change, dropped, code, text)


def alert_if_half_booked(decision: Decision, dossier: Dossier, route: Route, change: Change, days: Days) -> None:
    """A booking stands. Where it has moved a joint, the legs that stay as they were no longer join it."""
    for part in change.parts:
        is_moved = part.wanted and part.wanted.span.on(days) != part.span.on(days)
        if is_moved and (booked := part.booked & days):
            im = decision.corridor.im_name(route.im_of(part))
            text = f"{im} has booked only part of the {change.words} for the runs of {booked}, so the legs do not join."
            decision.alert(dossier, Attention.DISAGREEMENT, text, where=hull(change.spans).on(booked))


def drop_cancelled_days(decision: Decision, dossier: Dossier, route: Route, span: Span, im: str = "") -> None:
    """A day that is cancelled leaves every open change that touches the cancelled stretch. Their other days go on.

    `im` is the IM that has cancelled it, if one has. What that IM has offered since then stays.
    """
    for change in route.open_changes(ChangeKind.MODIFICATION, ChangeKind.ALTERATION):
        own = [part for part in change.parts if route.im_of(part) == im]
        newer = (offer for part in own for offer in part.offers if offer.is_newer_than(decision.written_at))
        is_later = change.origin is not Origin.PCS and im and change.is_newer_than(decision.written_at)
        days = NO_DAYS if is_later else span.days_under(change.spans) - days_of(newer)
        if im and change.origin is Origin.PCS:
            text = f"{decision.corridor.im_name(im)} has cancelled part of the path."
            drop_and_notify(decision, dossier, route, change, days, Code.CHANGE_DROPPED, text)
        else:
            drop(decision, dossier, change, days, "they are cancelled")
        for part in change.parts:
            # The cancellation tells that IM all it needs, and a withdrawal might end the other days too.
            if not part.span.on(days).without([span]) and part.span.days & change.days_in(*CHANGING):
                part.answered |= days
