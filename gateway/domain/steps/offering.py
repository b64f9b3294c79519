"""What an IM says about its leg: an offer or a booking."""

from msgspec.structs import replace

from gateway.domain.acts import REPLACES, Act, Step
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.dossier import ALLOCATED, RELAYED, Dossier, State
from gateway.domain.errors import Code, Problem, Refusal
from gateway.domain.leg import Change, Leg, Offer, Origin, Stage
from gateway.domain.steps.addressing import leg_of
from gateway.domain.steps.closing import require_state
from gateway.domain.steps.publishing import publish_booking, review
from gateway.domain.steps.relay import describe
from gateway.domain.steps.sending import warn_im
from gateway.domain.timetable.assembly import on_reference, path_of
from gateway.domain.timetable.borders import blocking

_FINAL_FOR_DRAFT = "1012"


def offer(decision: Decision, dossier: Dossier, act: Act) -> None:
    leg = leg_of(dossier, act, decision.corridor)
    mends = leg.change or blocking(dossier.findings) or any(each.change for each in dossier.legs)
    if act.step is Step.ALTERATION_OFFER or (dossier.state in ALLOCATED and (mends or act.modifies)):
        _offer_for_a_change(decision, dossier, leg, act)
        return
    require_state(dossier, RELAYED, "An offer")
    if not leg.pr:
        raise Refusal(Code.WRONG_STATE, f"You have not been asked for {describe(dossier, leg)} yet.", "Identifiers")
    stage = Stage.FINAL if act.step is Step.FINAL_OFFER else Stage.DRAFT
    if _take(decision, dossier, leg, act, stage, leg.offers):
        leg.failure, leg.impossible, dossier.adapting = "", False, False


def _offer_for_a_change(decision: Decision, dossier: Dossier, leg: Leg, act: Act) -> None:
    require_state(dossier, ALLOCATED, "An alteration")
    change = leg.change or Change(Origin.IM, Days(), decision.now)
    if taken := _take(decision, dossier, leg, act, Stage.PROPOSED, change.offers):
        change.days |= taken.path.days & leg.days
        leg.change, change.accepted, leg.failure = change, False, ""


def booked(decision: Decision, dossier: Dossier, act: Act) -> None:
    leg = leg_of(dossier, act, decision.corridor)
    require_state(dossier, ALLOCATED, "A booking")
    if not (taken := _take(decision, dossier, leg, act, Stage.BOOKED, leg.offers)):
        return
    leg.failure = ""
    if change := leg.change:
        # An IM may book the unchanged days again, which settles nothing about the others.
        change.days -= taken.path.days
        change.unavailable &= change.days
        if change.days == change.unavailable and not change.accepted:
            change.origin = Origin.IM
        change.offers = [each for each in change.offers if each.path.days & change.days]
        leg.change = change if change.days else None
    if dossier.state is State.BOOKED:
        review(decision, dossier)
        if not any(each.change and each.change.accepted for each in dossier.legs):
            publish_booking(decision, dossier)


def keep_offer(
    dossier: Dossier, leg: Leg, act: Act, stage: Stage, offers: list[Offer], corridor: Corridor
) -> Offer | None:
    """Put an offer among `offers`, unless the IM has already sent a later one under the same PA."""
    pa = next((each for each in act.named("PA") if each.company != corridor.company), None)
    earlier = next((each for each in offers if str(each.pa) == str(pa)), None)
    if earlier and earlier.message and act.sent_at and act.sent_at < earlier.message.sent_at:
        return None
    path = on_reference(path_of(act), dossier.run, leg.days, leg.start)
    if act.parameters:
        # At its first location they stay this IM's in the merged offer.
        first = replace(path.origin, parameters=path.origin.parameters + act.parameters)
        path = replace(path, locations=(first, *path.locations[1:]))
    replaced = [each.identifier for each in act.related if each.reason in (REPLACES, _FINAL_FOR_DRAFT)]
    replaced += earlier.supersedes if earlier else ()
    offers[:] = [each for each in offers if each is not earlier]
    offers.append(Offer(stage, path, pa, act.reference, tuple(dict.fromkeys(replaced)), act.texts))
    return offers[-1]


def _take(decision: Decision, dossier: Dossier, leg: Leg, act: Act, stage: Stage, offers: list[Offer]) -> Offer | None:
    if taken := keep_offer(dossier, leg, act, stage, offers, decision.corridor):
        what = {Stage.BOOKED: "Booked", Stage.PROPOSED: "Change offered for"}.get(stage, f"{stage.title()} offer for")
        decision.record(dossier, f"{what} {describe(dossier, leg)} on {taken.path.days}.")
    else:
        text = f"The offer of {act.sent_at} has no effect: a later one under the same PA came first."
        decision.record(dossier, text, Code.SUPERSEDED)
        warn_im(decision, dossier, leg, [Problem(Code.SUPERSEDED, text)], act.planned("PA"))
    return taken
