"""What the one-stop shop's staff may do to a dossier."""

from msgspec.structs import replace

from gateway.domain.acts import Process, Step
from gateway.domain.allocation import set_aside
from gateway.domain.allocation.alternatives import swapped
from gateway.domain.allocation.consultation import move_to_pap
from gateway.domain.changes.cancellation import send_again
from gateway.domain.closing import give_up
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Refusal
from gateway.domain.messages.relay import relay, relay_ready_legs, replan
from gateway.domain.messages.sending import mail, notify
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.leg import Said
from gateway.domain.model.pcs import PcsPhase
from gateway.domain.model.states import WITH_THE_IMS, DayTrigger, Trigger
from gateway.domain.model.year import Standing
from gateway.domain.offers.publishing import back_to_the_ims, publish_offer, recall, stage_due
from gateway.domain.pcs import pcs_of
from gateway.domain.pcs.lights import take_greens_back
from gateway.domain.timetable.readiness import holds_up
from gateway.domain.timetable.segments import impossible, lacking
from gateway.words import sentence


def record_consultation(decision: Decision, dossier: Dossier, outcome: str, pap: str) -> None:
    """With `pap`, the applicant has agreed to ask for that PaP wherever it has the same sections (3.4.11)."""
    if dossier.process is not Process.ANNUAL:
        raise Refusal(Code.WRONG_STATE, "Only annual requests are ranked, so only they are consulted on.")
    text = f"Consultation: {outcome}"
    if pap:
        move_to_pap(decision, dossier, pap)
        text = f"{sentence(text)} The request now asks for PaP {pap}."
    decision.record(dossier, text)
    for route in dossier.routes:
        pcs_of(decision, dossier).pass_on(route, Step.UPDATE, {"path": route.run, "texts": (text,)})
    mail(decision, dossier, "outcome of the consultation", text)


def allocate_set_aside(decision: Decision, dossier: Dossier, pap: str) -> None:
    recall(decision, dossier, "Tailor-made sections are allocated as PaPs.")
    text = set_aside.allocate(decision, dossier, pap)
    decision.record(dossier, text)
    mail(decision, dossier, "further PaP sections", text)


def record_other_corridor(decision: Decision, dossier: Dossier, granted: bool, pap: str) -> None:
    """For one PaP, or for all that other corridors allocate (3.4.4)."""
    names: dict[str, None] = {}
    for route in dossier.routes:
        waiting = [use for use in route.uses if use.standing is Standing.ELSEWHERE and pap in ("", use.section.pap)]
        decided = [replace(use, standing=Standing.GRANTED if granted else Standing.LOST) for use in waiting]
        if route.proposal:
            route.proposal = replace(route.proposal, uses=tuple(swapped(route.proposal.uses, decided)))
        replan(decision, dossier, route, route.run, swapped(route.uses, decided))
        names |= dict.fromkeys(f"{use.section.pap} of {use.section.corridor}" for use in decided)
    if not names:
        raise Refusal(Code.WRONG_STATE, f"No section of {pap or 'this request'} waits for another corridor.")
    if granted:
        decision.record(dossier, f"PaP {', '.join(names)} was granted.")
    else:
        text = f"PaP {', '.join(names)} was not granted, and goes to the IM as tailor-made."
        notify(decision, dossier, Code.TAILOR_MADE, text)
    relay_ready_legs(decision, dossier)


def release(decision: Decision, dossier: Dossier) -> None:
    """Release an offer in part, or one that no IM has adapted, that PCS has refused or that a red light holds."""
    corridor, pcs = decision.corridor, pcs_of(decision, dossier)
    was_refused, dossier.pcs.error = bool(dossier.pcs.error), ""
    if was_refused:
        take_greens_back(dossier.pcs)
    if was_refused and dossier.pcs.phase is PcsPhase.REQUEST and not pcs.takes_objections:
        # PCS refuses to release a dossier that somebody has released already.
        dossier.pcs.enter(PcsPhase.ELABORATION)
    if not (stage := stage_due(dossier, corridor, decision.now)):
        if was_refused:
            return
        raise Refusal(Code.OUTSIDE_WINDOW, "No offer of this dossier is due yet, so none can be released.")
    was_red = any(each.kind is Attention.RED_LIGHT for each in dossier.incidents)
    dossier.end_incidents(kind=Attention.RED_LIGHT)
    faults = [fault.text for fault in holds_up(dossier, stage, corridor)]
    if (was_refused and not pcs.takes_objections) or (
        not faults and (was_red or was_refused or dossier.request.adapting)
    ):
        # The review that follows every action publishes it, with its paths and lights.
        dossier.request.adapting = False
        if pcs.takes(Step.FINAL_OFFER):
            back_to_the_ims(dossier)
        return
    if not faults:
        raise Refusal(Code.WRONG_STATE, "The offer is whole, so there is nothing to release in part.")
    if not pcs.takes_objections:
        raise Refusal(Code.WRONG_STATE, f"PCS takes an offer only when every light is green. {faults[0]}")
    if not pcs.on_offer:
        raise Refusal(Code.WRONG_STATE, "No leg has an offer yet, so there is nothing to release.")
    sent = len(decision.outgoing)
    publish_offer(pcs, stage, faults)
    if len(decision.outgoing) == sent:
        raise Refusal(Code.WRONG_STATE, "This partial offer is already with the applicant.")


def relay_again(decision: Decision, dossier: Dossier, im: str) -> None:
    """The legs that an IM has turned down or not answered. After allocation, the cancellations that it has refused."""
    if dossier.allocated_at:
        if not send_again(decision, dossier, im):
            text = (
                f"Dossier {dossier.id} is in the state '{dossier.state.words}', and no cancellation of it is refused."
            )
            raise Refusal(Code.WRONG_STATE, text)
        return
    legs = []
    for route in dossier.routes:
        silent = lacking(route, Said.DRAFT) if dossier.state in WITH_THE_IMS else []
        own = (leg for leg in route.legs if leg.pr and im in ("", leg.im))
        legs += [(route, leg) for leg in own if leg.failure or leg in silent or impossible(route, leg)]
    if not legs:
        raise Refusal(Code.WRONG_STATE, f"No leg of {im or 'this dossier'} is turned down or waits for an offer.")
    for route, leg in legs:
        if (leg.failure or leg.offers) and all(each.said is Said.IMPOSSIBLE for each in leg.offers):
            # The IM never took the request, so to it this is no change but a new one.
            leg.relayed_at = None
        relay(decision, dossier, route, leg)


def note(decision: Decision, dossier: Dossier, text: str) -> None:
    """No message may come to end an incident, or after allocation an IM's error, so the note that settles it does."""
    decision.record(dossier, text)
    dossier.incidents = []
    for leg in dossier.legs if dossier.allocated_at else ():
        leg.failure = ""
    for change in dossier.changes:
        change.move(DayTrigger.SETTLE, change.span.days, decision.now)


def reject(decision: Decision, dossier: Dossier, reason: str) -> None:
    give_up(decision, dossier, Trigger.REJECT, f"The request is rejected: {reason}")
