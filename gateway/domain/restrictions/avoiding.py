"""The nearest free PaP that avoids a closure."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from itertools import product
from typing import NamedTuple

from gateway.domain.allocation.occupancy import Occupancy
from gateway.domain.allocation.overlaps import overlapping
from gateway.domain.corridor import Corridor
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.model.year import Booking
from gateway.domain.path import DAY, clock
from gateway.domain.restrictions.hits import Hit, Traffic
from gateway.domain.restrictions.restriction import Restriction
from gateway.domain.traffic.network import Network
from gateway.domain.traffic.paps import Way, ways

# Further away, a PaP is the train of another day.
_FARTHEST = DAY // 2


class Alternative(NamedTuple):
    """`departure` is at `start`, from the reference day's midnight. It is free and open on the reference `days`."""

    pap: str
    start: str
    end: str
    departure: int
    days: Days

    def words(self, corridor: Corridor, hit: Days) -> str:
        stretch = (
            f"from {corridor.place_name(self.start)} at {clock(self.departure)} to {corridor.place_name(self.end)}"
        )
        return f"PaP {self.pap} {stretch} is free and avoids it" + f" for {self.days}" * (self.days != hit) + "."


class Alternatives:
    """A PaP is named only for days on which no closure at all hits it."""

    def __init__(
        self, corridor: Corridor, network: Network, restrictions: Sequence[Restriction], now: datetime
    ) -> None:
        self._catalogue = corridor.catalogue
        self._network = network
        self._closures = [each for each in restrictions if each.closure]
        self._now = now
        self._leaving: dict[str, set[str]] = {}
        for section in self._catalogue:
            self._leaving.setdefault(section.start, set()).add(section.pap)
        self._open: dict[tuple[str, str], list[Way]] = {}

    def nearest(self, hit: Hit, bookings: Callable[[Iterable[str]], Iterable[Booking]]) -> Alternative | None:
        """The one that serves most of the days hit, and then the nearest in time. `bookings` are the others'."""
        stops = hit.run.stops
        before = range(hit.first - (0 < hit.first == hit.last), -1, -1)
        after = range(hit.last + (hit.first == hit.last < len(stops) - 1), len(stops))
        # A diversion may leave the train's way early and join it late. The shortest stretch is tried first.
        for first, last in sorted(product(before, after), key=lambda pair: pair[1] - pair[0]):
            start, end, wanted = stops[first].place, stops[last].place, stops[first].departure
            if wanted is not None and (found := list(self._serving(start, end, wanted, hit.days, bookings))):
                return min(found, key=lambda each: (-len(each.days), abs(each.departure - (wanted or 0)), each.pap))
        return None

    def _serving(
        self, start: str, end: str, wanted: int, days: Days, bookings: Callable[[Iterable[str]], Iterable[Booking]]
    ) -> Iterator[Alternative]:
        near = []
        for way in self._open_ways(start, end):
            departure = way.sections[0][0].departure or 0
            lag = (wanted - departure + _FARTHEST) // DAY
            if dates := days.shifted(lag) & way.days:
                near.append((way, dates, lag, departure + lag * DAY))
        if not near:
            return
        keys = {section.key for way, *_ in near for section, _ in way.sections}
        occupancy = Occupancy(self._catalogue, bookings(overlapping(self._catalogue, keys)))
        for way, dates, lag, departure in near:
            for section, shift in way.sections:
                dates &= occupancy.free(section).shifted(-shift)
            if dates:
                yield Alternative(way.sections[0][0].pap, start, end, departure, dates.shifted(-lag))

    def _open_ways(self, start: str, end: str) -> list[Way]:
        if (start, end) not in self._open:
            found = [
                way
                for pap in sorted(self._leaving.get(start, ()))
                for way in ways(self._catalogue, pap, start, end)
                if all(section.departure is not None for section, _ in way.sections)
            ]
            traffic = Traffic(self._network, (way.run(str(n)) for n, way in enumerate(found)))
            closed = [NO_DAYS] * len(found)
            for closure in self._closures if found else ():
                for owner, days in traffic.days_hit(closure, self._now).items():
                    closed[int(owner)] |= days
            self._open[start, end] = [
                way._replace(days=way.days - days) for way, days in zip(found, closed, strict=True)
            ]
        return self._open[start, end]
