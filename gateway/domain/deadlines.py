"""What happens to a dossier when nobody does anything. Each deadline is a time and the step that it takes."""

from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import partial

from gateway.domain.acts import Process
from gateway.domain.allocation import serving
from gateway.domain.calendar import GRACE, end_of, start_of
from gateway.domain.changes import answers as change_answers
from gateway.domain.changes import nomination
from gateway.domain.changes import publishing as change_publishing
from gateway.domain.changes import waiting as change_waiting
from gateway.domain.closing import close, give_up
from gateway.domain.corridor import Corridor
from gateway.domain.decision import Decision
from gateway.domain.messages.applicants import remind
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.pcs import PcsPhase
from gateway.domain.model.publication import Publication
from gateway.domain.model.states import ALLOCATED, PENDING, PROPOSED, WITH_THE_IMS, State, Trigger
from gateway.domain.offers import answers, publishing
from gateway.domain.pcs import pcs_of
from gateway.domain.pcs.phases import observations_end
from gateway.domain.requests import linking, waiting
from gateway.domain.requests.applying import PATIENCE
from gateway.domain.requests.examining import link_awaited_until

Action = Callable[[Decision, Dossier], None]
Deadline = tuple[datetime, Action]

_WEEK = timedelta(days=7)
# An action that fails to end its deadline would run for ever. With a bound it stays due, and the timers report it.
_MOST_ACTIONS = 2000


def next_due(dossier: Dossier, corridor: Corridor) -> datetime | None:
    return min((due for due, _ in _deadlines(dossier, corridor)), default=None)


def fall_due(decision: Decision, dossier: Dossier) -> None:
    """Draw the consequences of an act, then run, in order, all that is due by `decision.now`."""
    decision.is_following_up = True
    serving.collect_award(decision, dossier)
    review(decision, dossier)
    for _ in range(_MOST_ACTIONS):
        if not (due := [each for each in _deadlines(dossier, decision.corridor) if each[0] <= decision.now]):
            return
        _, action = min(due, key=lambda each: each[0])
        action(decision, dossier)
        review(decision, dossier)


def review(decision: Decision, dossier: Dossier) -> None:
    """What follows from an act is derived from the dossier, so no step needs to know what it has made possible."""
    dossier.reviewed = decision.now
    linking.review(decision, dossier)
    (pcs := pcs_of(decision, dossier)).catch_up()
    if dossier.state in WITH_THE_IMS:
        publishing.review(decision, dossier)
        pcs.catch_up()
    if dossier.allocated_at:
        change_publishing.review(decision, dossier)


def _deadlines(dossier: Dossier, corridor: Corridor) -> Iterator[Deadline]:
    """What cannot be undone waits out the time in which a message from PCS could still count."""
    if dossier.pcs.phase is PcsPhase.OBSERVATIONS and (end := observations_end(dossier, corridor)) > dossier.reviewed:
        yield end, review
    if dossier.state in PENDING:
        yield from _before_allocation(dossier, corridor)
    elif dossier.allocated_at:
        yield from _after_allocation(dossier, corridor)


def _before_allocation(dossier: Dossier, corridor: Corridor) -> Iterator[Deadline]:
    if (since := dossier.request.pending_since) and not dossier.request.rest_asked_for:
        yield since + PATIENCE, waiting.ask_for_the_rest
    elif since:
        yield waiting.given_up_at(dossier, since, corridor), waiting.stop_waiting
    if dossier.linking.awaited:
        yield link_awaited_until(dossier, corridor), linking.look_again
    if dossier.state is State.REQUESTED and (served := serving.served_from(dossier, corridor)):
        yield served, serving.serve_if_due
    if dossier.state in WITH_THE_IMS:
        moments = {moment for times in publishing.offer_times(dossier, corridor).values() for moment in times}
        yield from ((moment, review) for moment in moments if moment > dossier.reviewed)
    # An offer that PCS has turned away must not lapse for want of an answer.
    is_refused = dossier.pcs.error and dossier.pcs.phase is not PcsPhase.ACCEPTANCE and dossier.state not in PROPOSED
    if dossier.publication and not is_refused:
        yield from _of_an_offer(dossier.publication, answers.unanswered)
    yield end_of(dossier.days.last) + _WEEK, _outlived


def _after_allocation(dossier: Dossier, corridor: Corridor) -> Iterator[Deadline]:
    last_day = change_waiting.bookings_due(dossier, corridor)
    if dossier.state is State.ALLOCATED and last_day and not dossier.ims.bookings_asked_for:
        yield end_of(last_day), change_waiting.ask_for_bookings
    for wait in change_waiting.waits(dossier, corridor):
        if wait.is_reminded:
            yield end_of(wait.final_day(corridor)), partial(change_waiting.give_up, wait)
        else:
            yield end_of(wait.last_day), partial(change_waiting.remind, wait)
    for route in dossier.routes:
        for change in route.changes:
            for offer in change.publications:
                yield from _of_an_offer(
                    offer, partial(change_answers.unanswered, route=route, change=change, publication=offer)
                )
    named = dossier.nomination
    if dossier.state in ALLOCATED and not named.cancelled_without and nomination.lacks_ru(dossier, corridor):
        last_moment = end_of(nomination.last_day_to_name_ru(dossier, corridor))
        if not named.asked_for:
            yield last_moment - _WEEK, nomination.remind_to_name_ru
        yield last_moment + GRACE, nomination.cancel_without_ru


def _of_an_offer(offer: Publication, lapse: Action) -> Iterator[Deadline]:
    if offer.answer_by:
        if not offer.reminded:
            yield start_of(offer.answer_by), partial(remind, publication=offer)
        yield end_of(offer.answer_by) + GRACE, lapse


def _outlived(decision: Decision, dossier: Dossier) -> None:
    if dossier.process is Process.STUDY:
        decision.record(dossier, "The study is closed: its last running day has passed.")
        close(decision, dossier, Trigger.LAPSE)
    else:
        give_up(decision, dossier, Trigger.LAPSE, "The request is closed: its last running day has passed.")
