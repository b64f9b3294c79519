"""After every act on an allocated dossier: what follows for the IMs, the borders, PCS and the capacity."""

from collections.abc import Iterator, Sequence
from typing import Any

from gateway.domain.acts import Step
from gateway.domain.allocation.capacity import hold
from gateway.domain.changes.answers import accept
from gateway.domain.changes.booked_paths import tell_booked
from gateway.domain.changes.lifecycle import answer_the_ims
from gateway.domain.changes.taking_back import make_cuts_final
from gateway.domain.corridor import Corridor
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code
from gateway.domain.messages import lights
from gateway.domain.messages.findings import report_findings
from gateway.domain.messages.publications import PathForPcs, for_pcs, numbered, send_path, with_remarks
from gateway.domain.messages.sending import notify, to_pcs
from gateway.domain.model.change import Change, ChangeKind, Origin
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Stage
from gateway.domain.model.publication import Publication, Published
from gateway.domain.model.route import Route
from gateway.domain.model.states import CHANGING, DayState, DayTrigger, State, Trigger
from gateway.domain.timetable.borders import blocking, check_paths
from gateway.domain.timetable.changing import Choice, agreed, proposed, with_changes, without_unoffered
from gateway.domain.timetable.merging import merged
from gateway.domain.timetable.segments import Segment, all_running, lacking, running


def review(decision: Decision, dossier: Dossier) -> None:
    for route in dossier.routes:
        for change in route.open_changes(ChangeKind.MODIFICATION, ChangeKind.ALTERATION):
            if change.origin is not Origin.NATIONAL_TOOL:
                _offer(decision, dossier, route, change)
        answer_the_ims(decision, dossier, route)
        make_cuts_final(decision, dossier, route)
        segments = without_unoffered(route, with_changes(route, proposed))
        route.findings = check_paths(route, segments, decision.corridor, route.days)
        for leg in route.legs:
            if leg.failure and not running(route, leg):
                leg.failure = ""
    report_findings(decision, dossier)
    _move(dossier)
    if dossier.state is State.BOOKED:
        tell_booked(decision, dossier)
    hold(decision, dossier)


def _move(dossier: Dossier) -> None:
    runs = any(all_running(route) or any(each.days_in(*CHANGING) for each in route.changes) for route in dossier.routes)
    if dossier.can(trigger := Trigger.REINSTATE if runs else Trigger.CANCEL):
        dossier.move(trigger)
    if dossier.can(Trigger.BOOK) and not any(lacking(route, Stage.BOOKED) for route in dossier.routes):
        dossier.move(Trigger.BOOK)


def _offer(decision: Decision, dossier: Dossier, route: Route, change: Change) -> None:
    """Recall what no longer holds, and offer what is ready. A modification is offered when all its days are."""
    recalled = change.move(DayTrigger.RECALL, change.revised, decision.now)
    route.untold |= recalled
    change.revised = NO_DAYS
    waiting, offered = change.days_in(DayState.AWAITS_OFFER), change.days_in(DayState.OFFERED)
    timetables = list(fitting(route, change, waiting | offered, decision.corridor))
    fits = Days.union(days for days, _ in timetables)
    recalled |= change.move(DayTrigger.RECALL, offered - fits, decision.now)
    ready = (
        waiting & fits
        if change.kind is ChangeKind.ALTERATION or change.days_in(DayState.AWAITS_OFFER) <= fits
        else NO_DAYS
    )
    if ready:
        _publish(decision, dossier, route, change, [(days & ready, own) for days, own in timetables if days & ready])
    if recalled := recalled - ready:
        text = f"The offer for the {change.words} is recalled for the runs of {recalled}; a new one will follow."
        if not decision.corridor.pcs_conventions.by_sub_path:
            notify(decision, dossier, Code.OFFER_RECALLED, text)
            return
        decision.record(dossier, text, Code.OFFER_RECALLED)
        for sub_path in dict.fromkeys(path.sub_path for path in change.past if path.days & recalled):
            to_pcs(decision, dossier, Step.YELLOW_LIGHT, sub_path=sub_path, pr=change.pr, texts=(text,), modifies=True)


def fitting(route: Route, change: Change, days: Days, corridor: Corridor) -> Iterator[tuple[Days, list[Segment]]]:
    """The days on which every IM has offered and the borders meet, with the timetable in which they do.

    The change is first tried on what is booked or agreed. The days that fail are tried with all open changes,
    because two changes may each move one side of a border.
    """

    def alone(each: Change) -> Days:
        return proposed(each) if each is change else agreed(each)

    days -= Days.union(part.span.days - part.offered - part.booked for part in change.parts)
    own = change.spans_with_offers
    choices: tuple[Choice, ...] = alone, proposed
    for choice in choices:
        if not days:
            return
        segments = with_changes(route, choice, on_top=change)
        faults = Days.union(
            finding.days
            for finding in blocking(check_paths(route, segments, corridor, days))
            if any(map(finding.touches, own))
        )
        yield days - faults, segments
        days &= faults


def _publish(
    decision: Decision, dossier: Dossier, route: Route, change: Change, timetables: list[tuple[Days, list[Segment]]]
) -> None:
    corridor, paths = decision.corridor, []
    own = change.spans_with_offers
    for days, segments in timetables:
        whole = for_pcs(route, merged(route, segments, days, (), corridor), corridor)
        paths += with_remarks((each for each in whole if each.path.span.days_under(own)), segments, corridor)
    in_use = {path.pa for path in change.past if path.days - change.days_in(DayState.AWAITS_OFFER, DayState.DROPPED)}
    in_use |= {path.pa for each in change.publications for path in each.paths}
    before = [path for path in reversed(change.past) if path.pa not in in_use]
    published, unused = numbered(decision, dossier, paths, before)
    days = change.move(DayTrigger.OFFER, Days.union(days for days, _ in timetables), decision.now)
    answer_by = None if change.pre_accepted else corridor.last_day_to_answer(decision.now)
    step = Step.ALTERATION_OFFER if change.kind is ChangeKind.ALTERATION else Step.FINAL_OFFER
    repeated = any(path.days & days for path in change.past)
    change.lapsed = [path for path in change.lapsed if all(path.pa != each.pa for each in published)]
    change.publications.append(Publication(step, decision.now, published, answer_by, repeated=repeated))
    replaced = [*unused, *(dossier.publication.paths if dossier.publication else ())]
    texts = [f"Accept or reject by {answer_by}."] if answer_by else []
    _send(decision, dossier, change, step, list(zip(paths, published, strict=True)), replaced, texts)
    if change.pre_accepted:
        accept(decision, dossier, change, days)


def _send(
    decision: Decision,
    dossier: Dossier,
    change: Change,
    step: Step,
    paths: Sequence[tuple[PathForPcs, Published]],
    replaced: Sequence[Published],
    texts: Sequence[str],
) -> None:
    """By sub-path a modification goes as a request does: each path, a green light for each territory, one offer."""
    sub_paths = {entry.sub_path for _, entry in paths}
    content: dict[str, Any] = {"modifies": True, "pr": change.pr if len(sub_paths) == 1 else None}
    for _, entry in paths:
        decision.record(dossier, f"Published the {step.replace('_', ' ')} {entry.pa} for {entry.days}.")
    if None not in sub_paths and change.kind is ChangeKind.MODIFICATION:
        for each, entry in paths:
            send_path(decision, dossier, Step.YELLOW_LIGHT, each, entry.pa, replaced=replaced, **content)
        for sub_path in {lights.territory(dossier, n): n for n in sub_paths if n is not None}.values():
            to_pcs(decision, dossier, Step.GREEN_LIGHT, sub_path=sub_path, **content)
        paths = paths[:1]
    for each, entry in paths:
        send_path(decision, dossier, step, each, entry.pa, replaced=replaced, texts=texts, **content)
