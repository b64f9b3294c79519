"""The real time between two wall-clock times, for a whole set of days at once."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from functools import cache, lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

from gateway.domain.days import Days
from gateway.domain.path import DAY
from gateway.domain.zones import instant, zone_of

_QUARTER = 900


def gap(day: date, arrives_at: str, arrival: int, leaves_from: str, departure: int) -> int:
    """Seconds from the arrival to the departure, for the run of one reference day."""
    return int((instant(leaves_from, day, departure) - instant(arrives_at, day, arrival)).total_seconds())


def gap_without_clock_change(day: date, arrives_at: str, arrival: int, leaves_from: str, departure: int) -> int:
    """The gap if no clock were changed while the train stands."""
    there = instant(arrives_at, day, arrival).astimezone(zone_of(leaves_from)).replace(tzinfo=None)
    return int((datetime.combine(day, time()) + timedelta(seconds=departure) - there).total_seconds())


# A joint is checked again after every message of its dossier.
@lru_cache(4096)
def gaps(days: Days, arrives_at: str, arrival: int, leaves_from: str, departure: int) -> Mapping[int, Sequence[Days]]:
    """The days by their gap, in stretches during which neither place changes its UTC offset."""
    first, last = days.first, days.last
    steps = {first.toordinal(): 0}
    for place, seconds, sign in ((arrives_at, arrival, 1), (leaves_from, departure, -1)):
        for ordinal, change in _changes_met(zone_of(place), first, last, seconds):
            steps[ordinal] = steps.get(ordinal, 0) + sign * change
    # Where both places change for the same run, as on most nights, the gap stays as it is.
    starts = sorted(ordinal for ordinal, step in steps.items() if step)
    current = gap(first, arrives_at, arrival, leaves_from, departure)
    found: dict[int, list[Days]] = {}
    for start, end in pairwise([first.toordinal(), *starts, last.toordinal() + 1]):
        current += steps[start]
        if stretch := days & Days(start, (1 << end - start) - 1):
            found.setdefault(current, []).append(stretch)
    return found


def _changes_met(zone: ZoneInfo, first: date, last: date, seconds: int) -> Iterator[tuple[int, int]]:
    """After `first`, each reference day from which a time has another UTC offset, and by how much."""
    late = timedelta(seconds=seconds)
    for year in range((first + late).year, (last + late).year + 1):
        for wall, change in _changes(zone, year):
            if first.toordinal() < (ordinal := -((seconds - wall) // DAY)) <= last.toordinal():
                yield ordinal, change


@cache
def _changes(zone: ZoneInfo, year: int) -> tuple[tuple[int, int], ...]:
    """The first wall-clock time, in seconds of the calendar, that has each new offset, and the step to it."""

    def offset(wall: int) -> int:
        moment = datetime.combine(date.fromordinal(wall // DAY), time()) + timedelta(seconds=wall % DAY)
        return int((zone.utcoffset(moment) or timedelta()).total_seconds())

    midnights = range(date(year, 1, 1).toordinal() * DAY, date(year + 1, 1, 1).toordinal() * DAY, DAY)
    return tuple(
        (wall, change)
        for midnight in midnights
        if offset(midnight) != offset(midnight + DAY)
        for wall in range(midnight + _QUARTER, midnight + DAY + 1, _QUARTER)
        if (change := offset(wall) - offset(wall - _QUARTER))
    )
