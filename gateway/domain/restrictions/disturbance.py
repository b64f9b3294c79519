"""The trains on their way to a disturbance (CID Part 4, 5.3.1)."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import NamedTuple

from gateway.domain.restrictions.hits import Hit
from gateway.domain.restrictions.restriction import DISTURBANCE_AHEAD
from gateway.domain.traffic.runs import Firmness, Run, Stop
from gateway.domain.zones import instant


class Approach(NamedTuple):
    """One run. It is at `stop`, the last timed one before the disturbance, at `arrives`."""

    arrives: datetime
    run: Run
    day: date
    stop: Stop


def approaching(hits: Iterable[Hit], now: datetime) -> list[Approach]:
    """The booked runs of the next 72 hours in order of arrival. Those within the stretch come first."""
    found: dict[tuple[str, date], Approach] = {}
    for run, first, last, days in hits:
        timed = [(n, stop) for n, stop in enumerate(run.stops) if stop.arrival is not None]
        if run.firmness is not Firmness.BOOKED or not timed:
            continue
        before = next((stop for n, stop in reversed(timed) if n <= first), timed[0][1])
        after = next((stop for n, stop in timed if n >= last), timed[-1][1])
        enters, leaves = (before.arrival, after.departure) if first == last else (before.departure, after.arrival)
        for day in days:
            arrives = instant(before.place, day, enters or 0)
            if arrives >= now + DISTURBANCE_AHEAD:
                break
            if instant(after.place, day, leaves or 0) >= now:
                approach = Approach(arrives, run, day, before)
                found[run.owner, day] = min(
                    found.get((run.owner, day), approach), approach, key=lambda each: each.arrives
                )
    return sorted(found.values(), key=lambda each: (each.arrives, each.run.owner))
