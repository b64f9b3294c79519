"""An IM turns a leg down: it cannot be built, or our message has met an error."""

from gateway.domain.acts import Act
from gateway.domain.decision import Decision
from gateway.domain.dossier import ALLOCATED, CLOSED, RELAYED, Dossier, State
from gateway.domain.errors import Code, Refusal
from gateway.domain.leg import Leg
from gateway.domain.steps.addressing import leg_of, named_leg
from gateway.domain.steps.closing import require_state
from gateway.domain.steps.modification import change_refused
from gateway.domain.steps.relay import describe
from gateway.domain.steps.sending import notify
from gateway.domain.timetable.assembly import on_reference

_PATH_CANCELED, _PATH_REQUEST = "2001", "2006"


def cannot_build(decision: Decision, dossier: Dossier, act: Act) -> None:
    leg = leg_of(dossier, act, decision.corridor)
    require_state(dossier, RELAYED | ALLOCATED, "Turning a leg down")
    days = on_reference(act.path, dossier.run, leg.days, leg.start).days & leg.days if act.path else leg.days
    reason = " ".join(act.texts) or "No reason was given."
    if any(each.message and act.sent_at and each.message.sent_at > act.sent_at for each in leg.offers):
        decision.record(
            dossier, f"An older message says that {describe(dossier, leg)} cannot be built. The offer stands."
        )
    elif days and days != leg.days and dossier.state not in ALLOCATED:
        _fail(decision, dossier, leg, f"On {days}: {reason}", impossible=False)
    else:
        _fail(decision, dossier, leg, reason, impossible=True)


def error(decision: Decision, dossier: Dossier, act: Act) -> None:
    """An ErrorMessage is never refused. One that turns down our request for a leg holds the offer up."""
    said = " ".join(f"{problem.code}: {problem.text}" for problem in act.problems)
    fatal = [problem for problem in act.problems if not problem.warning]
    decision.record(dossier, f"{'Error' if fatal else 'Warning'} received. {said}")
    about = act.answers.type if act.answers else ""
    if not fatal:
        return
    if act.sender == decision.corridor.pcs:
        _offer_turned_away(dossier, act, said)
        return
    try:
        leg = named_leg(dossier, act, decision.corridor)
    except Refusal:
        return
    if leg and about == _PATH_CANCELED:
        text = (
            f"{decision.corridor.im_name(leg.im)} has turned down the cancellation of {describe(dossier, leg)}. {said}"
        )
        notify(decision, dossier, Code.CANNOT_BE_BUILT, text)
    if leg and about in ("", _PATH_REQUEST) and dossier.state not in CLOSED:
        # It may be a technical fault that a resend mends, so only an explicit word ends the request.
        _fail(decision, dossier, leg, said, impossible=any(each.code == Code.CANNOT_BE_BUILT for each in fatal))
    elif leg and dossier.state in ALLOCATED:
        leg.failure = said


def _offer_turned_away(dossier: Dossier, act: Act, said: str) -> None:
    offer = dossier.publication if dossier.state in (State.DRAFT_OFFERED, State.FINAL_OFFERED) else None
    is_current = offer and (not act.answers or act.answers.sent_at >= offer.at.replace(microsecond=0))
    if offer and is_current and any(path.pa in act.named("PA") for path in offer.paths):
        offer.error = said


def _fail(decision: Decision, dossier: Dossier, leg: Leg, reason: str, impossible: bool) -> None:
    im = decision.corridor.im_name(leg.im)
    if leg.change:
        change_refused(decision, dossier, leg, f"{im} cannot change {describe(dossier, leg)}. {reason}")
        return
    leg.failure, leg.impossible = reason, impossible
    notify(decision, dossier, Code.CANNOT_BE_BUILT, f"{im} cannot build {describe(dossier, leg)}. {reason}")
