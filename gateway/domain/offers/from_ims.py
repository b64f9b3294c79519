"""What an IM says about its leg before allocation: an offer, its withdrawal, or that the leg cannot be built."""

from msgspec.structs import replace

from gateway.domain.acts import Act, Step
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Refusal
from gateway.domain.messages.addressing import leg_of, own_pa
from gateway.domain.messages.offered import has_offered, offer_in
from gateway.domain.messages.sending import notify, superseded
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Leg, Said, Statement
from gateway.domain.model.route import Route
from gateway.domain.model.states import PENDING, RELAYED
from gateway.domain.spans import days_of
from gateway.domain.timetable.legs import describe, requested
from gateway.domain.timetable.reference import on_reference, path_of
from gateway.domain.timetable.segments import impossible, stand_in


def _relayed_leg(decision: Decision, dossier: Dossier, act: Act, what: str) -> tuple[Route, Leg]:
    route, leg = leg_of(dossier, act, decision.corridor)
    dossier.require(PENDING if leg.pr else RELAYED, what)
    if not leg.pr:
        raise Refusal(Code.WRONG_STATE, f"You have not been asked for {describe(route, leg)} yet.", "Identifiers")
    return route, leg


def offer(decision: Decision, dossier: Dossier, act: Act) -> None:
    route, leg = _relayed_leg(decision, dossier, act, "An offer")
    stage = Said.FINAL if act.step is Step.FINAL_OFFER else Said.DRAFT
    # Where the clock stands still, as a sandbox's does, a new offer can have the time of the last one.
    is_repeat = has_offered(leg, act, decision.corridor) and decision.written_at < decision.now.replace(microsecond=0)
    if taken := keep_offer(route, leg, act, stage, decision.corridor):
        decision.record(dossier, f"{stage.title()} offer for {describe(route, leg)} on {taken.days}.")
        if not is_repeat:
            leg.failure, dossier.request.adapting = "", False
    else:
        text = f"The offer of {act.sent_at} has no effect: a later one under the same PA came first."
        superseded(decision, dossier, route, leg, text)


def keep_offer(route: Route, leg: Leg, act: Act, stage: Said, corridor: Corridor) -> Statement | None:
    """Put an offer among the leg's, unless the IM has already said something later under the same PA."""
    path = on_reference(path_of(act), route.run, leg.days, leg.start)
    new = offer_in(act, leg, path, requested(route.run, leg).locations, stage, leg.pap, corridor, whole=True)
    earlier = next(
        (each for each in leg.offers if each.said is not Said.IMPOSSIBLE and str(each.pa) == str(new.pa)), None
    )
    if earlier and act.sent_at and earlier.is_newer_than(act.sent_at):
        return None
    if earlier:
        new = replace(new, supersedes=tuple(dict.fromkeys(new.supersedes + earlier.supersedes)))
    leg.statements = [*(each for each in leg.statements if each is not earlier), new]
    return new


def offer_withdrawn(decision: Decision, dossier: Dossier, act: Act) -> None:
    """Ours is then recalled, because the leg lacks an offer."""
    if dossier.state not in PENDING:
        decision.record(dossier, "The IM has withdrawn its offer for the closed request.")
        return
    route, leg = _relayed_leg(decision, dossier, act, "Withdrawing an offer")
    pa = own_pa(act, decision.corridor)
    own = [each for each in leg.offers if each.said is not Said.IMPOSSIBLE and (not pa or str(each.pa) == str(pa))]
    if any(each.is_newer_than(decision.written_at) for each in own):
        superseded(
            decision, dossier, route, leg, f"The withdrawal of {act.sent_at} has no effect: a later offer came first."
        )
        return
    # It may have overtaken the offer, so it is kept even for a PA that is not known.
    leg.forget(own)
    for each in own or [stand_in(route, leg, leg.days, pa=pa)]:
        leg.statements.append(replace(each, said=Said.WITHDRAWN, message=act.reference, at=act.sent_at))
    decision.record(dossier, " ".join([f"The offer for {describe(route, leg)} is withdrawn.", *act.texts]))


def cannot_build(decision: Decision, dossier: Dossier, act: Act) -> None:
    route, leg = _relayed_leg(decision, dossier, act, "Turning a leg down")
    days = on_reference(act.path, route.run, leg.days, leg.start).days & leg.days if act.path else leg.days
    mark_impossible(decision, dossier, route, leg, days or leg.days, " ".join(act.texts) or "No reason was given.")


def mark_impossible(decision: Decision, dossier: Dossier, route: Route, leg: Leg, days: Days, reason: str) -> None:
    """The other days can still be offered, accepted and booked."""
    known = days_of(impossible(route, leg))
    source = {"message": decision.cause.reference, "at": decision.cause.sent_at} if decision.cause else {}
    leg.statements.append(stand_in(route, leg, days, Said.IMPOSSIBLE, texts=(reason,), **source))
    if news := days_of(impossible(route, leg)) - known:
        when = "" if news == leg.days else f" for the runs of {news}"
        text = f"{decision.corridor.im_name(leg.im)} cannot build {describe(route, leg)}{when}. {reason}"
        notify(decision, dossier, Code.CANNOT_BE_BUILT, text)
    else:
        decision.record(dossier, f"An older or repeated message says that {describe(route, leg)} cannot be built.")
