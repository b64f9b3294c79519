"""Which runs a restriction hits, and on which of their days."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from gateway.domain.days import Days
from gateway.domain.path import DAY
from gateway.domain.restrictions.restriction import Direction, Restriction
from gateway.domain.restrictions.schedule import Period
from gateway.domain.traffic.clock import in_utc
from gateway.domain.traffic.network import Link, Network
from gateway.domain.traffic.runs import Run
from gateway.domain.zones import zone_of


class Hit(NamedTuple):
    """`first` and `last` index the run's stops around the restriction. They are equal if it lies at that stop."""

    run: Run
    first: int
    last: int
    days: Days


class Met(NamedTuple):
    """A restriction as one dossier meets it."""

    restriction: Restriction
    hit: Hit
    periods: Sequence[Period]


@dataclass(slots=True)
class _Season:
    """Times in UTC, and each run that has them on some days. Most runs have one for summer and one for winter.

    An untimed stop has the departure of the timed stop before it, and the arrival of the one after it.
    """

    arrivals: Sequence[int]
    departures: Sequence[int]
    runs: list[tuple[Run, int]]
    # The days of all those runs.
    bits: int = 0


class _Pattern:
    """The runs that call at the same places, and so meet a restriction between the same stops."""

    def __init__(self, places: tuple[str, ...], network: Network) -> None:
        self.places = places
        self.seasons: dict[bytes, _Season] = {}
        self.hops_over: dict[Link, list[int]] = defaultdict(list)
        self.passes: dict[str, set[tuple[int, int]]] = defaultdict(set)
        for n, place in enumerate(places):
            self.passes[place].add((n, n))
        for n, hop in enumerate(pairwise(places)):
            for link in network.links(*hop):
                self.hops_over[link].append(n)
                if link[0] not in hop:
                    self.passes[link[0]].add((n, n + 1))

    def around(self, links: frozenset[Link]) -> list[tuple[int, int]]:
        """The stops before and after each passage over these links."""
        found: list[tuple[int, int]] = []
        for n in sorted({n for link in links.intersection(self.hops_over) for n in self.hops_over[link]}):
            if found and found[-1][1] == n:
                found[-1] = found[-1][0], n + 1
            else:
                found.append((n, n + 1))
        return found


def restricted_links(restriction: Restriction, network: Network) -> frozenset[Link]:
    forward = network.links(restriction.start, restriction.end)
    if restriction.direction is Direction.FORWARD:
        return forward
    backward = network.links(restriction.end, restriction.start)
    return backward if restriction.direction is Direction.BACKWARD else forward | backward


def is_placed(restriction: Restriction, network: Network) -> bool:
    if restriction.start == restriction.end:
        return restriction.start in network
    return bool(restricted_links(restriction, network))


class Traffic:
    """Runs, laid out so that one restriction costs a few operations for each run that passes it.

    Days are the bits of plain integers here, all counted from the same day, because millions of pairs are compared.
    """

    def __init__(self, network: Network, runs: Iterable[Run]) -> None:
        self._network = network
        runs = [run for run in runs if run.days]
        self._first_day = min((run.days.first.toordinal() for run in runs), default=0)
        self._length = max((run.days.last.toordinal() + 1 for run in runs), default=0) - self._first_day
        self._earliest = self._latest = 0
        patterns: dict[tuple[str, ...], _Pattern] = {}
        for run in runs:
            if (places := run.places) not in patterns:
                patterns[places] = _Pattern(places, network)
            for arrivals, departures, days in _in_utc(run):
                key = (arrivals + departures).tobytes()
                season = patterns[places].seasons.setdefault(key, _Season(arrivals, departures, []))
                season.runs.append((run, bits := days.bits_from(self._first_day)))
                season.bits |= bits
                self._earliest = min(self._earliest, *arrivals, *departures)
                self._latest = max(self._latest, *arrivals, *departures)
        self._patterns_at: dict[Link | str, list[_Pattern]] = defaultdict(list)
        for pattern in patterns.values():
            for link in pattern.hops_over:
                self._patterns_at[link].append(pattern)
            for place in pattern.passes:
                self._patterns_at[place].append(pattern)

    def hits(self, restriction: Restriction, now: datetime) -> list[Hit]:
        found: dict[tuple[int, int, int], tuple[Run, int]] = {}
        for runs, first, last, mask in self._overlaps(restriction, now):
            for run, bits in runs:
                if bits & mask:
                    key = id(run), first, last
                    found[key] = run, bits & mask | (found[key][1] if key in found else 0)
        return [Hit(run, first, last, Days(self._first_day, bits)) for (_, first, last), (run, bits) in found.items()]

    def days_hit(self, restriction: Restriction, now: datetime) -> dict[str, Days]:
        """The same by the runs' owners."""
        found: dict[str, int] = defaultdict(int)
        for runs, _, _, mask in self._overlaps(restriction, now):
            for run, bits in runs:
                if bits & mask:
                    found[run.owner] |= bits & mask
        days = {bits: Days(self._first_day, bits) for bits in set(found.values())}
        return {owner: days[bits] for owner, bits in found.items()}

    def _overlaps(
        self, restriction: Restriction, now: datetime
    ) -> Iterator[tuple[list[tuple[Run, int]], int, int, int]]:
        """Runs with the same times, their stops around the restriction, and the days on which those times meet it."""
        if not (passages := list(self._passages(restriction))):
            return
        for period in restriction.periods(now):
            _, start, end = period
            masks: dict[tuple[int, int], int] = {}
            near = self._mask(period, (self._earliest - end) // DAY, (self._latest - start) // DAY + 1)
            for seasons, first, last in passages:
                for season in [each for each in seasons.values() if each.bits & near]:
                    enters, leaves = season.departures[first], season.arrivals[last]
                    if leaves <= enters:
                        # The train stands at the restriction, or passes it in no time.
                        enters, leaves = leaves, max(enters, leaves + 1)
                    # The period of day d overlaps the run of day d - k, for each k in this range.
                    lags = (enters - end) // DAY + 1, (leaves - start - 1) // DAY
                    mask = masks.get(lags)
                    if mask is None:
                        mask = masks[lags] = self._mask(period, *lags)
                    if mask & season.bits:
                        yield season.runs, first, last, mask

    def _passages(self, restriction: Restriction) -> Iterator[tuple[dict[bytes, _Season], int, int]]:
        if restriction.start == restriction.end:
            for pattern in self._patterns_at.get(restriction.start, ()):
                yield from ((pattern.seasons, *stops) for stops in pattern.passes[restriction.start])
            return
        links = restricted_links(restriction, self._network)
        for pattern in {each: None for link in sorted(links) for each in self._patterns_at.get(link, ())}:
            yield from ((pattern.seasons, *stops) for stops in pattern.around(links))

    def _mask(self, period: Period, least: int, most: int) -> int:
        """The reference days that lie from `least` to `most` days before one of the period's."""
        if least > most:
            return 0
        width, covered = most - least + 1, 1
        bits = period.days.bits_from(self._first_day + least)
        while covered < width:
            step = min(covered, width - covered)
            bits |= bits >> step
            covered += step
        return bits & (1 << self._length) - 1


def _in_utc(run: Run) -> Iterator[tuple["array[int]", "array[int]", Days]]:
    zones = [zone_of(stop.place[:2]) for stop in run.stops]
    timed = [n for n, stop in enumerate(run.stops) if stop.arrival is not None]
    times = [(zones[n], time or 0) for n in timed for time in (run.stops[n].arrival, run.stops[n].departure)]
    for utc, days in in_utc(run.days, times or [(zones[0], 0), (zones[0], DAY)]).items():
        # Beyond its first and last time, a train may be anywhere for a day.
        earliest, latest = (utc[0] - DAY, utc[-1] + DAY) if timed else utc
        stated = dict(zip(timed, zip(utc[::2], utc[1::2], strict=True), strict=False))
        arrivals, departures = array("q", [0] * len(zones)), array("q", [0] * len(zones))
        for n in range(len(zones)):
            departures[n] = earliest = stated[n][1] if n in stated else earliest
        for n in reversed(range(len(zones))):
            arrivals[n] = latest = stated[n][0] if n in stated else latest
        yield arrivals, departures, days
