"""After every act before allocation: check the borders, and publish the offer if it is ready and due."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from msgspec.structs import replace

from gateway.domain.acts import Process, Step
from gateway.domain.calendar import start_of
from gateway.domain.closing import give_up
from gateway.domain.corridor import Corridor
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code
from gateway.domain.messages import lights
from gateway.domain.messages.findings import report_findings
from gateway.domain.messages.publications import PathForPcs, differs, for_pcs, numbered, send_path, with_remarks
from gateway.domain.messages.sending import notify
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.leg import Stage
from gateway.domain.model.publication import Publication
from gateway.domain.model.route import Route
from gateway.domain.model.states import TRANSITIONS, State, Trigger
from gateway.domain.offers.acceptance import allocate
from gateway.domain.timetable import borders
from gateway.domain.timetable.legs import describe
from gateway.domain.timetable.merging import merged_offer
from gateway.domain.timetable.segments import all_running, impossible, lacking


class Fault(NamedTuple):
    """Why an offer is not whole, and the sub-paths that it concerns. `awaited` is an offer that is simply to come."""

    text: str
    sub_paths: list[int]
    awaited: bool = False


def offer_times(dossier: Dossier, corridor: Corridor) -> dict[Stage, tuple[datetime, datetime]]:
    """For each offer of its process, from when it is published and when it is late."""
    calendar, rules = corridor.calendar(dossier.year), corridor.rules
    draft, final = calendar.start("draft_offer"), calendar.start("final_offer")
    # Nothing tells that a dossier's last route has come, so it is given a moment.
    settled = dossier.received + timedelta(seconds=rules.settle_seconds * corridor.pcs_conventions.by_sub_path)
    if dossier.process is Process.ANNUAL:
        return {Stage.DRAFT: (draft, draft), Stage.FINAL: (final, final)}
    if dossier.process is Process.LATE:
        return {Stage.FINAL: (max(final, settled), calendar.start("late_offer"))}
    if dossier.process is Process.STUDY:
        return {Stage.DRAFT: (dossier.received, dossier.received + _TIME_FOR_A_STUDY)}
    return {Stage.FINAL: (settled, start_of(dossier.days.first - timedelta(days=rules.ad_hoc_offer_days)))}


# No rule book sets a time. From then on a study shows as overdue.
_TIME_FOR_A_STUDY = timedelta(days=30)


def stage_due(dossier: Dossier, corridor: Corridor, now: datetime) -> Stage | None:
    due = [stage for stage, (opens, _) in offer_times(dossier, corridor).items() if opens <= now]
    return due[-1] if due else None


def review(decision: Decision, dossier: Dossier) -> None:
    corridor, cause = decision.corridor, decision.cause
    if dossier.state is State.FINAL_OFFERED and cause and cause.step is Step.ACCEPTANCE:
        # One comes for each of up to hundreds of paths, and none changes the offer.
        return
    lost = [Days.union(each.path.days for leg in r.legs for each in impossible(r, leg)) for r in dossier.routes]
    something_is_left = bool(dossier.days - Days.union(lost))
    for route, days in zip(dossier.routes, lost, strict=True):
        route.impossible = days if something_is_left else NO_DAYS
        route.findings = borders.check_offers(route, corridor)
    report_findings(decision, dossier)
    stage = stage_due(dossier, corridor, decision.now)
    if stage and not something_is_left and not _releases_in_part(corridor):
        route, leg = next((route, leg) for route in dossier.routes for leg in route.legs if impossible(route, leg))
        text = f"The request is rejected: {corridor.im_name(leg.im)} cannot build {describe(route, leg)} (3.4.19)."
        give_up(decision, dossier, Trigger.REJECT, text)
        return
    if corridor.pcs_conventions.by_sub_path and dossier.process is not Process.STUDY:
        _keep_pcs_up_to_date(decision, dossier, stage)
    if stage:
        _offer(decision, dossier, stage)


def _releases_in_part(corridor: Corridor) -> bool:
    return corridor.rules.release_partial_offers and not corridor.pcs_conventions.by_sub_path


def holds_up(dossier: Dossier, stage: Stage, corridor: Corridor) -> list[Fault]:
    """Why an offer of this stage is not whole."""
    faults = [fault for route in dossier.routes for fault in _faults(route, stage, corridor)]
    everywhere = list(range(len(dossier.request.sub_paths)))
    if dossier.request.pending and dossier.process is not Process.ANNUAL:
        faults.append(Fault("A further route of the request is not whole yet.", everywhere))
    return faults + [Fault(each.text, []) for each in dossier.incidents if each.kind is Attention.RED_LIGHT]


def _faults(route: Route, stage: Stage, corridor: Corridor) -> Iterator[Fault]:
    def concerned(start: float, end: float, days: Days) -> list[int]:
        return [each.sub_path for each in route.shares if each.start <= end and start <= each.end and each.days & days]

    missing = lacking(route, stage)
    for leg in route.legs:
        refused = bool(leg.failure or (not route.impossible and impossible(route, leg)))
        if leg in missing or refused:
            text = f"{corridor.im_name(leg.im)} has no {stage} offer for {describe(route, leg)}."
            yield Fault(text, [each.sub_path for each in route.shares_of(leg.span)], awaited=not refused)
    for finding in borders.blocking(route.findings):
        yield Fault(finding.text, concerned(*finding.stretch, finding.days) or concerned(*finding.stretch, route.days))


def paths_on_offer(dossier: Dossier, corridor: Corridor) -> list[PathForPcs]:
    paths = []
    for route in dossier.routes:
        own = for_pcs(route, merged_offer(route, corridor), corridor)
        paths += with_remarks(own, all_running(route), corridor)
    return paths


def is_drafting(dossier: Dossier) -> bool:
    """Whether it is an annual request whose draft offer has not been published."""
    published = dossier.publication and dossier.publication.step in (Step.DRAFT_OFFER, Step.FINAL_OFFER)
    return dossier.process is Process.ANNUAL and not published


def _keep_pcs_up_to_date(decision: Decision, dossier: Dossier, due: Stage | None) -> None:
    """PCS gets the paths as soon as the run is whole and harmonised, and a light for each territory."""
    corridor, is_annual = decision.corridor, dossier.process is Process.ANNUAL
    if is_annual:
        lights.release_to_elaboration(decision, dossier)
    final_faults = holds_up(dossier, Stage.FINAL, corridor)
    draft_faults = holds_up(dossier, Stage.DRAFT, corridor) if is_annual and final_faults else final_faults
    drafting = is_drafting(dossier) and (due is not Stage.FINAL or bool(final_faults))
    if not draft_faults and not dossier.pcs.adapting:
        paths = paths_on_offer(dossier, corridor)
        dossier.pcs.paths = lights.show(decision, dossier, paths, dossier.pcs.paths, drafting=drafting)
    faults = draft_faults if drafting else final_faults
    if not faults and not dossier.pcs.adapting:
        everywhere: dict[int, list[str]] = {n: [] for n in range(len(dossier.request.sub_paths))}
        lights.set_lights(decision, dossier, Step.GREEN_LIGHT, everywhere, drafting=drafting)
    texts: dict[int, list[str]] = {}
    # Between the draft and the final offer, a final timetable that is still to come is no news.
    is_early = is_annual and not drafting and due is not Stage.FINAL and not draft_faults
    for fault in faults:
        for sub_path in fault.sub_paths:
            if not (fault.awaited and is_early) or lights.is_green(dossier, sub_path, drafting):
                texts.setdefault(sub_path, []).append(fault.text)
    lights.set_lights(decision, dossier, Step.YELLOW_LIGHT, texts, drafting=drafting)


def _offer(decision: Decision, dossier: Dossier, stage: Stage) -> None:
    corridor = decision.corridor
    faults = [fault.text for fault in holds_up(dossier, stage, corridor)]
    is_late = decision.now >= offer_times(dossier, corridor)[stage][1]
    if not faults:
        if not dossier.pcs.adapting:
            publish_offer(decision, dossier, stage)
    elif _releases_in_part(corridor) and is_late and paths_on_offer(dossier, corridor):
        publish_offer(decision, dossier, stage, faults)
    elif dossier.final_offer_at:
        recall(decision, dossier, faults[0])
    elif is_drafting(dossier) and not holds_up(dossier, Stage.DRAFT, corridor):
        publish_offer(decision, dossier, Stage.DRAFT)


def recall(decision: Decision, dossier: Dossier, why: str) -> None:
    """Where PCS has lights, a yellow one tells the applicants."""
    text = f"The offer is recalled, and a new one will follow. {why}"
    if decision.corridor.pcs_conventions.by_sub_path:
        decision.record(dossier, text, Code.OFFER_RECALLED)
    elif dossier.final_offer_at:
        notify(decision, dossier, Code.OFFER_RECALLED, text)
    back_to_the_ims(dossier)


def back_to_the_ims(dossier: Dossier) -> None:
    if dossier.can(Trigger.RECALL):
        dossier.move(Trigger.RECALL)
    if not dossier.uses:
        dossier.move(Trigger.FORWARD)
    dossier.final_offer_at = None
    if dossier.publication:
        dossier.publication.answer_by, dossier.publication.error = None, ""


def publish_offer(decision: Decision, dossier: Dossier, stage: Stage, faults: list[str] | None = None) -> None:
    """With `faults` it is a partial offer, which cannot be accepted. A study's result needs no answer."""
    corridor, before, partial = decision.corridor, dossier.publication, bool(faults)
    is_study, by_sub_path = dossier.process is Process.STUDY, corridor.pcs_conventions.by_sub_path
    step = Step.DRAFT_OFFER if stage is Stage.DRAFT and not is_study else Step.FINAL_OFFER
    trigger = Trigger.RETURN_STUDY if is_study else Trigger.OFFER_DRAFT if stage is Stage.DRAFT else Trigger.OFFER_FINAL
    calendar, paths = corridor.calendar(dossier.year), paths_on_offer(dossier, corridor)
    # Once observations have closed, revised times wait for the final offer. PCS by sub-path has had them already.
    waits = step is Step.DRAFT_OFFER and (by_sub_path or decision.now >= calendar.end("observations_end"))
    is_out = dossier.state is TRANSITIONS[trigger][1] and before is not None and before.partial == partial
    if is_out and before and (waits or not differs(before.paths, paths)):
        return
    answer_by = None
    if stage is Stage.FINAL and not partial:
        answer_by = corridor.last_day_to_answer(decision.now)
        if dossier.process is Process.ANNUAL:
            answer_by = max(answer_by, calendar.dates["acceptance_end"])
    dossier.move(trigger)
    dossier.final_offer_at = decision.now if answer_by else None

    published, unused = numbered(decision, dossier, paths, dossier.pcs.paths or (before.paths if before else []))
    published = [replace(each, partial=partial) for each in published]
    lost = [f"The runs of {route.impossible} cannot be built." for route in dossier.routes if route.impossible]
    pre_accepted = all(message.pre_accepted for message in dossier.messages)
    texts = [*lost, *([f"Accept or reject by {answer_by}."] if answer_by and not pre_accepted else [])]
    for n, (each, entry) in enumerate(zip(paths, published, strict=True)):
        # PCS has the paths already, and one message sends the whole dossier to the applicants.
        if not dossier.pcs.paths or n == 0:
            own = each._replace(texts=(*(faults or ()), *each.texts))
            send_path(decision, dossier, step, own, entry.pa, replaced=unused, texts=texts, partial=partial)
        what = "result of the study" if is_study else step.replace("_", " ")
        decision.record(dossier, f"Published the {'partial ' * partial}{what} {entry.pa} for {entry.days}.")
    repeated = before is not None and before.step is step
    dossier.publication = Publication(step, decision.now, published, answer_by, partial=partial, repeated=repeated)
    if answer_by and pre_accepted:
        allocate(decision, dossier, dossier.publication.days, "The request was pre-accepted.")
