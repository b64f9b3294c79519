"""What happens to a dossier when nobody does anything."""

from collections.abc import Callable, Iterator
from datetime import datetime, timedelta

from gateway.domain.acts import Process
from gateway.domain.calendar import GRACE, end_of, start_of
from gateway.domain.desk import Desk
from gateway.domain.dossier import ALLOCATED, CLOSED, PENDING, WITH_THE_IMS, Dossier, State
from gateway.domain.errors import Code
from gateway.domain.office import Office
from gateway.domain.steps import answering, booking, nomination
from gateway.domain.steps.closing import give_up
from gateway.domain.steps.publishing import offer_times, review
from gateway.domain.steps.sending import notify
from gateway.domain.timetable.assembly import assemble

Timer = tuple[datetime, Callable[[Desk, Dossier], None]]

# The messages of one request come within minutes; after this the rest is asked for.
PATIENCE = timedelta(days=1)
_WEEK = timedelta(days=7)


def next_due(dossier: Dossier, office: Office) -> datetime | None:
    return min((due for due, _ in _timers(dossier, office)), default=None)


def fall_due(desk: Desk, dossier: Dossier) -> None:
    """Run, in order, all that is due by `desk.now`."""
    booking.collect_award(desk, dossier)
    review(desk, dossier)
    while due := [timer for timer in _timers(dossier, desk.office) if timer[0] <= desk.now]:
        _, action = min(due, key=lambda timer: timer[0])
        action(desk, dossier)
        review(desk, dossier)


def _timers(dossier: Dossier, office: Office) -> Iterator[Timer]:
    """What cannot be undone waits out the time in which a message from PCS could still count."""
    state = dossier.state
    if state in CLOSED:
        return
    if state is State.INCOMPLETE:
        yield _completion(dossier, office)
    if state is State.REQUESTED and (served := booking.served_from(dossier, office)):
        yield served, booking.book_if_due
    if state in WITH_THE_IMS:
        moments = {moment for times in offer_times(dossier, office).values() for moment in times}
        yield from ((moment, review) for moment in moments if moment > dossier.reviewed)
    asked = dossier.change_offer if state in ALLOCATED else dossier.publication
    # An offer that PCS has turned away must not lapse for want of an answer.
    if asked and asked.answer_by and not asked.error:
        if not asked.reminded:
            yield start_of(asked.answer_by), answering.remind
        yield end_of(asked.answer_by) + GRACE, answering.unanswered
    if state in PENDING:
        yield end_of(dossier.run.days.last) + _WEEK, _outlived
    elif nomination.lacks_ru(dossier, office):
        last_moment = end_of(nomination.last_day_to_name_ru(dossier, office))
        if not dossier.reminded:
            yield last_moment - _WEEK, nomination.remind_to_name_ru
        yield last_moment + GRACE, nomination.cancel_without_ru


def _completion(dossier: Dossier, office: Office) -> Timer:
    if not dossier.reminded:
        return dossier.received + PATIENCE, _ask_for_the_rest
    return _complete_by(dossier, office) + GRACE, _never_completed


def _complete_by(dossier: Dossier, office: Office) -> datetime:
    last = end_of(office.last_day_to_answer(dossier.received + PATIENCE))
    annual = dossier.process is Process.ANNUAL
    return max(last, office.calendar(dossier.year).end("request_deadline")) if annual else last


def _ask_for_the_rest(desk: Desk, dossier: Dossier) -> None:
    dossier.reminded = True
    missing = assemble(dossier.parts, desk.office)[1]
    notify(
        desk,
        dossier,
        Code.REMINDER,
        f"The request still lacks the section from {missing}. It counts once it is whole.",
    )


def _never_completed(desk: Desk, dossier: Dossier) -> None:
    give_up(
        desk,
        dossier,
        State.REJECTED,
        Code.REJECTED,
        "The request is rejected: its sections never covered the run.",
    )


def _outlived(desk: Desk, dossier: Dossier) -> None:
    give_up(desk, dossier, State.LAPSED, Code.LAPSED, "The request is closed: its last running day has passed.")
