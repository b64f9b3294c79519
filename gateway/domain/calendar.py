"""The X calendar: the deadlines of a timetable year."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, lru_cache
from zoneinfo import ZoneInfo

from dateutil.easter import easter

from gateway.domain.days import Days

BRUSSELS = ZoneInfo("Europe/Brussels")

FIRST_YEAR, LAST_YEAR = 2012, 2097  # What TimetableYear can hold.

# A message from PCS may be this old and still count at its own time, so nothing final happens sooner.
GRACE = timedelta(hours=48)

MILESTONES = {
    "catalogue": ("X-11", "Catalogue published"),
    "request_deadline": ("X-8", "Last day to request a PaP"),
    "alternatives": ("", "Alternative PaPs offered"),
    "pre_booking": ("X-7.5", "Pre-booking results"),
    "draft_offer": ("X-5", "Draft offer"),
    "observations_end": ("X-4", "Last day for observations"),
    "final_offer": ("X-3.5", "Final offer"),
    "acceptance_end": ("X-3", "Last day to accept"),
    "reserve_publication": ("X-2", "Reserve capacity published"),
    "late_end": ("X-2", "Last day for late requests"),
    "late_offer": ("X-1", "Last day for late offers"),
    "timetable_change": ("X", "Timetable change"),
}

_DAYS_AFTER_APRIL_MONDAY = {
    "alternatives": 7,
    "pre_booking": 14,
    "draft_offer": 84,
    "observations_end": 116,
    "final_offer": 133,
    "acceptance_end": 138,
    "late_end": 189,
    "late_offer": 217,
}

# Timetable years whose tables of deadlines are public, with the dates that leave the pattern.
_PUBLISHED: dict[int, dict[str, date]] = {
    2018: {"reserve_publication": date(2017, 10, 17)},
    2024: {},
    2025: {},
}
_NOT_IN_THE_TABLE = {2018: {"alternatives"}}

_MONDAY, _SATURDAY = 0, 5


def _second(weekday: int, year: int, month: int) -> date:
    eighth = date(year, month, 8)
    return eighth + timedelta(days=(weekday - eighth.weekday()) % 7)


@cache
def pattern(year: int) -> Mapping[str, date]:
    """The dates that RNE's usual pattern gives for a timetable year."""
    monday = _second(_MONDAY, year - 1, 4)
    easter_monday = easter(year - 1) + timedelta(days=1)
    dates = {key: monday + timedelta(days=days) for key, days in _DAYS_AFTER_APRIL_MONDAY.items()}
    dates["catalogue"] = _second(_MONDAY, year - 1, 1)
    dates["request_deadline"] = monday + timedelta(days=monday == easter_monday)
    dates["reserve_publication"] = _second(_MONDAY, year - 1, 10)
    dates["timetable_change"] = _second(_SATURDAY, year - 1, 12) + timedelta(days=1)
    return {key: dates[key] for key in MILESTONES}


@dataclass(frozen=True)
class Calendar:
    """`sources` says of each date whether it is "set" by the user, "published" or "derived"."""

    year: int
    dates: Mapping[str, date]
    sources: Mapping[str, str]
    days: Days

    @classmethod
    def of(cls, year: int, set_dates: Mapping[int, Mapping[str, date]] | None = None) -> Calendar:
        own, following = ((set_dates or {}).get(n, {}) for n in (year, year + 1))
        dates = {**pattern(year), **_PUBLISHED.get(year, {}), **own}
        published = set(MILESTONES) - _NOT_IN_THE_TABLE.get(year, set()) if year in _PUBLISHED else set()
        sources = {key: "set" if key in own else "published" if key in published else "derived" for key in dates}
        next_change = following.get("timetable_change", pattern(year + 1)["timetable_change"])
        return cls(year, dates, sources, Days.between(dates["timetable_change"], next_change - timedelta(days=1)))

    @property
    def corrections_end(self) -> date:
        """X-10.5."""
        return self.dates["catalogue"] + timedelta(days=14)

    def start(self, key: str) -> datetime:
        return start_of(self.dates[key])

    def end(self, key: str) -> datetime:
        return end_of(self.dates[key])


@lru_cache(maxsize=4096)
def start_of(day: date) -> datetime:
    return datetime.combine(day, time(), BRUSSELS).astimezone(UTC)


def end_of(day: date) -> datetime:
    """The first instant that is too late for a deadline on `day`."""
    return start_of(day + timedelta(days=1))


def day_of(instant: datetime) -> date:
    return instant.astimezone(BRUSSELS).date()


def timetable_year(day: date) -> int:
    """Late December belongs to the next year's timetable."""
    return day.year + (day >= pattern(day.year + 1)["timetable_change"])
