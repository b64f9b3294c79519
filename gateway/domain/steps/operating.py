"""What the one-stop shop's staff may do to a dossier."""

from msgspec.structs import replace

from gateway.domain.acts import Process, Step
from gateway.domain.allocation.alternatives import on_pap, swapped
from gateway.domain.decision import Decision
from gateway.domain.dossier import ALLOCATED, WITH_THE_IMS, Dossier, State
from gateway.domain.errors import Code, Refusal
from gateway.domain.leg import Stage
from gateway.domain.steps.closing import give_up
from gateway.domain.steps.publishing import back_to_the_ims, holds_up, publish_offer, stage_due
from gateway.domain.steps.relay import relay, relay_ready_legs, replan
from gateway.domain.steps.sending import mail, notify, to_pcs
from gateway.domain.timetable.merging import merged
from gateway.domain.timetable.offers import lacking
from gateway.domain.timetable.retiming import moved_onto
from gateway.domain.timetable.uses import by_stretch
from gateway.domain.year import Standing


def record_consultation(decision: Decision, dossier: Dossier, outcome: str, pap: str) -> None:
    """With `pap`, the applicant has agreed to ask for that PaP wherever it has the same sections (3.4.11)."""
    if dossier.process is not Process.ANNUAL:
        raise Refusal(Code.WRONG_STATE, "Only annual requests are ranked, so only they are consulted on.")
    text = f"Consultation: {outcome}"
    if pap:
        sections = (rows[0] for rows in by_stretch(dossier.uses).values())
        moved = [row for use in sections for row in on_pap(dossier.run, use, pap, decision.corridor)]
        if not moved:
            raise Refusal(Code.UNKNOWN, f"PaP {pap} offers none of this request's sections on its days.")
        uses = swapped(dossier.uses, moved)
        if not (run := moved_onto(dossier.run, moved, uses, decision.corridor)):
            raise Refusal(Code.CONTRADICTORY, f"PaP {pap} does not connect with this request's other PaP sections.")
        replan(decision, dossier, run, uses)
        text += f" The request now asks for PaP {pap}."
    decision.record(dossier, text)
    to_pcs(decision, dossier, Step.UPDATE, path=dossier.run, texts=(text,))
    mail(decision, dossier, "outcome of the consultation", text)


def record_other_corridor(decision: Decision, dossier: Dossier, granted: bool, pap: str) -> None:
    """For one PaP, or for all that other corridors allocate (3.4.4)."""
    open_uses = [use for use in dossier.uses if use.standing is Standing.ELSEWHERE and pap in ("", use.section.pap)]
    if not open_uses:
        raise Refusal(Code.WRONG_STATE, f"No section of {pap or 'this request'} waits for another corridor.")
    decided = [replace(use, standing=Standing.GRANTED if granted else Standing.LOST) for use in open_uses]
    if dossier.proposal:
        dossier.proposal = replace(dossier.proposal, uses=tuple(swapped(dossier.proposal.uses, decided)))
    replan(decision, dossier, dossier.run, swapped(dossier.uses, decided))
    names = ", ".join(dict.fromkeys(f"{use.section.pap} of {use.section.corridor}" for use in decided))
    if granted:
        decision.record(dossier, f"PaP {names} was granted.")
    else:
        notify(decision, dossier, Code.TAILOR_MADE, f"PaP {names} was not granted, and goes to the IM as tailor-made.")
    relay_ready_legs(decision, dossier)


def release(decision: Decision, dossier: Dossier) -> None:
    """An offer in part; or a whole one again, if no IM has adapted it or PCS has turned it away."""
    if not (stage := stage_due(dossier, decision.corridor, decision.now)):
        raise Refusal(Code.OUTSIDE_WINDOW, "No offer of this dossier is due yet, so none can be released.")
    faults = holds_up(dossier, stage, decision.corridor)
    if not faults and (dossier.adapting or (dossier.publication and dossier.publication.error)):
        back_to_the_ims(dossier)
        dossier.adapting = False
        publish_offer(decision, dossier, stage)
        return
    if not faults:
        raise Refusal(Code.WRONG_STATE, "The offer is whole, so there is nothing to release in part.")
    if not merged(dossier):
        raise Refusal(Code.WRONG_STATE, "No leg has an offer yet, so there is nothing to release.")
    sent = len(decision.outgoing)
    publish_offer(decision, dossier, stage, faults)
    if len(decision.outgoing) == sent:
        raise Refusal(Code.WRONG_STATE, "This partial offer is already with the applicant.")


def relay_again(decision: Decision, dossier: Dossier, im: str) -> None:
    """The legs that an IM has turned down or not answered."""
    silent = lacking(dossier, Stage.DRAFT) if dossier.state in WITH_THE_IMS else []
    legs = [leg for leg in dossier.legs if leg.pr and im in ("", leg.im) and (leg.failure or leg in silent)]
    if not legs:
        raise Refusal(Code.WRONG_STATE, f"No leg of {im or 'this dossier'} is turned down or waits for an offer.")
    for leg in legs:
        if leg.failure and not leg.offers:
            # The IM never took the request, so to it this is no change but a new one.
            leg.relayed_at = None
        relay(decision, dossier, leg)


def note(decision: Decision, dossier: Dossier, text: str) -> None:
    """After allocation no message may come to end an IM's error, so the note that settles it does."""
    decision.record(dossier, text)
    for leg in dossier.legs if dossier.state in ALLOCATED else ():
        leg.failure = ""


def reject(decision: Decision, dossier: Dossier, reason: str) -> None:
    give_up(decision, dossier, State.REJECTED, Code.REJECTED, f"The request is rejected: {reason}")
