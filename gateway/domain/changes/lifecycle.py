"""Opening a change, ending some of its days, and giving each IM the outcome for its part."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from msgspec.structs import replace

from gateway.domain.acts import Identifier, Step
from gateway.domain.changes.sections import tell_gaps
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code
from gateway.domain.messages.publications import for_pcs, held_by_pcs, send_path
from gateway.domain.messages.relay import outline, own_part
from gateway.domain.messages.sending import notify, to_im
from gateway.domain.model.change import Change, ChangeKind, Origin, Part
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.leg import Leg
from gateway.domain.model.route import Route
from gateway.domain.model.states import CHANGING, UNDECIDED, DayState, DayTrigger
from gateway.domain.path import Path, Span
from gateway.domain.timetable.reference import on_own_calendar
from gateway.domain.timetable.splicing import within

# An IM's own alternative is answered with other codes than an offer that was asked for.
_ANSWERS = {
    ChangeKind.MODIFICATION: (Step.ACCEPTANCE, Step.REJECTION),
    ChangeKind.ALTERATION: (Step.ALTERNATIVE_ACCEPTANCE, Step.ALTERNATIVE_REJECTION),
}


def open_change(
    decision: Decision,
    dossier: Dossier,
    route: Route,
    kind: ChangeKind,
    origin: Origin,
    state: DayState,
    path: Path,
    parts: list[Part],
    **more: Any,
) -> Change:
    """`path` gives its stretch and its days."""
    change = Change(
        number=len(dossier.changes) + 1,
        kind=kind,
        origin=origin,
        span=path.span,
        ends=(path.origin.label, path.destination.label),
        parts=parts,
        days={state: path.days},
        since={state: decision.now},
        written_at=decision.written_at,
        **more,
    )
    route.changes.append(change)
    return change


def parts_of(route: Route, leg: Leg, *kinds: ChangeKind) -> Iterator[tuple[Change, Part]]:
    """A leg's parts in the changes of these kinds, open or not, the newest first."""
    for change in reversed(route.changes):
        if change.kind in kinds:
            yield from ((change, part) for part in change.parts if route.legs[part.leg] is leg)


def drop(decision: Decision, dossier: Dossier, route: Route, change: Change, days: Days, why: str) -> Days:
    """End a change on these days. Where PCS has accepted the new path, it is told again what is booked."""
    _undo_acceptance(decision, dossier, route, change, days)
    if dropped := change.move(DayTrigger.DROP, days, decision.now):
        decision.record_own(dossier, f"The {change.words} ends for the runs of {dropped}: {why}.")
    return dropped


def drop_and_notify(
    decision: Decision, dossier: Dossier, route: Route, change: Change, days: Days, code: Code, text: str
) -> None:
    """End a change against the applicant's will, and tell it."""
    _undo_acceptance(decision, dossier, route, change, days)
    if not (dropped := change.move(DayTrigger.DROP, days, decision.now)):
        return
    text = f"{text} The {change.words} ends for the runs of {dropped}."
    alert_if_half_booked(decision, dossier, route, change, dropped)
    if not (decision.corridor.pcs_conventions.by_sub_path and change.origin is Origin.PCS and change.asked):
        notify(decision, dossier, code, text)
        return
    decision.record(dossier, text, code)
    for each in for_pcs(route, [change.asked.on(dropped)], decision.corridor):
        offered = (path.pa for path in reversed(change.past) if path.span & each.path.span)
        pa = next(offered, None) or dossier.issue("PA", decision.corridor.company)
        send_path(decision, dossier, Step.CHANGE_REFUSED, each, pa, texts=(text,), modifies=True, pr=change.pr)


def _undo_acceptance(decision: Decision, dossier: Dossier, route: Route, change: Change, days: Days) -> None:
    """PCS by sub-path holds an accepted path as booked, so it must also hear where there is no path after all."""
    days &= change.days_in(DayState.ACCEPTED)
    route.untold |= days
    if days and dossier.publication and decision.corridor.pcs_conventions.by_sub_path:
        added = [part.wanted.span.on((part.wanted.days & days) - part.booked) for part in change.parts if part.wanted]
        for span in filter(None, added):
            held = [replace(path, days=part.days, digest="") for path, part in held_by_pcs(dossier, span) if path]
            dossier.publication.paths[:0] = held
            tell_gaps(decision, dossier, route, span)


def alert_if_half_booked(decision: Decision, dossier: Dossier, route: Route, change: Change, days: Days) -> None:
    """A booking stands. Where it has moved a joint, the legs that stay as they were no longer join it."""
    for part in change.parts:
        is_moved = part.wanted and part.wanted.span.on(days) != part.span.on(days)
        if is_moved and (booked := part.booked & days):
            im = decision.corridor.im_name(route.legs[part.leg].im)
            text = f"{im} has booked only part of the {change.words} for the runs of {booked}, so the legs do not join."
            decision.alert(dossier, Attention.DISAGREEMENT, text)


def drop_cancelled_days(decision: Decision, dossier: Dossier, route: Route, span: Span, im: str = "") -> None:
    """A day that is cancelled leaves every open change that touches the cancelled stretch. Their other days go on.

    `im` is the IM that has cancelled it, if one has. What that IM has offered since then stays.
    """
    for change in route.open_changes(ChangeKind.MODIFICATION, ChangeKind.ALTERATION):
        own = [part for part in change.parts if route.legs[part.leg].im == im]
        newer = (offer.path.days for part in own for offer in part.offers if offer.is_newer_than(decision.written_at))
        is_later = change.origin is not Origin.PCS and im and (change.written_at or decision.now) > decision.written_at
        days = NO_DAYS if is_later else span.days_under(change.spans) - Days.union(newer)
        if im and change.origin is Origin.PCS:
            text = f"{decision.corridor.im_name(im)} has cancelled part of the path."
            drop_and_notify(decision, dossier, route, change, days, Code.CHANGE_DROPPED, text)
        else:
            drop(decision, dossier, route, change, days, "they are cancelled")
        for part in change.parts:
            # The cancellation tells that IM all it needs, and a withdrawal might end the other days too.
            if not part.span.on(days).without([span]) and part.span.days & change.days_in(*CHANGING):
                part.answered |= days


def answer_the_ims(decision: Decision, dossier: Dossier, route: Route) -> None:
    """One PA has one answer, so an offer is answered when all its days are decided, in whichever change."""
    offered: dict[tuple[int, Identifier | None], list[tuple[Change, Part, Days]]] = defaultdict(list)
    for change in route.changes:
        if change.kind in _ANSWERS and change.origin is not Origin.NATIONAL_TOOL:
            for part in change.parts:
                for offer in part.offers:
                    offered[part.leg, offer.pa].append((change, part, offer.path.days))
    for (leg, pa), shares in offered.items():
        if not any(days & change.days_in(*UNDECIDED, DayState.ACCEPTED, DayState.BOOKED) for change, _, days in shares):
            _answer(decision, dossier, route, leg, pa, shares, accepts=False)
    for change in route.changes:
        if change.origin is Origin.PCS and change.kind is ChangeKind.MODIFICATION:
            for part in change.parts:
                _withdraw(decision, dossier, route, change, part)
    for (leg, pa), shares in offered.items():
        if not any(days & change.days_in(*UNDECIDED) for change, _, days in shares):
            accepted = [(change, part, days & change.days_in(DayState.ACCEPTED)) for change, part, days in shares]
            _answer(decision, dossier, route, leg, pa, accepted, accepts=True)


def _answer(
    decision: Decision,
    dossier: Dossier,
    route: Route,
    leg: int,
    pa: Identifier | None,
    shares: list[tuple[Change, Part, Days]],
    accepts: bool,
) -> None:
    if not (unanswered := [(c, part, own) for c, part, days in shares if (own := days - part.answered - part.booked)]):
        return
    first, pr = unanswered[0][0], unanswered[0][1].pr
    step = _ANSWERS[first.kind][not accepts]
    message = to_im(decision, dossier, route, route.legs[leg], step, pa, pr=pr, modifies=not unanswered[0][1].is_new)
    for change, part, days in unanswered:
        part.answered |= days
        if accepts:
            part.messages[message], change.since[DayState.ACCEPTED] = days, decision.now


def _withdraw(decision: Decision, dossier: Dossier, route: Route, change: Change, part: Part) -> None:
    days = (part.span.days & change.days_in(DayState.DROPPED)) - part.answered - part.booked
    if days and part.wanted and (wanted := within(part.wanted, part.wanted.span.on(days))):
        leg, goes_on = route.legs[part.leg], bool(part.span.days - change.days_in(DayState.DROPPED))
        part.answered |= days
        content: dict[str, Any] = {
            "path": on_own_calendar(own_part(route, leg, wanted)),
            "route": outline(dossier, route, leg.im),
        }
        content |= {"modifies": not part.is_new, "partial": goes_on}
        to_im(decision, dossier, route, leg, Step.WITHDRAWAL, pr=part.pr, **content)
