"""One message, decided: who may send which step, and what handles it before and after allocation."""

from collections.abc import Callable

from gateway.domain.acts import Act, Process, Step
from gateway.domain.changes import answers as change_answers
from gateway.domain.changes import bookings, cancellation, confirmation, modification, nomination, taking_back
from gateway.domain.changes import offers as change_offers
from gateway.domain.corridor import Corridor
from gateway.domain.deadlines import fall_due
from gateway.domain.decision import Decision
from gateway.domain.digests import fingerprint
from gateway.domain.errors import Code, Refusal
from gateway.domain.leading_tool import Phase, not_pcs, require_tool_for_change
from gateway.domain.messages import receipts
from gateway.domain.messages.addressing import answered_paths, our_pas
from gateway.domain.messages.applicants import ACCEPTANCES
from gateway.domain.messages.relay import reject_unwanted
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.pcs import PcsPhase
from gateway.domain.model.states import ALLOCATED, CLOSED, PENDING, DayState
from gateway.domain.offers import answers, errors, from_ims, publishing
from gateway.domain.pcs import pcs_of, view_of
from gateway.domain.pcs.lights import take_greens_back
from gateway.domain.requests import applying, withdrawing
from gateway.domain.requests.placements import red_light_for

Handler = Callable[[Decision, Dossier, Act], None]
_NEWS = {
    Step.ELABORATION: "PCS has opened the dossier to the IMs.",
    Step.DRAFT_PUBLISHED: "PCS has published the draft offer.",
    Step.FINAL_PUBLISHED: "PCS has published the final offer.",
}


def _notice(decision: Decision, dossier: Dossier, act: Act) -> None:
    through_pcs = act.sender == decision.corridor.pcs
    text = " ".join([(through_pcs and _NEWS.get(act.step)) or "Information received.", *act.texts])
    # PCS gives the same notice for each path.
    if not (through_pcs and act.step in _NEWS and dossier.history and dossier.history[-1].text == text):
        decision.record(dossier, text)
    if through_pcs:
        nomination.note_ru(decision, dossier, act)


def _red_light(decision: Decision, dossier: Dossier, act: Act) -> None:
    """It holds the offer until the staff have looked at it."""
    text = " ".join(["A light is red in PCS, or the dossier is rejected there.", *act.texts])
    decision.record(dossier, text)
    take_greens_back(dossier.pcs)
    if dossier.state in PENDING or dossier.allocated_at:
        decision.alert(dossier, Attention.RED_LIGHT, text)


def _end_of_path_or_change(decision: Decision, dossier: Dossier, act: Act) -> None:
    if act.modifies:
        modification.withdraw(decision, dossier, act)
    elif act.step is Step.CLOSURE or (dossier.pcs.phase is PcsPhase.CLOSED and dossier.request.is_pre_accepted):
        # A withdrawal can cross the offer that has allocated a pre-accepted request.
        cancellation.close_path(decision, dossier, act)
    else:
        withdrawing.withdraw(decision, dossier, act)


def _end_of_request(decision: Decision, dossier: Dossier, act: Act) -> None:
    if act.modifies and view_of(decision.corridor).speaks_path_by_path:
        text = f"Dossier {dossier.id} is not allocated, so it has no change to withdraw."
        raise Refusal(Code.WRONG_STATE, text, "TypeOfRequest")
    withdrawing.withdraw(decision, dossier, act)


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
_ANSWERS = [step for step, phase in PCS_ONLY.items() if phase is Phase.ANSWER]
_OFFERS = Step.DRAFT_OFFER, Step.ALTERNATIVE, Step.FINAL_OFFER
_PUBLISHED = Step.DRAFT_PUBLISHED, Step.FINAL_PUBLISHED
_NOTICES = Step.UPDATE, Step.ELABORATION, Step.YELLOW_LIGHT, Step.GREEN_LIGHT, Step.CHANGE_REFUSED, *_PUBLISHED


def _always(handler: Handler) -> tuple[Handler, Handler]:
    return handler, handler


def _needs_allocation(decision: Decision, dossier: Dossier, act: Act) -> None:
    dossier.require(ALLOCATED, "An alteration")


# Step: its handler before allocation, and after.
FROM_EITHER: dict[Step, tuple[Handler, Handler]] = {
    Step.MODIFICATION: _always(modification.modify),
    Step.CANCELLATION: _always(cancellation.cancel),
    Step.ERROR: _always(errors.error),
    **dict.fromkeys(_NOTICES, _always(_notice)),
}
FROM_PCS = FROM_EITHER | {
    Step.WITHDRAWAL: (_end_of_request, _end_of_path_or_change),
    Step.CLOSURE: (_end_of_request, _end_of_path_or_change),
    Step.OBSERVATION: (answers.observe, change_answers.answer),
    **dict.fromkeys(_ANSWERS, (answers.answer, change_answers.answer)),
    Step.RED_LIGHT: _always(_red_light),
}
FROM_AN_IM = FROM_EITHER | {
    **dict.fromkeys(_OFFERS, (from_ims.offer, change_offers.offer)),
    Step.ALTERATION_OFFER: (_needs_allocation, change_offers.offer),
    Step.OFFER_WITHDRAWN: (from_ims.offer_withdrawn, change_offers.offer_withdrawn),
    Step.CANNOT_BUILD: (from_ims.cannot_build, change_offers.cannot_build),
    Step.BOOKED: _always(bookings.booked),
    Step.NOT_AVAILABLE: _always(taking_back.not_available),
    Step.CANCELLATION_CONFIRMED: _always(confirmation.confirmed),
    **dict.fromkeys((Step.PRE_BOOKING_RESULT, Step.RED_LIGHT, Step.CLOSURE), _always(_notice)),
}


# Step: the states of a change in which the same message can rightly come a second time.
_SAID_AGAIN_IN = {
    **dict.fromkeys((*_ANSWERS, Step.OBSERVATION), (DayState.OFFERED,)),
    **dict.fromkeys((Step.WITHDRAWAL, Step.CANNOT_BUILD), (DayState.AWAITS_OFFER, DayState.OFFERED)),
    Step.CANCELLATION: (DayState.REFUSED,),
    Step.BOOKED: (DayState.AWAITS_OLD_PATH,),
}


def receive(decision: Decision, dossier: Dossier | None, act: Act) -> Dossier:
    """Decide a message, and return the dossier to save. After a Refusal neither dossier nor decision may be kept.

    `act.sender` is the partner that has proved itself.
    """
    if act.step is Step.RECEIPT:
        return _known(dossier, act, decision.corridor)
    decision.by, decision.cause = act.sender, act
    first = len(decision.outgoing)
    if dossier and _is_repeat(decision, dossier, act):
        decision.record_own(dossier, "A message has come again under a new identifier, and has no effect.")
    else:
        dossier = _decide(decision, dossier, act)
    if act.step is not Step.ERROR:
        decision.outgoing.insert(first, receipts.receipt(decision.corridor, act, dossier))
    fall_due(decision, dossier)
    return dossier


def refuse(decision: Decision, dossier: Dossier | None, act: Act, refusal: Act) -> None:
    """Send the `refusal` of a message, for the dossier as it was before. What PCS has done is done all the same."""
    decision.by, decision.cause = act.sender, act
    decision.outgoing = [*red_light_for(decision, dossier, act, refusal), refusal]
    is_a_fact = dossier and (dossier.state in CLOSED or refusal.problems[0].code == Code.OUTSIDE_WINDOW)
    if not (dossier and act.sender == decision.corridor.pcs and act.step in _ANSWERS):
        return
    if is_a_fact:
        _hear(decision, dossier, act)
        pcs_of(decision, dossier).catch_up()
    elif dossier.pcs.phase is PcsPhase.ACCEPTANCE and not dossier.pcs.standing:
        text = "PCS has published paths of an earlier placement of this request. Close it there, and place it again."
        decision.alert(dossier, Attention.DISAGREEMENT, text)


def _hear(decision: Decision, dossier: Dossier, act: Act) -> None:
    """Bring the record of what PCS holds up to its message, and the dossier's state up to that record."""
    pcs = pcs_of(decision, dossier)
    pcs.hear(act)
    publishing.follow_pcs(decision, dossier)
    if act.step in _ANSWERS:
        named = our_pas(act, decision.corridor)
        unnamed = [] if named or act.modifies else answered_paths(dossier, dossier.pcs.standing, act, decision.corridor)
        pcs.hear_answer(named or [str(each.pa) for each in unnamed], act.step in ACCEPTANCES)


def _is_repeat(decision: Decision, dossier: Dossier, act: Act) -> bool:
    """Before allocation a repeat only states again what stands. Afterwards it would begin or end a change twice."""
    if not dossier.allocated_at or act.step is Step.REQUEST:
        return False
    if (own := fingerprint(act)) not in dossier.seen_fingerprints:
        dossier.seen_fingerprints.append(own)
        return False
    # Where the clock stands still, as a sandbox's does, a new word can look like the repeat of an old one.
    states = _SAID_AGAIN_IN.get(act.step, ())
    since = (change.since[state] for change in dossier.changes for state in states if state in change.days)
    return all(moment > decision.written_at for moment in since)


def _decide(decision: Decision, dossier: Dossier | None, act: Act) -> Dossier:
    corridor = decision.corridor
    through_pcs = act.sender == corridor.pcs
    if through_pcs and act.step is Step.REQUEST:
        if dossier and dossier.process is Process.STUDY and act.process is not Process.STUDY:
            decision.ended_study = dossier
        return applying.request(decision, dossier, act)
    if not through_pcs and act.step in PCS_ONLY:
        may_be_national = dossier and dossier.allocated_at and PCS_ONLY[act.step] in (Phase.ANSWER, Phase.WITHDRAW)
        if dossier and may_be_national and (about := change_answers.changes_answered_by_im(dossier, act, corridor)):
            change_answers.answered_nationally(decision, dossier, act, about)
            return dossier
        changes = act.step is Step.REQUEST and act.replaces
        raise not_pcs(Phase.CHANGE if changes else PCS_ONLY[act.step], act, corridor)
    if not through_pcs and act.step in (Step.MODIFICATION, Step.CANCELLATION):
        # The tool comes first. Whether it is real time is known only with the dossier.
        require_tool_for_change(act.sender, False, corridor, real_time=True)
    if (handlers := (FROM_PCS if through_pcs else FROM_AN_IM).get(act.step)) is None:
        text = f"A message of the step '{act.step.replace('_', ' ')}' is an IM's to send, not PCS's."
        raise Refusal(Code.UNKNOWN, text, "TypeOfInformation")
    if dossier and act.step in _OFFERS and reject_unwanted(decision, dossier, act):
        return dossier
    dossier = _known(dossier, act, corridor)
    if through_pcs:
        _hear(decision, dossier, act)
    if act.step not in (Step.ERROR, *_NOTICES):
        # Something has happened, so what PCS has refused is worth another try.
        dossier.pcs.error = ""
    handlers[dossier.allocated_at is not None](decision, dossier, act)
    if dossier.allocated_at and not dossier.seen_fingerprints:
        # The acceptance that has allocated it can be repeated too.
        dossier.seen_fingerprints.append(fingerprint(act))
    return dossier


def _known(dossier: Dossier | None, act: Act, corridor: Corridor) -> Dossier:
    """To an IM without a leg in it, a dossier does not exist."""
    if dossier and (act.sender == corridor.pcs or any(leg.im == act.sender for leg in dossier.legs)):
        return dossier
    named = act.dossier_identifier or ", ".join(map(str, act.ids)) or "without identifiers"
    text = f"No dossier {named} is known for sender {act.sender}. Check the CR and TR, or send the request first."
    raise Refusal(Code.UNKNOWN, text, "Identifiers")
