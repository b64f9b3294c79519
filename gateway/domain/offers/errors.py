"""A partner's ErrorMessage about a message of ours. It is never refused, and never answered."""

from gateway.domain.acts import Act
from gateway.domain.changes import cancellation
from gateway.domain.changes.offers import turn_down
from gateway.domain.days import NO_DAYS
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Refusal
from gateway.domain.messages.addressing import named_leg
from gateway.domain.messages.sending import notify
from gateway.domain.model.change import Change, ChangeKind, LegChange, Origin
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.leg import Leg, Said
from gateway.domain.model.pcs import PcsPhase
from gateway.domain.model.route import Route
from gateway.domain.model.states import CLOSED, OPEN, WITH_THE_IMS, DayState, State
from gateway.domain.offers.answers import settle_if_answered
from gateway.domain.offers.from_ims import mark_impossible
from gateway.domain.pcs import view_of
from gateway.domain.timetable.legs import describe
from gateway.domain.timetable.segments import running

_CANCELED, _CONFIRMED, _DETAILS, _REQUEST = "2001", "2002", "2003", "2006"
# The kinds of change that an error about a message of this type, or about no message, can be about.
_KINDS = {
    _CANCELED: (ChangeKind.CANCELLATION,),
    _CONFIRMED: (ChangeKind.MODIFICATION,),
    _REQUEST: (ChangeKind.MODIFICATION,),
    "": (ChangeKind.CANCELLATION, ChangeKind.MODIFICATION),
}


def error(decision: Decision, dossier: Dossier, act: Act) -> None:
    said = " ".join(f"{problem.code}: {problem.text}" for problem in act.problems)
    fatal = [problem for problem in act.problems if not problem.warning]
    decision.record(dossier, f"{'Error' if fatal else 'Warning'} received. {said}")
    if not fatal:
        return
    if act.sender == decision.corridor.pcs:
        _from_pcs(decision, dossier, act, said)
        return
    about = act.answers.type if act.answers else ""
    if found := _changes_meant(decision, dossier, act):
        for route, change, part in found:
            _about_a_change(decision, dossier, route, change, part, act, said)
        return
    if not (named := _leg_meant(decision, dossier, act)) or (dossier.state in CLOSED and not dossier.allocated_at):
        return
    route, leg = named
    if dossier.allocated_at:
        _about_the_accepted_path(decision, dossier, route, leg, about, said)
    elif any(each.code == Code.CANNOT_BE_BUILT for each in fatal):
        mark_impossible(decision, dossier, route, leg, leg.days, said)
    elif about in ("", _REQUEST):
        # It may be a technical fault that a resend mends, so it holds the offer and ends nothing.
        _fail(decision, dossier, leg, f"cannot build {describe(route, leg)}", said)


def _leg_meant(decision: Decision, dossier: Dossier, act: Act) -> tuple[Route, Leg] | None:
    try:
        return named_leg(dossier, act, decision.corridor)
    except Refusal:
        return None


def _changes_meant(decision: Decision, dossier: Dossier, act: Act) -> list[tuple[Route, Change, LegChange]]:
    """By the message that it answers. If it names none of ours, by the leg's newest open change of that kind."""
    parts = [(route, change, part) for route in dossier.routes for change in route.changes for part in change.parts]
    if act.answers and (found := [each for each in parts if act.answers.identifier in each[2].messages]):
        return [each for each in found if each[0].im_of(each[2]) == act.sender]
    if not (named := _leg_meant(decision, dossier, act)):
        return []
    about = act.answers.type if act.answers else ""
    for change, part in named[0].parts_of(named[1], *_KINDS[about]) if about in _KINDS else ():
        # A change of format 0001 does not know its messages.
        is_unknown = not about or not part.messages
        if is_unknown and change.days_in(*OPEN, DayState.UNCONFIRMED) and change.origin is Origin.PCS:
            return [(named[0], change, part)]
    return []


def _about_a_change(
    decision: Decision, dossier: Dossier, route: Route, change: Change, part: LegChange, act: Act, said: str
) -> None:
    days = part.messages.get(act.answers.identifier if act.answers else "", part.span.days)
    if change.kind is ChangeKind.CANCELLATION:
        cancellation.refused(decision, dossier, route, change, said)
        return
    if act.answers and act.answers.type == _CONFIRMED:
        # The IM may have replaced the offer that we accepted, and the new one is with the applicants.
        latest = [message for message, own in part.messages.items() if own & days][-1:]
        days &= change.days_in(DayState.ACCEPTED) if latest in ([], [act.answers.identifier]) else NO_DAYS
    turn_down(decision, dossier, route, change, part, days, said)


def _about_the_accepted_path(
    decision: Decision, dossier: Dossier, route: Route, leg: Leg, about: str, said: str
) -> None:
    """An error about an answer or a withdrawal that has crossed the IM's own message needs nothing."""
    has_changes = bool(route.parts_of(leg))
    is_unbooked = any(each.said is not Said.BOOKED for each in running(route, leg))
    if about == _CANCELED:
        text = f"{decision.corridor.im_name(leg.im)} has turned down the cancellation of {describe(route, leg)}. {said}"
        notify(decision, dossier, Code.CANNOT_BE_BUILT, text)
        decision.alert(dossier, Attention.CANNOT_BUILD, text, where=leg.span)
    elif is_unbooked and (about == _CONFIRMED or (about in ("", _REQUEST) and not has_changes)):
        _fail(decision, dossier, leg, f"has turned down {describe(route, leg)}", said)


def _fail(decision: Decision, dossier: Dossier, leg: Leg, what: str, said: str) -> None:
    leg.failure = said
    notify(decision, dossier, Code.CANNOT_BE_BUILT, f"{decision.corridor.im_name(leg.im)} {what}. {said}")


def _from_pcs(decision: Decision, dossier: Dossier, act: Act, said: str) -> None:
    """PCS holds what it held before. That is a trouble, unless the message has only crossed a change of its phase."""
    record, about = dossier.pcs, act.answers
    offer = dossier.publication if dossier.state in (State.DRAFT_OFFERED, State.FINAL_OFFERED) else None
    is_known = record.undo(about.identifier if about else "")
    is_current = offer and (not about or (about.type == _DETAILS and about.sent_at >= offer.at.replace(microsecond=0)))
    if not is_known and offer and is_current and any(path.pa in act.named("PA") for path in offer.paths):
        is_known = record.undo(record.moved_by) or True
    is_locked = record.phase in (PcsPhase.OBSERVATIONS, PcsPhase.ACCEPTANCE, PcsPhase.CLOSED) and not record.moved_from
    if (
        about
        and dossier.allocated_at
        and not (dossier.request.is_pre_accepted or view_of(decision.corridor).takes_objections)
    ):
        is_locked |= about.sent_at < dossier.allocated_at.replace(microsecond=0)
    if is_locked or decision.written_at < (record.heard_at or decision.written_at):
        decision.record_own(dossier, "PCS had changed its phase when that message came.")
    elif is_known and dossier.state in WITH_THE_IMS:
        record.error = said
    elif is_known or dossier.allocated_at or not view_of(decision.corridor).takes_objections:
        record.error = said if is_known else record.error
        decision.alert(dossier, Attention.PCS_ERROR, f"PCS has turned a message of ours away: {said}")
    if offer and record.phase in (PcsPhase.OBSERVATIONS, PcsPhase.ACCEPTANCE):
        offer.paths = record.standing
        if offer.answers:
            settle_if_answered(decision, dossier, offer)
