"""Where a booked timetable differs from the requested one."""

from collections.abc import Iterator

from gateway.domain.path import Path, clock
from gateway.domain.timetable.visits import matched


def differing_times(asked: Path, booked: Path) -> Iterator[str]:
    """Such as "Vilar Formoso 09:15 for 09:00". A time that was left to the IM cannot differ."""
    for at, index in zip(asked.locations, matched(asked.locations, booked.locations, whole=True), strict=True):
        if index is None:
            continue
        now = booked.locations[index]
        for wanted, given in ((at.arrival, now.arrival), (at.departure, now.departure)):
            if wanted is not None and given is not None and clock(wanted) != clock(given):
                yield f"{at.label} {clock(given)} for {clock(wanted)}"
