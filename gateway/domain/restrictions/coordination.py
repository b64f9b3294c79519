"""The closures of the whole corridor side by side (CID Part 4, 4.3.2.2)."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from gateway.domain.days import Days
from gateway.domain.restrictions.restriction import Restriction

# Works are seldom moved further than this for a neighbour's sake.
_WITHIN = timedelta(weeks=8)


class Closure(NamedTuple):
    restriction: Restriction
    dates: Days


class Chance(NamedTuple):
    """If `moved` began `by` days later, the two would close the corridor on `saved` days fewer."""

    moved: Restriction
    kept: Restriction
    by: int
    saved: int


def closures(restrictions: Iterable[Restriction], days: Days, now: datetime) -> list[Closure]:
    found = (
        Closure(each, each.schedule.dates(each.zone, each.horizon(now)) & days)
        for each in restrictions
        if each.closure and not each.cancelled
    )
    return sorted((each for each in found if each.dates), key=lambda each: (each.dates.first, each.restriction.id))


def closed_days(found: Iterable[Closure]) -> Days:
    return Days.union(each.dates for each in found)


def chances(found: Sequence[Closure], most: int = 20) -> list[Chance]:
    """For each closure, the nearest of another IM whose days it could share. The best come first."""
    planned = [each for each in found if not each.restriction.disturbance]
    pairs: dict[frozenset[str], Chance] = {}
    for n in range(len(planned)):
        for one, other in _neighbours(planned, n):
            if chance := _chance(one, other):
                pairs[frozenset((one.restriction.id, other.restriction.id))] = chance
    return sorted(pairs.values(), key=lambda each: (-each.saved, abs(each.by), each.moved.id))[:most]


def _neighbours(planned: Sequence[Closure], n: int) -> Iterator[tuple[Closure, Closure]]:
    """The next closure in time of each other IM."""
    one, seen = planned[n], {planned[n].restriction.im}
    for later in range(n + 1, min(n + 200, len(planned))):
        other = planned[later]
        if other.dates.first - one.dates.last > _WITHIN:
            return
        if other.restriction.im not in seen:
            seen.add(other.restriction.im)
            yield one, other


def _chance(one: Closure, other: Closure) -> Chance | None:
    """The shorter one moves. Weekly work keeps its weekdays."""
    moved, kept = sorted((other, one), key=lambda each: len(each.dates))
    shared = len(moved.dates & kept.dates)
    step = 7 if moved.restriction.schedule.shift and "0" in moved.dates.bitmap else 1
    ends = (kept.dates.first - moved.dates.first).days, (kept.dates.last - moved.dates.last).days
    moves = {lag // step * step + more for lag in ends for more in (0, step * bool(lag % step))}
    saved, _, by = max((len(moved.dates.shifted(by) & kept.dates) - shared, -abs(by), by) for by in moves)
    return Chance(moved.restriction, kept.restriction, by, saved) if saved > 0 else None
