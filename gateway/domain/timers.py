"""What happens to a dossier when nobody does anything."""

from collections.abc import Callable, Iterator
from datetime import datetime, timedelta

from gateway.domain.acts import Process
from gateway.domain.calendar import GRACE, end_of, start_of
from gateway.domain.corridor import Corridor
from gateway.domain.decision import Decision
from gateway.domain.dossier import ALLOCATED, CLOSED, PENDING, WITH_THE_IMS, Dossier, State
from gateway.domain.errors import Code
from gateway.domain.steps import answering, booking, nomination
from gateway.domain.steps.closing import give_up
from gateway.domain.steps.publishing import offer_times, review
from gateway.domain.steps.sending import notify
from gateway.domain.timetable.assembly import assemble

Timer = tuple[datetime, Callable[[Decision, Dossier], None]]

# The messages of one request come within minutes; after this the rest is asked for.
PATIENCE = timedelta(days=1)
_WEEK = timedelta(days=7)


def next_due(dossier: Dossier, corridor: Corridor) -> datetime | None:
    return min((due for due, _ in _timers(dossier, corridor)), default=None)


def fall_due(decision: Decision, dossier: Dossier) -> None:
    """Run, in order, all that is due by `desk.now`."""
    booking.collect_award(decision, dossier)
    review(decision, dossier)
    while due := [timer for timer in _timers(dossier, decision.corridor) if timer[0] <= decision.now]:
        _, action = min(due, key=lambda timer: timer[0])
        action(decision, dossier)
        review(decision, dossier)


def _timers(dossier: Dossier, corridor: Corridor) -> Iterator[Timer]:
    """What cannot be undone waits out the time in which a message from PCS could still count."""
    state = dossier.state
    if state in CLOSED:
        return
    if state is State.INCOMPLETE:
        yield _completion(dossier, corridor)
    if state is State.REQUESTED and (served := booking.served_from(dossier, corridor)):
        yield served, booking.book_if_due
    if state in WITH_THE_IMS:
        moments = {moment for times in offer_times(dossier, corridor).values() for moment in times}
        yield from ((moment, review) for moment in moments if moment > dossier.reviewed)
    asked = dossier.change_offer if state in ALLOCATED else dossier.publication
    # An offer that PCS has turned away must not lapse for want of an answer.
    if asked and asked.answer_by and not asked.error:
        if not asked.reminded:
            yield start_of(asked.answer_by), answering.remind
        yield end_of(asked.answer_by) + GRACE, answering.unanswered
    if state in PENDING:
        yield end_of(dossier.run.days.last) + _WEEK, _outlived
    elif nomination.lacks_ru(dossier, corridor):
        last_moment = end_of(nomination.last_day_to_name_ru(dossier, corridor))
        if not dossier.reminded:
            yield last_moment - _WEEK, nomination.remind_to_name_ru
        yield last_moment + GRACE, nomination.cancel_without_ru


def _completion(dossier: Dossier, corridor: Corridor) -> Timer:
    if not dossier.reminded:
        return dossier.received + PATIENCE, _ask_for_the_rest
    return _complete_by(dossier, corridor) + GRACE, _never_completed


def _complete_by(dossier: Dossier, corridor: Corridor) -> datetime:
    last = end_of(corridor.last_day_to_answer(dossier.received + PATIENCE))
    annual = dossier.process is Process.ANNUAL
    return max(last, corridor.calendar(dossier.year).end("request_deadline")) if annual else last


def _ask_for_the_rest(decision: Decision, dossier: Dossier) -> None:
    dossier.reminded = True
    missing = assemble(dossier.parts, decision.corridor)[1]
    notify(
        decision,
        dossier,
        Code.REMINDER,
        f"The request still lacks the section from {missing}. It counts once it is whole.",
    )


def _never_completed(decision: Decision, dossier: Dossier) -> None:
    give_up(
        decision,
        dossier,
        State.REJECTED,
        Code.REJECTED,
        "The request is rejected: its sections never covered the run.",
    )


def _outlived(decision: Decision, dossier: Dossier) -> None:
    give_up(decision, dossier, State.LAPSED, Code.LAPSED, "The request is closed: its last running day has passed.")
