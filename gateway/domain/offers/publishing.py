"""After every act before allocation: check the borders, and publish the offer if it is ready and due."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

from gateway.domain.acts import Process, Step
from gateway.domain.calendar import start_of
from gateway.domain.closing import give_up
from gateway.domain.corridor import Corridor
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code
from gateway.domain.messages.findings import report_findings
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Said
from gateway.domain.model.pcs import PcsPath, PcsPhase
from gateway.domain.model.publication import Publication
from gateway.domain.model.states import TRANSITIONS, State, Trigger
from gateway.domain.offers.acceptance import allocate
from gateway.domain.offers.changed_offers import report_changed_offers
from gateway.domain.pcs import pcs_of, view_of
from gateway.domain.pcs.phases import is_drafting
from gateway.domain.pcs.view import PcsView
from gateway.domain.spans import days_of
from gateway.domain.timetable.borders import check_offers
from gateway.domain.timetable.legs import describe
from gateway.domain.timetable.readiness import holds_up
from gateway.domain.timetable.segments import impossible

# No rule book sets a time. From then on a study shows as overdue.
_TIME_FOR_A_STUDY = timedelta(days=30)
# One of these comes for each of up to hundreds of paths, and none changes the offer.
_SAID_FOR_EACH_PATH = {
    (State.DRAFT_OFFERED, Step.DRAFT_PUBLISHED),
    (State.FINAL_OFFERED, Step.FINAL_PUBLISHED),
    (State.FINAL_OFFERED, Step.ACCEPTANCE),
}


def offer_times(dossier: Dossier, corridor: Corridor) -> dict[Said, tuple[datetime, datetime]]:
    """Return, for each offer of its process, from when it is published and when it is late."""
    calendar, rules = corridor.calendar(dossier.year), corridor.rules
    draft, final = calendar.start("draft_offer"), calendar.start("final_offer")
    # Nothing tells that a dossier's last route has come, so it is given a moment.
    settled = dossier.received + timedelta(seconds=rules.settle_seconds * view_of(corridor).speaks_path_by_path)
    if dossier.process is Process.ANNUAL:
        return {Said.DRAFT: (draft, draft), Said.FINAL: (final, final)}
    if dossier.process is Process.LATE:
        return {Said.FINAL: (max(final, settled), calendar.start("late_offer"))}
    if dossier.process is Process.STUDY:
        return {Said.DRAFT: (dossier.received, dossier.received + _TIME_FOR_A_STUDY)}
    return {Said.FINAL: (settled, start_of(dossier.days.first - timedelta(days=rules.ad_hoc_offer_days)))}


def stage_due(dossier: Dossier, corridor: Corridor, now: datetime) -> Said | None:
    due = [stage for stage, (opens, _) in offer_times(dossier, corridor).items() if opens <= now]
    return due[-1] if due else None


def review(decision: Decision, dossier: Dossier) -> None:
    corridor, cause, pcs = decision.corridor, decision.cause, pcs_of(decision, dossier)
    if cause and (dossier.state, cause.step) in _SAID_FOR_EACH_PATH:
        return
    follow_pcs(decision, dossier)
    if dossier.allocated_at:
        return
    lost = [days_of(each for leg in route.legs for each in impossible(route, leg)) for route in dossier.routes]
    something_is_left = bool(dossier.days - Days.union(lost))
    for route, days in zip(dossier.routes, lost, strict=True):
        route.impossible = days if something_is_left else NO_DAYS
        route.findings = check_offers(route, corridor)
    report_findings(decision, dossier)
    stage = stage_due(dossier, corridor, decision.now)
    releases_in_part = corridor.rules.release_partial_offers and pcs.takes_objections
    if stage and not something_is_left and not releases_in_part:
        route, leg = next((route, leg) for route in dossier.routes for leg in route.legs if impossible(route, leg))
        text = f"The request is rejected: {corridor.im_name(leg.im)} cannot build {describe(route, leg)} (3.4.19)."
        give_up(decision, dossier, Trigger.REJECT, text)
        return
    pcs.prepare(stage)
    if stage and pcs.takes(Step.FINAL_OFFER):
        _offer(pcs, stage, releases_in_part and decision.now >= offer_times(dossier, corridor)[stage][1])
    elif dossier.pcs.phase is PcsPhase.ACCEPTANCE:
        report_changed_offers(pcs)


def _offer(pcs: PcsView, stage: Said, even_in_part: bool) -> None:
    dossier = pcs.dossier
    faults = [fault.text for fault in holds_up(dossier, stage, pcs.corridor)]
    if not faults:
        if not dossier.request.adapting:
            publish_offer(pcs, stage)
    elif even_in_part and pcs.on_offer:
        publish_offer(pcs, stage, faults)
    elif dossier.final_offer_at:
        recall(pcs.decision, dossier, faults[0])
    elif is_drafting(dossier) and not holds_up(dossier, Said.DRAFT, pcs.corridor):
        publish_offer(pcs, Said.DRAFT)


def recall(decision: Decision, dossier: Dossier, why: str) -> None:
    """Take the offer back, unless PCS has it in a phase that does not allow that."""
    if dossier.can(Trigger.RECALL) and dossier.pcs.phase in (
        PcsPhase.REQUEST,
        PcsPhase.ELABORATION,
        PcsPhase.POST_PROCESSING,
    ):
        pcs_of(decision, dossier).recall(f"The offer is recalled, and a new one will follow. {why}")
        back_to_the_ims(dossier)


def back_to_the_ims(dossier: Dossier) -> None:
    if dossier.can(Trigger.RECALL):
        dossier.move(Trigger.RECALL)
    if not dossier.uses:
        dossier.move(Trigger.FORWARD)
    dossier.final_offer_at = None
    dossier.end_incidents(code=Code.OFFER_CHANGED)
    if dossier.publication:
        dossier.publication.answer_by = None


def publish_offer(pcs: PcsView, stage: Said, faults: Sequence[str] = ()) -> None:
    """Send the offer, unless the applicants have it. With `faults` it is partial, and cannot be accepted."""
    dossier, before = pcs.dossier, pcs.dossier.publication
    step, trigger = _step_of(dossier, stage)
    if (
        dossier.state is TRANSITIONS[trigger][1]
        and before
        and before.partial == bool(faults)
        and pcs.has_published(step)
    ):
        return
    if pcs.takes(step):
        lost = [f"The runs of {route.impossible} cannot be built." for route in dossier.routes if route.impossible]
        last_day = None if faults or dossier.request.is_pre_accepted else _last_day(pcs, stage)
        _published(pcs, stage, pcs.publish(step, faults, lost + [f"Accept or reject by {last_day}."] * bool(last_day)))
    elif dossier.can(trigger):
        # The draft has been out, and its changes wait for the final offer.
        dossier.move(trigger)


def follow_pcs(decision: Decision, dossier: Dossier) -> None:
    """Take over an offer that PCS has published by itself, as it does when all lights are green."""
    phase = dossier.pcs.phase
    if phase is PcsPhase.ACCEPTANCE and dossier.state is not State.FINAL_OFFERED:
        stage = Said.FINAL
    elif phase is PcsPhase.OBSERVATIONS and is_drafting(dossier):
        stage = Said.DRAFT
    else:
        return
    if dossier.can(_step_of(dossier, stage)[1]) and (paths := dossier.pcs.standing):
        dossier.request.adapting = False
        _published(pcs := pcs_of(decision, dossier), stage, paths, by_pcs=True)
        if dossier.state is State.FINAL_OFFERED:
            report_changed_offers(pcs)


def _step_of(dossier: Dossier, stage: Said) -> tuple[Step, Trigger]:
    """Return the message and the trigger of an offer. A study's result goes as a final one, and needs no answer."""
    if dossier.process is Process.STUDY:
        return Step.FINAL_OFFER, Trigger.RETURN_STUDY
    return (Step.DRAFT_OFFER, Trigger.OFFER_DRAFT) if stage is Said.DRAFT else (Step.FINAL_OFFER, Trigger.OFFER_FINAL)


def _last_day(pcs: PcsView, stage: Said) -> date | None:
    if stage is not Said.FINAL:
        return None
    last_day, calendar = pcs.corridor.last_day_to_answer(pcs.decision.now), pcs.corridor.calendar(pcs.dossier.year)
    return max(last_day, calendar.dates["acceptance_end"]) if pcs.dossier.process is Process.ANNUAL else last_day


def _published(pcs: PcsView, stage: Said, paths: list[PcsPath], by_pcs: bool = False) -> None:
    decision, dossier, partial = pcs.decision, pcs.dossier, any(each.partial for each in paths)
    (step, trigger), answer_by = _step_of(dossier, stage), None if partial else _last_day(pcs, stage)
    dossier.move(trigger)
    dossier.final_offer_at = decision.now if answer_by else None
    what = "partial " * partial + ("result of the study" if trigger is Trigger.RETURN_STUDY else step.replace("_", " "))
    for path in paths:
        decision.record(dossier, f"Published the {what} {path.pa} for {path.days}.")
    # What PCS has published by itself, it has answers to at once.
    repeated = not by_pcs and dossier.publication is not None and dossier.publication.step is step
    recorded = [each.recorded(hops=(), message="") for each in paths]
    dossier.publication = Publication(step, decision.now, recorded, answer_by, partial, repeated)
    if answer_by and dossier.request.is_pre_accepted:
        if dossier.pcs.phase is PcsPhase.ACCEPTANCE:
            dossier.pcs.enter(PcsPhase.ACTIVE_TIMETABLE)
        allocate(decision, dossier, dossier.publication.days, "The request was pre-accepted.")
