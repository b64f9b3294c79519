"""Finds the run that a report is about, and what it says of that run's punctuality."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from enum import StrEnum
from typing import NamedTuple

from gateway.domain.corridor import Corridor
from gateway.domain.path import DAY
from gateway.domain.running.report import ARRIVALS, DEPARTURES, Report
from gateway.domain.traffic.clock import HOUR, real, seconds_of
from gateway.domain.traffic.runs import Firmness, Run, Stop
from gateway.domain.zones import zone_of

# Without a date, a report is about the run that it makes up to this early or late. Trains are late more than early.
_EARLY, _LATE = 6 * HOUR, 18 * HOUR


class Measure(StrEnum):
    ORIGIN = "origin"
    DESTINATION = "destination"
    BORDER_ARRIVAL = "border_arrival"
    BORDER_DEPARTURE = "border_departure"
    CAUSE = "cause"


class Reading(NamedTuple):
    """One figure of one run. `visit` tells it from others of its measure, and a later reading replaces it.

    `subject` is a place, a border's two places or a delay code. `seconds` is the delay, and None if it is deleted.
    """

    measure: Measure
    visit: str
    subject: str
    planned: int
    seconds: int | None


class Match(NamedTuple):
    dossier: str
    day: date
    direction: str
    readings: list[Reading]


class _Booked:
    def __init__(self, run: Run, corridor: Corridor) -> None:
        self.run = run
        self.direction = f"{run.stops[0].place[:2]}-{run.stops[-1].place[:2]}"
        self.timed = [n for n, stop in enumerate(run.stops) if stop.arrival is not None]
        self.calls: dict[str, list[int]] = defaultdict(list)
        for n in self.timed:
            self.calls[run.stops[n].place].append(n)
        # By stop: what its arrival and its departure measure, with the visit and the subject.
        self.arrivals: dict[int, list[tuple[Measure, str, str]]] = defaultdict(list)
        self.departures: dict[int, list[tuple[Measure, str, str]]] = defaultdict(list)
        first, last = run.stops[0].place, run.stops[-1].place
        self.departures[0].append((Measure.ORIGIN, first, first))
        self.arrivals[len(run.stops) - 1].append((Measure.DESTINATION, last, last))
        crossed: list[str] = []
        for before, after in _borders(run.stops, corridor):
            crossed.append(name := f"{run.stops[before].place} {run.stops[after].place}")
            visit = f"{name} {crossed.count(name)}"
            self.arrivals[before].append((Measure.BORDER_ARRIVAL, visit, name))
            self.departures[after].append((Measure.BORDER_DEPARTURE, visit, name))

    def planned(self, n: int, day: int, *, departs: bool) -> int:
        stop = self.run.stops[n]
        return real(zone_of(stop.place), day * DAY + ((stop.departure if departs else stop.arrival) or 0))


def _borders(stops: tuple[Stop, ...], corridor: Corridor) -> Iterator[tuple[int, int]]:
    """The stops at which a train reaches and leaves each border: a configured one, or wherever its IM changes."""
    last = len(stops) - 1
    pairs = {n for n in range(last) if corridor.border(stops[n].place, stops[n + 1].place)}
    for n, stop in enumerate(stops[:last]):
        if n in pairs:
            yield n, n + 1
        elif n and n - 1 not in pairs and (stop.im != stops[n - 1].im or corridor.border(stop.place, stop.place)):
            yield n, n


class BookedRuns:
    def __init__(self, runs: Iterable[Run], corridor: Corridor) -> None:
        self._by_name: dict[str, list[tuple[_Booked, int]]] = defaultdict(list)
        self._by_number: dict[tuple[str, str], list[_Booked]] = defaultdict(list)
        for run in runs:
            if run.firmness is Firmness.BOOKED and (booked := _Booked(run, corridor)).timed:
                for name, lag in run.names:
                    self._by_name[_plain(name)].append((booked, lag))
                # At a border the train arrives under the number of the stretch behind it.
                numbered = zip((*run.stops, *run.stops), (*run.stops, run.stops[0], *run.stops), strict=False)
                for key in {(by.number.lstrip("0"), stop.place[:2]) for stop, by in numbered if by.number}:
                    self._by_number[key].append(booked)

    def match(self, report: Report) -> Match | None:
        """By TR or PA, else by train number, place and time."""
        anchor, departs = seconds_of(report.booked or report.at), report.status not in ARRIVALS
        named = [
            (booked, start.toordinal() - lag if start else None)
            for name, start in report.names
            for booked, lag in self._by_name.get(_plain(name), ())
        ]
        numbered = ((each, None) for each in self._by_number.get((report.number.lstrip("0"), report.place[:2]), ()))
        # A train that names itself is not taken for another that has its number on that day.
        fits = [fit for booked, day in named or numbered for fit in _fits(booked, day, report.place, anchor, departs)]
        if not fits:
            return None
        _, booked, day, n = min(fits, key=lambda fit: fit[0])
        return Match(booked.run.owner, date.fromordinal(day), booked.direction, _readings(report, booked, day, n))


def _plain(name: str) -> str:
    """In operation a TR may have another variant than in planning."""
    return name[:20] + name[23:] if name.startswith("TR") else name


def _fits(
    booked: _Booked, day: int | None, place: str, anchor: int, departs: bool
) -> Iterator[tuple[tuple[bool, int], _Booked, int, int | None]]:
    """Each with how badly it fits, its day, and its stop. A place between the timetable's stops has none."""
    calls: list[int | None] = [*booked.calls.get(place, ())]
    for n in calls or [None]:
        first, last = (booked.timed[0], booked.timed[-1]) if n is None else (n, n)
        latest = (anchor + _EARLY - (booked.run.stops[first].arrival or 0)) // DAY + 1
        length = ((booked.run.stops[last].departure or 0) - (booked.run.stops[first].arrival or 0)) // DAY
        for each in [day] if day else range(latest - length - 3, latest + 1):
            if booked.run.days.bits_from(each) & 1:
                early = booked.planned(first, each, departs=departs) - anchor
                late = anchor - booked.planned(last, each, departs=departs)
                if day or (early <= _EARLY and late < _LATE):
                    yield (n is None, max(early, late, 0)), booked, each, n


def _readings(report: Report, booked: _Booked, day: int, n: int | None) -> list[Reading]:
    at = seconds_of(report.at)
    if report.cause:
        visit = f"{report.place} {report.status} {report.reference or at}"
        return [Reading(Measure.CAUSE, visit, report.cause, at, None if report.deletes else 60 * report.minutes)]
    found = []
    for departs, statuses, measures in ((False, ARRIVALS, booked.arrivals), (True, DEPARTURES, booked.departures)):
        if n is not None and report.status in statuses and n in measures:
            planned = booked.planned(n, day, departs=departs)
            found += [Reading(*each, planned, None if report.deletes else at - planned) for each in measures[n]]
    return found
