"""Times of day on the wire, and the zones that they are told in."""

from datetime import date, datetime, time, timedelta, tzinfo
from functools import lru_cache

from gateway.domain.days import Days
from gateway.domain.path import DAY

# Nearly every time on the wire is one of these.
_WHOLE_MINUTES = {f"{h:02}:{m:02}:00": (h * 3600 + m * 60, None) for h in range(24) for m in range(60)}


def time_in(text: str) -> tuple[int, int | None]:
    """Seconds since midnight, and the zone suffix in seconds. A fraction of a second is dropped."""
    if plain := _WHOLE_MINUTES.get(text):
        return plain
    text = text.strip()
    hours, minutes, rest = int(text[:2]), int(text[3:5]), int(text[6:8])
    seconds = hours * 3600 + minutes * 60 + rest
    if seconds > DAY or minutes > 59 or rest > 59:
        raise ValueError(text)
    suffix = text[8:].lstrip(".0123456789")
    if not suffix:
        return seconds, None
    east = 0 if suffix == "Z" else int(suffix[1:3]) * 3600 + int(suffix[4:6]) * 60
    return seconds, -east if suffix[0] == "-" else east


@lru_cache(maxsize=4096)
def time_text(seconds: int) -> str:
    minutes = seconds % DAY // 60
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds % 60:02}"


def suffix_text(east: int) -> str:
    return f"{'-' if east < 0 else '+'}{time_text(abs(east))[:5]}" if east else "Z"


def east_of_utc(zone: tzinfo, day: date, seconds: int = DAY // 2, fold: int = 0) -> int:
    """In seconds, when the zone's clocks show `seconds` after the midnight that begins `day`."""
    wall = datetime.combine(day, time()) + timedelta(seconds=seconds)
    return int((zone.utcoffset(wall.replace(fold=fold)) or timedelta()).total_seconds())


@lru_cache(maxsize=256)
def seasons(zone: tzinfo, year: int) -> tuple[int, int]:
    """The zone's winter and summer distance from UTC."""
    return east_of_utc(zone, date(year, 1, 15)), east_of_utc(zone, date(year, 7, 15))


def converted(seconds: int, day: date, source: tzinfo, target: tzinfo) -> int:
    """What the clocks of `target` show when those of `source` show `seconds`, both counted from `day`."""
    midnight = datetime.combine(day, time())
    there = (midnight + timedelta(seconds=seconds)).replace(tzinfo=source).astimezone(target)
    return int((there.replace(tzinfo=None) - midnight).total_seconds())


@lru_cache(maxsize=256)
def drift_apart(one: tzinfo, other: tzinfo, days: Days) -> bool:
    """Whether the distance between two zones is not the same on all of these days."""
    return len({east_of_utc(one, day) - east_of_utc(other, day) for day in days}) > 1
