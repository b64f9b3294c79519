"""Checks of a path's content that no schema can make."""

from collections.abc import Iterator, Mapping
from datetime import date, tzinfo
from functools import lru_cache
from typing import NamedTuple

from gateway.domain.calendar import Calendar, timetable_year
from gateway.domain.days import Days
from gateway.domain.errors import Code, Refusal
from gateway.domain.path import DAY, Location, Timing, clock
from gateway.domain.zones import zone_of
from gateway.safe_xml import Element
from gateway.taf.path_reader import Block
from gateway.taf.report import Report
from gateway.taf.times import east_of_utc

SetDates = Mapping[int, Mapping[str, date]]

# A leg may start this many days before or after the train that it belongs to.
LEG_MARGIN_DAYS = 7

# In the order in which they happen at a location: (it is no sooner than this, it is no later than this).
_BOUNDS = {
    "ELA": (True, False),
    "ALA": (True, True),
    "LLA": (False, True),
    "ERT": (True, False),
    "ART": (True, True),
    "": (True, True),
    "LRT": (False, True),
    "ELD": (True, False),
    "ALD": (True, True),
    "LLD": (False, True),
}
# Public times are rounded for passengers, so they count only where there is no other.
_PUBLIC = {"PLA": (True, True), "PLD": (True, True)}
_RANK = {qualifier: rank for rank, qualifier in enumerate(_BOUNDS | _PUBLIC)}


class _Event(NamedTuple):
    location: Location
    timing: Timing
    zone: tzinfo

    def __str__(self) -> str:
        qualifier, seconds = self.timing.qualifier or "The time", self.timing.seconds
        return f"{qualifier} {clock(seconds)} (Offset {seconds // DAY}) at {self.location.label[:60]}"


def check_times(block: Block, report: Report, *, in_order: bool) -> None:
    """Every country has a known zone, and on real instants no time lies before an earlier one."""
    path = block.path
    day = path.days.first if path.days else date(2028, 1, 1)
    zones: dict[str, tuple[tzinfo, int] | None] = {}
    bound, last = 0, None
    for location, element in zip(path.locations, block.locations, strict=True):
        country = location.place[:2]
        if country not in zones:
            zones[country] = _zone(country, day, element, report)
        if not in_order or (known := zones[country]) is None:
            continue
        zone, east = known
        for timing, (no_sooner, no_later) in _in_order(location.timings):
            instant = timing.seconds - east
            if last and instant < bound:
                if not no_later:
                    continue
                _backwards(_Event(*last), _Event(location, timing, zone), bound - instant, block, element, report)
                # Go on from here, or one wrong time would put all later ones at fault.
                bound, last = instant, (location, timing, zone)
            elif no_sooner:
                bound, last = instant, (location, timing, zone)


def _zone(country: str, day: date, element: Element, report: Report) -> tuple[tzinfo, int] | None:
    try:
        zone = zone_of(country)
    except Refusal as refusal:
        report.error(refusal.code, element[0], str(refusal))
        return None
    return zone, _east(zone, day)


_east = lru_cache(maxsize=1024)(east_of_utc)


def _in_order(timings: tuple[Timing, ...]) -> Iterator[tuple[Timing, tuple[bool, bool]]]:
    if len(timings) > 1:
        timings = tuple(sorted(timings, key=lambda timing: _RANK.get(timing.qualifier, 0)))
    bounds = _PUBLIC if timings and timings[0].qualifier in _PUBLIC else _BOUNDS
    for timing in timings:
        if timing.qualifier in bounds:
            yield timing, bounds[timing.qualifier]


def _backwards(first: _Event, then: _Event, seconds: int, block: Block, element: Element, report: Report) -> None:
    def forwards(day: date) -> bool:
        """In the night when the clocks go back, the later time may be the second of its name."""
        start, end = first.timing.seconds, then.timing.seconds
        return end - east_of_utc(then.zone, day, end, fold=1) >= start - east_of_utc(first.zone, day, start)

    if block.path.days and all(map(forwards, block.path.days)):
        return
    span = f"{seconds // 60} minutes" if seconds >= 120 else f"{seconds} seconds"
    advice = "Each time is local, and their zones differ." if first.zone is not then.zone else "Check Time and Offset."
    timings = list(element.iterfind("{*}TimingAtLocation/{*}Timing"))
    at = timings[then.location.timings.index(then.timing)]
    report.error(Code.CONTRADICTORY, at, f"Times run backwards: {then} is {span} before {first}. {advice}")


def check_year(block: Block, year: int, set_dates: SetDates | None, report: Report, *, margin: int) -> None:
    """The reference train runs within the timetable year that the identifiers name."""
    days = block.path.days.shifted(-(block.path.offset or 0))
    allowed = Calendar.of(year, set_dates).days if set_dates else _days_of(year)
    outside = days - allowed - allowed.shifted(margin) - allowed.shifted(-margin)
    if outside:
        report.error(
            Code.CONTRADICTORY,
            block.calendar,
            f"PlannedCalendar has days outside TimetableYear {year}, which runs from {allowed.first} to "
            f"{allowed.last}: {outside}. The first belongs to timetable {timetable_year(outside.first)}.",
        )


@lru_cache
def _days_of(year: int) -> Days:
    return Calendar.of(year).days
