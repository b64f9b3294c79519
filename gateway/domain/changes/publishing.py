"""After every act on an allocated dossier: what follows for the IMs, the borders, PCS and the capacity."""

from collections.abc import Iterator

from msgspec.structs import replace

from gateway.domain.acts import Step
from gateway.domain.allocation.capacity import hold
from gateway.domain.changes.answers import accept
from gateway.domain.changes.outcomes import answer_the_ims
from gateway.domain.changes.taking_back import make_cuts_final
from gateway.domain.corridor import Corridor
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.decision import Decision
from gateway.domain.messages.findings import report_findings
from gateway.domain.model.change import Change, ChangeKind, Origin
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Said, Statement
from gateway.domain.model.pcs import PcsPath
from gateway.domain.model.publication import Publication
from gateway.domain.model.route import Route
from gateway.domain.model.states import CHANGING, DayState, DayTrigger, State, Trigger
from gateway.domain.pcs import pcs_of
from gateway.domain.pcs.view import PcsView
from gateway.domain.spans import days_of
from gateway.domain.timetable.borders import blocking, check_paths
from gateway.domain.timetable.changing import Choice, agreed, proposed, set_apart_from, with_changes, without_unoffered
from gateway.domain.timetable.merging import merged
from gateway.domain.timetable.segments import all_running, lacking, running


def review(decision: Decision, dossier: Dossier) -> None:
    pcs = pcs_of(decision, dossier)
    for route in dossier.routes:
        changes = route.open_changes(ChangeKind.MODIFICATION, ChangeKind.ALTERATION)
        recalled = [(each, each.move(DayTrigger.RECALL, each.revised, decision.now)) for each in changes]
        make_cuts_final(decision, dossier, route)
        # What is gone goes first, because PCS takes it out of its open offers too.
        pcs.tell_gone(route)
        for change, days in recalled:
            if change.origin is not Origin.NATIONAL_TOOL:
                _offer(pcs, route, change, days)
        answer_the_ims(decision, dossier, route)
        segments = without_unoffered(route, with_changes(route, proposed))
        route.findings = check_paths(route, segments, decision.corridor, route.days)
        for leg in route.legs:
            if leg.failure and not running(route, leg):
                leg.failure = ""
    report_findings(decision, dossier)
    _move(dossier)
    if dossier.state is State.BOOKED and pcs.takes(Step.BOOKED):
        for route in dossier.routes:
            pcs.tell_booked(route)
        if dossier.publication and dossier.publication.step is not Step.BOOKED:
            dossier.publication = Publication(Step.BOOKED, decision.now, [])
    dossier.pcs.compact()
    hold(decision, dossier)


def _move(dossier: Dossier) -> None:
    runs = any(all_running(route) or route.days_in(*CHANGING) for route in dossier.routes)
    if dossier.can(trigger := Trigger.REINSTATE if runs else Trigger.CANCEL):
        dossier.move(trigger)
    if dossier.can(Trigger.BOOK) and not any(
        lacking(route, Said.BOOKED) or set_apart_from(route) for route in dossier.routes
    ):
        dossier.move(Trigger.BOOK)


def _offer(pcs: PcsView, route: Route, change: Change, recalled: Days) -> None:
    """Recall what no longer holds, and offer what is ready. A modification is offered when all its days are."""
    change.revised = NO_DAYS
    waiting, offered = change.days_in(DayState.AWAITS_OFFER), change.days_in(DayState.OFFERED)
    timetables = list(fitting(route, change, waiting | offered, pcs.corridor))
    fits = Days.union(days for days, _ in timetables)
    recalled |= change.move(DayTrigger.RECALL, offered - fits, pcs.decision.now)
    is_whole = change.kind is ChangeKind.ALTERATION or change.days_in(DayState.AWAITS_OFFER) <= fits
    if ready := waiting & fits if is_whole else NO_DAYS:
        _publish(pcs, route, change, [(days & ready, own) for days, own in timetables if days & ready])
    if recalled := recalled - ready:
        text = f"The offer for the {change.words} is recalled for the runs of {recalled}; a new one will follow."
        pcs.recall(text, change, recalled)


def fitting(route: Route, change: Change, days: Days, corridor: Corridor) -> Iterator[tuple[Days, list[Statement]]]:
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
        found = (finding.span for finding in blocking(check_paths(route, segments, corridor, days)))
        faults = days_of(each for each in found if any(map(each.touches, own)))
        yield days - faults, segments
        days &= faults


def _publish(pcs: PcsView, route: Route, change: Change, timetables: list[tuple[Days, list[Statement]]]) -> None:
    decision, dossier, paths = pcs.decision, pcs.dossier, list[PcsPath]()
    for days, segments in timetables:
        whole = pcs.paths(route, merged(route, segments, days, (), pcs.corridor), segments)
        paths += (replace(each, change=change.number) for each in whole if each.days_under(change.spans_with_offers))
    in_use = {path.pa for path in change.past if path.days - change.days_in(DayState.AWAITS_OFFER, DayState.DROPPED)}
    in_use |= {path.pa for each in change.publications for path in each.paths}
    paths, unused = pcs.numbered(paths, [path for path in reversed(change.past) if path.pa not in in_use])
    days = change.move(DayTrigger.OFFER, Days.union(days for days, _ in timetables), decision.now)
    answer_by = None if change.pre_accepted else pcs.corridor.last_day_to_answer(decision.now)
    step = Step.ALTERATION_OFFER if change.kind is ChangeKind.ALTERATION else Step.FINAL_OFFER
    recorded, repeated = [each.recorded(hops=()) for each in paths], bool(days & days_of(change.past))
    change.publications.append(Publication(step, decision.now, recorded, answer_by, repeated=repeated))
    for path in paths:
        decision.record(dossier, f"Published the {step.replace('_', ' ')} {path.pa} for {path.days}.")
    texts = [f"Accept or reject by {answer_by}."] if answer_by else []
    pcs.offer_change(change, step, paths, unused, texts)
    if change.pre_accepted:
        accept(decision, dossier, change, days)
