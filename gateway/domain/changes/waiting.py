"""Who is awaited after allocation, until when, and what happens if nothing comes."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from gateway.domain.calendar import start_of
from gateway.domain.changes.lifecycle import drop_and_notify
from gateway.domain.changes.publishing import fitting
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Problem
from gateway.domain.messages.sending import notify, warn_im
from gateway.domain.model.change import Change, LegChange
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.leg import Said
from gateway.domain.model.route import Route
from gateway.domain.model.states import WITH_AN_IM, DayState, DayTrigger
from gateway.domain.spans import hull
from gateway.domain.timetable.legs import describe
from gateway.domain.timetable.segments import lacking

# What an IM owes in each state.
OWED = {
    DayState.AWAITS_OFFER: "an offer that fits",
    DayState.IN_NATIONAL_TOOL: "the booking",
    DayState.ACCEPTED: "the booking",
    DayState.AWAITS_OLD_PATH: "word on whether the old path stands",
    DayState.CANCELLING: "the confirmation",
}


class Wait(NamedTuple):
    """The days of a change that wait for IMs in one state. They are reminded after `last_day`."""

    route: Route
    change: Change
    state: DayState
    last_day: date

    @property
    def days(self) -> Days:
        return self.change.days[self.state]

    @property
    def is_reminded(self) -> bool:
        return self.state in self.change.reminded

    @property
    def parts(self) -> list[LegChange]:
        """Those whose IM is silent. If all have offered, the offers do not fit, and all are asked."""
        own = [part for part in self.change.parts if (part.span.days & self.days) - part.booked]
        silent = [part for part in own if (part.span.days & self.days) - part.offered - part.booked]
        return silent if silent and self.state is DayState.AWAITS_OFFER else own

    def ims(self, corridor: Corridor) -> str:
        return ", ".join(dict.fromkeys(corridor.im_name(self.route.im_of(part)) for part in self.parts))

    def final_day(self, corridor: Corridor) -> date:
        """After the reminder the IM has as long again."""
        return corridor.last_day_to_answer(start_of(self.last_day))


def waits(dossier: Dossier, corridor: Corridor) -> Iterator[Wait]:
    for route in dossier.routes:
        for change in route.changes:
            for state in (each for each in change.days if each in WITH_AN_IM):
                yield Wait(route, change, state, corridor.last_day_to_answer(change.since[state]))


def remind(wait: Wait, decision: Decision, dossier: Dossier) -> None:
    wait.change.reminded.append(wait.state)
    what = f"{OWED[wait.state]} for the {wait.change.words} on the runs of {wait.days}"
    for part in wait.parts:
        problem = Problem(Code.REMINDER, f"Reminder: {what} was due by {wait.last_day}.")
        warn_im(decision, dossier, wait.route, wait.route.leg_of(part), [problem], part.pa, pr=part.pr)
    notify(decision, dossier, Code.REMINDER, f"{wait.ims(decision.corridor)} has been reminded of {what}.")


def give_up(wait: Wait, decision: Decision, dossier: Dossier) -> None:
    """The days that have their offers go on. Where the IM may hold another path than we do, the staff must find out."""
    route, change, days = wait.route, wait.change, wait.days
    text = f"{wait.ims(decision.corridor)} has not sent {OWED[wait.state]} for the {change.words}."
    if wait.state is not DayState.AWAITS_OFFER:
        decision.alert(
            dossier,
            Attention.DISAGREEMENT,
            f"{text} Ask what it holds for the runs of {days}.",
            where=hull(change.spans).on(days),
        )
    if wait.state is DayState.CANCELLING:
        change.move(DayTrigger.TIME_OUT, days, decision.now)
        notify(decision, dossier, Code.REMINDER, f"{text} The runs of {days} stay cancelled.")
        return
    if wait.state is DayState.AWAITS_OFFER:
        days = days - Days.union(fits for fits, _ in fitting(route, change, days, decision.corridor)) or days
    drop_and_notify(decision, dossier, route, change, days, Code.CHANGE_DROPPED, text)


def bookings_due(dossier: Dossier, corridor: Corridor) -> date | None:
    """The last day for the IMs to book the accepted offer."""
    return corridor.last_day_to_answer(dossier.allocated_at) if dossier.allocated_at else None


def ask_for_bookings(decision: Decision, dossier: Dossier) -> None:
    dossier.ims.bookings_asked_for, last_day = True, bookings_due(dossier, decision.corridor)
    for route in dossier.routes:
        for leg in (each for each in lacking(route, Said.BOOKED) if not each.failure):
            text = f"the booking of {describe(route, leg)}"
            warn_im(decision, dossier, route, leg, [Problem(Code.REMINDER, f"Reminder: {text} was due by {last_day}.")])
            notify(
                decision, dossier, Code.REMINDER, f"{decision.corridor.im_name(leg.im)} has been reminded of {text}."
            )
