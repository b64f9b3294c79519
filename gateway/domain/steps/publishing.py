"""After every change: check the borders, tell the IMs what to mend, and publish what is ready and due."""

from collections import defaultdict
from datetime import datetime, timedelta
from hashlib import blake2b

from gateway.domain.acts import Process, Step
from gateway.domain.calendar import start_of
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.dossier import ALLOCATED, WITH_THE_IMS, Dossier, State
from gateway.domain.errors import Code, Problem
from gateway.domain.findings import Finding
from gateway.domain.leg import Origin, Stage
from gateway.domain.steps.allocating import allocate
from gateway.domain.steps.closing import give_up
from gateway.domain.steps.publications import differs, publish
from gateway.domain.steps.relay import describe
from gateway.domain.steps.sending import notify, warn_im
from gateway.domain.timetable import borders
from gateway.domain.timetable.merging import merged
from gateway.domain.timetable.offers import lacking

_PUBLISHED_AS = {
    Stage.DRAFT: (Step.DRAFT_OFFER, State.DRAFT_OFFERED),
    Stage.FINAL: (Step.FINAL_OFFER, State.FINAL_OFFERED),
}


def offer_times(dossier: Dossier, corridor: Corridor) -> dict[Stage, tuple[datetime, datetime]]:
    """For each offer of its process, from when it is published and when it is late."""
    calendar = corridor.calendar(dossier.year)
    draft, final = calendar.start("draft_offer"), calendar.start("final_offer")
    if dossier.process is Process.ANNUAL:
        return {Stage.DRAFT: (draft, draft), Stage.FINAL: (final, final)}
    if dossier.process is Process.LATE:
        return {Stage.FINAL: (final, calendar.start("late_offer"))}
    last_day = dossier.run.days.first - timedelta(days=corridor.rules.ad_hoc_offer_days)
    return {Stage.FINAL: (dossier.received, start_of(last_day))}


def stage_due(dossier: Dossier, corridor: Corridor, now: datetime) -> Stage | None:
    due = [stage for stage, (opens, _) in offer_times(dossier, corridor).items() if opens <= now]
    return due[-1] if due else None


def review(decision: Decision, dossier: Dossier) -> None:
    dossier.reviewed = decision.now
    if dossier.state not in WITH_THE_IMS | ALLOCATED:
        return
    _check_borders(decision, dossier)
    if dossier.state in WITH_THE_IMS and (stage := stage_due(dossier, decision.corridor, decision.now)):
        _offer(decision, dossier, stage)
    if dossier.state is State.ALLOCATED and not holds_up(dossier, Stage.BOOKED, decision.corridor):
        dossier.state = State.BOOKED
        publish_booking(decision, dossier)
    if dossier.state in ALLOCATED:
        _offer_change(decision, dossier)


def holds_up(dossier: Dossier, stage: Stage, corridor: Corridor) -> list[str]:
    """Why an offer of this stage is not whole."""
    missing = (
        f"{corridor.im_name(leg.im)} has no {stage} offer for {describe(dossier, leg)}."
        for leg in lacking(dossier, stage)
    )
    return [*missing, *(finding.text for finding in borders.blocking(dossier.findings))]


def _check_borders(decision: Decision, dossier: Dossier) -> None:
    was_blocked = bool(borders.blocking(dossier.findings))
    dossier.findings = borders.check(dossier, decision.corridor)
    current = {_signature(finding): finding for finding in borders.blocking(dossier.findings)}
    untold: dict[tuple[int, str], list[Finding]] = defaultdict(list)
    for signature, finding in current.items():
        if signature not in dossier.told:
            decision.record(dossier, finding.text, finding.code)
            untold[finding.leg, str(finding.pa)].append(finding)
    dossier.told = list(current)
    for first, *others in untold.values():
        legs = [leg for leg in dossier.legs if leg.start == first.leg]
        leg = next((leg for leg in legs if any(offer.pa == first.pa for offer in leg.offers)), legs[0])
        problems = [Problem(each.code, each.text, "PathInformation") for each in (first, *others)]
        warn_im(decision, dossier, leg, problems, first.pa, first.message)
    if was_blocked and not current:
        decision.record(dossier, "The findings are mended.")


def _signature(finding: Finding) -> str:
    """An IM hears of a fault once for each offer that has it."""
    offer = finding.message.identifier if finding.message else ""
    return blake2b(f"{offer} {finding.text}".encode(), digest_size=8).hexdigest()


def _offer(decision: Decision, dossier: Dossier, stage: Stage) -> None:
    corridor = decision.corridor
    faults = holds_up(dossier, stage, corridor)
    in_part = corridor.rules.release_partial_offers
    if not faults:
        if not dossier.adapting:
            publish_offer(decision, dossier, stage)
    elif (failed := next((leg for leg in dossier.legs if leg.impossible), None)) and not in_part:
        text = (
            f"The request is rejected: {corridor.im_name(failed.im)} cannot build {describe(dossier, failed)} (3.4.19)."
        )
        give_up(decision, dossier, State.REJECTED, Code.REJECTED, text)
    elif in_part and decision.now >= offer_times(dossier, corridor)[stage][1] and merged(dossier):
        publish_offer(decision, dossier, stage, faults)
    elif dossier.final_offer_at:
        notify(
            decision,
            dossier,
            Code.OFFER_RECALLED,
            f"The offer is recalled, and a new one will follow. {faults[0]}",
        )
        back_to_the_ims(dossier)
    elif dossier.process is Process.ANNUAL and not dossier.publication and not holds_up(dossier, Stage.DRAFT, corridor):
        publish_offer(decision, dossier, Stage.DRAFT)


def back_to_the_ims(dossier: Dossier) -> None:
    dossier.state = State.ELABORATION if dossier.uses else State.FORWARDED
    dossier.final_offer_at = None
    if dossier.publication:
        dossier.publication.answer_by, dossier.publication.error = None, ""


def publish_offer(decision: Decision, dossier: Dossier, stage: Stage, faults: list[str] | None = None) -> None:
    """With `faults` it is a partial offer, which cannot be accepted."""
    step, state = _PUBLISHED_AS[stage]
    calendar, before = decision.corridor.calendar(dossier.year), dossier.publication
    paths, partial = merged(dossier), bool(faults)
    # Once observations have closed, revised times wait for the final offer.
    waits = stage is Stage.DRAFT and decision.now >= calendar.end("observations_end")
    if dossier.state is state and before and before.partial == partial and (waits or not differs(before, paths)):
        return
    answer_by = None
    if stage is Stage.FINAL and not partial:
        answer_by = decision.corridor.last_day_to_answer(decision.now)
        if dossier.process is Process.ANNUAL:
            answer_by = max(answer_by, calendar.dates["acceptance_end"])
    dossier.state, dossier.final_offer_at = state, decision.now if answer_by else None
    dossier.publication = publish(decision, dossier, step, paths, before, answer_by=answer_by, faults=faults or ())
    if answer_by and all(message.pre_accepted for message in dossier.messages):
        allocate(decision, dossier, dossier.run.days, "The request was pre-accepted.")


def publish_booking(decision: Decision, dossier: Dossier) -> None:
    """What the IMs have booked is a fact, so a change is told even while its borders do not meet."""
    taken_back = Days.union(leg.change.unavailable for leg in dossier.legs if leg.change)
    paths = [path.on(days) for path in merged(dossier, with_change=False) if (days := path.days - taken_back)]
    dossier.publication = publish(decision, dossier, Step.BOOKED, paths, dossier.publication)


def _offer_change(decision: Decision, dossier: Dossier) -> None:
    """A change made in a national tool is answered there, so PCS gets no offer for it."""
    changes = [
        leg.change
        for leg in dossier.legs
        if leg.change and not leg.change.accepted and leg.change.origin is not Origin.NATIONAL_TOOL
    ]
    complete = all(
        change.offers and (change.origin is Origin.IM or change.days <= Days.union(o.path.days for o in change.offers))
        for change in changes
    )
    if not changes or not complete or borders.blocking(dossier.findings):
        if dossier.change_offer and changes:
            notify(
                decision,
                dossier,
                Code.OFFER_RECALLED,
                "The offer for the change is recalled; a new one will follow.",
            )
        dossier.change_offer = None
        return
    days = Days.union(offer.path.days for change in changes for offer in change.offers)
    paths = [path.on(path.days & days) for path in merged(dossier) if path.days & days]
    if paths and (not dossier.change_offer or differs(dossier.change_offer, paths)):
        step = Step.ALTERATION_OFFER if all(change.origin is Origin.IM for change in changes) else Step.FINAL_OFFER
        answer_by = decision.corridor.last_day_to_answer(decision.now)
        dossier.change_offer = publish(decision, dossier, step, paths, dossier.change_offer, answer_by=answer_by)
