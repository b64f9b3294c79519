"""Wall-clock times on many days as real instants. A year has only a few sets of days that differ."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from functools import cache, lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

from gateway.domain.days import NO_DAYS, Days
from gateway.domain.path import DAY

HOUR = 3_600
_EPOCH = date(1970, 1, 1).toordinal() * DAY


def seconds_of(moment: datetime) -> int:
    """An instant as one number: its UTC day's ordinal times a day, plus the seconds since."""
    return int(moment.timestamp()) + _EPOCH


def moment_of(seconds: int) -> datetime:
    return datetime.fromtimestamp(seconds - _EPOCH, UTC)


def real(zone: ZoneInfo, wall: int) -> int:
    """The instant of a wall-clock time, both counted as in `seconds_of`. It agrees with `zones.instant`."""
    changes, offsets = _changes(zone, _year(wall // DAY))
    return wall - offsets[bisect_right(changes, wall)]


def in_utc(days: Days, times: Sequence[tuple[ZoneInfo, int]]) -> dict[tuple[int, ...], Days]:
    """Wall-clock times from each day's midnight, as times from its midnight in UTC, with the days that agree."""
    if not days:
        return {}
    first, last = days.first.toordinal(), days.last.toordinal()
    cuts = {first, last + 1}
    for zone, seconds in times:
        for year in range(_year(first + seconds // DAY), _year(last + seconds // DAY) + 1):
            cuts.update(-((seconds - change) // DAY) for change in _changes(zone, year)[0])
    found: dict[tuple[int, ...], Days] = {}
    for start, end in pairwise(sorted(cut for cut in cuts if first <= cut <= last + 1)):
        if some := days & Days(start, (1 << end - start) - 1):
            key = tuple([real(zone, start * DAY + seconds) - start * DAY for zone, seconds in times])
            found[key] = found.get(key, NO_DAYS) | some
    return found


@lru_cache(maxsize=4096)
def _year(day: int) -> int:
    return date.fromordinal(day).year


@cache
def _changes(zone: ZoneInfo, year: int) -> tuple[list[int], list[int]]:
    """The wall-clock times at which the zone's distance from UTC changes, and the distances around them."""
    new_year = datetime(year, 1, 1, tzinfo=zone)

    def east(seconds: int) -> int:
        return int(((new_year + timedelta(seconds=seconds)).utcoffset() or timedelta()).total_seconds())

    changes, offsets = [], [east(0)]
    for day in range(0, 366 * DAY, DAY):
        if east(day + DAY) != offsets[-1]:
            at = next(each for each in range(day, day + DAY + 1, HOUR) if east(each) != offsets[-1])
            changes.append(new_year.toordinal() * DAY + at)
            offsets.append(east(at))
    return changes, offsets
