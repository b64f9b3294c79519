"""One message, decided: who may send which step, and what handles it."""

from collections.abc import Callable

from gateway.domain import answers
from gateway.domain.acts import Act, Step
from gateway.domain.corridor import ChangesVia, Corridor
from gateway.domain.decision import Decision
from gateway.domain.dossier import ALLOCATED, Dossier
from gateway.domain.errors import Code, Refusal
from gateway.domain.leading_tool import Phase, not_pcs, require_tool_for_change
from gateway.domain.leg import Leg, Origin
from gateway.domain.steps import answering, cancelling, failures, modification, nomination, offering, requests
from gateway.domain.timers import fall_due

Handler = Callable[[Decision, Dossier, Act], None]


def _withdraw(decision: Decision, dossier: Dossier, act: Act) -> None:
    if act.modifies and dossier.state in ALLOCATED:
        modification.withdraw_change(decision, dossier)
    else:
        requests.withdraw(decision, dossier, act)


def _update(decision: Decision, dossier: Dossier, act: Act) -> None:
    decision.record(dossier, " ".join(["Information received.", *act.texts]))
    if act.sender == decision.corridor.pcs:
        nomination.note_ru(decision, dossier, act)


# What an applicant does, and PCS alone may bring.
PCS_ONLY: dict[Step, Phase] = {
    Step.REQUEST: Phase.APPLY,
    Step.PRE_BOOKED_LEG: Phase.APPLY,
    Step.WITHDRAWAL: Phase.WITHDRAW,
    Step.OBSERVATION: Phase.OBSERVE,
    Step.ACCEPTANCE: Phase.ANSWER,
    Step.REJECTION: Phase.ANSWER,
    Step.ALTERNATIVE_ACCEPTANCE: Phase.ANSWER,
    Step.ALTERNATIVE_REJECTION: Phase.ANSWER,
}
FROM_EITHER: dict[Step, Handler] = {
    Step.MODIFICATION: modification.modify,
    Step.CANCELLATION: cancelling.cancel,
    Step.UPDATE: _update,
    Step.ERROR: failures.error,
}
FROM_PCS: dict[Step, Handler] = FROM_EITHER | {
    Step.WITHDRAWAL: _withdraw,
    Step.OBSERVATION: answering.observe,
    Step.ACCEPTANCE: answering.answer,
    Step.REJECTION: answering.answer,
    Step.ALTERNATIVE_ACCEPTANCE: answering.answer,
    Step.ALTERNATIVE_REJECTION: answering.answer,
}
FROM_AN_IM: dict[Step, Handler] = FROM_EITHER | {
    Step.DRAFT_OFFER: offering.offer,
    Step.ALTERNATIVE: offering.offer,
    Step.FINAL_OFFER: offering.offer,
    Step.ALTERATION_OFFER: offering.offer,
    Step.CANNOT_BUILD: failures.cannot_build,
    Step.BOOKED: offering.booked,
    Step.NOT_AVAILABLE: modification.not_available,
    Step.CANCELLATION_CONFIRMED: cancelling.confirmed,
    Step.PRE_BOOKING_RESULT: _update,
}


def receive(decision: Decision, dossier: Dossier | None, act: Act) -> Dossier:
    """Decide a message, and return the dossier to save. After a Refusal neither dossier nor desk may be kept.

    `act.sender` is the partner that has proved itself.
    """
    if act.step is Step.RECEIPT:
        return _known(dossier, act, decision.corridor)
    decision.by, decision.cause = act.sender, act
    first = len(decision.outgoing)
    dossier = _decide(decision, dossier, act)
    if act.step is not Step.ERROR:
        decision.outgoing.insert(first, answers.receipt(decision.corridor, act, dossier))
    fall_due(decision, dossier)
    return dossier


def _decide(decision: Decision, dossier: Dossier | None, act: Act) -> Dossier:
    corridor = decision.corridor
    through_pcs = act.sender == corridor.pcs
    if through_pcs and act.step is Step.REQUEST:
        return requests.request(decision, dossier, act)
    if not through_pcs and act.step in PCS_ONLY:
        if (
            dossier
            and PCS_ONLY[act.step] in (Phase.ANSWER, Phase.WITHDRAW)
            and (legs := _changing(dossier, act, corridor))
        ):
            accepted = act.step in (Step.ACCEPTANCE, Step.ALTERNATIVE_ACCEPTANCE)
            modification.answered_nationally(decision, dossier, legs, accepted)
            return dossier
        changes = act.step is Step.REQUEST and act.replaces
        raise not_pcs(Phase.CHANGE if changes else PCS_ONLY[act.step], act, corridor)
    if not through_pcs and act.step in (Step.MODIFICATION, Step.CANCELLATION):
        # The tool comes first. Whether it is real time is known only with the dossier.
        require_tool_for_change(act.sender, False, corridor, real_time=True)
    handler = (FROM_PCS if through_pcs else FROM_AN_IM).get(act.step)
    if handler is None:
        text = f"A message of the step '{act.step.replace('_', ' ')}' is an IM's to send, not PCS's."
        raise Refusal(Code.UNKNOWN, text, "TypeOfInformation")
    dossier = _known(dossier, act, corridor)
    handler(decision, dossier, act)
    return dossier


def _known(dossier: Dossier | None, act: Act, corridor: Corridor) -> Dossier:
    """To an IM without a leg in it, a dossier does not exist."""
    if dossier and (act.sender == corridor.pcs or any(leg.im == act.sender for leg in dossier.legs)):
        return dossier
    named = act.dossier_identifier or ", ".join(map(str, act.ids)) or "without identifiers"
    text = f"No dossier {named} is known for sender {act.sender}. Check the CR and TR, or send the request first."
    raise Refusal(Code.UNKNOWN, text, "Identifiers")


def _changing(dossier: Dossier, act: Act, corridor: Corridor) -> list[Leg]:
    """The sender's legs with a change that is answered in its national tool."""
    takes_answers = corridor.ims[act.sender].changes_via is not ChangesVia.PCS
    origins = {Origin.NATIONAL_TOOL, Origin.IM} if takes_answers else {Origin.NATIONAL_TOOL}
    return [leg for leg in dossier.legs if leg.im == act.sender and leg.change and leg.change.origin in origins]
