"""Finds chains of free PaP sections between two places.

The search runs in rounds: first along single PaPs, then with one change of PaP, and so on. A section is entered only
on the days on which no earlier round has reached it, so the work grows with the catalogue and not with its chains.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import cache
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

from gateway.domain.acts import Process
from gateway.domain.catalogue import Section
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.path import DAY, TRAIN_LIMITS
from gateway.domain.spans import Value
from gateway.domain.timetable.uses import products
from gateway.domain.zones import clock_ahead

# The longest wait for another PaP, where no border has a range of its own.
LONGEST_CHANGE = 6 * 3600
# How many trains may change at one place in the quick search.
_SHORTLIST = 12


class Wish(Value, frozen=True, kw_only=True):
    """`days` are those on which the train leaves its origin, between `earliest` and `latest` by the local clock."""

    origin: str
    destination: str
    days: Days
    process: Process
    earliest: int = 0
    latest: int = DAY
    length: int | None = None
    weight: int | None = None
    speed: int | None = None
    changes: int = 2


class Ride(NamedTuple):
    """A section of a chain. Times are local and count from the midnight before the train leaves its origin."""

    section: Section
    departure: int
    arrival: int


class Chain(NamedTuple):
    """`days` are the wanted days on which every ride is free."""

    rides: tuple[Ride, ...]
    days: Days
    changes: int


def search(wish: Wish, corridor: Corridor, free: Callable[[Section], Days], most: int) -> list[Chain]:
    """The chains that are free on the most days come first, then those with fewer changes, then the earlier."""
    finder = _Search(wish, corridor, free)
    # Where hundreds of PaPs meet, the best few trains give enough chains. Else all of them are tried.
    quick = finder.best(most, _SHORTLIST)
    return quick if len(quick) == most or not finder.has_left_out else finder.best(most, None)


def _bits(days: Days, first: date) -> int:
    """Bit n is the nth day from `first`. The search combines millions of sets, which plain integers do fastest."""
    lead, bits = (days.first - first).days, int(days.bitmap[::-1], 2)
    return bits << lead if lead >= 0 else bits >> -lead


class _Offer(dict[int, int]):
    """A catalogue row. It maps the days that a train has been under way to the days on which none has entered it."""

    __slots__ = ("_dates", "_find_dates", "_wanted", "section", "takes")

    def __init__(self, section: Section, takes: int, wanted: int, find_dates: Callable[[Section], int]) -> None:
        self.section = section
        self.takes = takes
        self._wanted = wanted
        self._find_dates = find_dates
        self._dates: int | None = None

    def free(self, later: int) -> int:
        if self._dates is None:
            self._dates = self._find_dates(self.section)
        return self._wanted & (self._dates >> later + 1)

    def __missing__(self, later: int) -> int:
        return self.setdefault(later, self.free(later))


class _Step(NamedTuple):
    """A train at the end of a section, and how it came there. `passed` has a bit for each place.

    The whole way is `free` on some days, and `days` are those among them on which no other train came first.
    """

    before: _Step | None
    offer: _Offer
    departure: int
    arrival: int
    free: int
    days: int
    passed: int


class _Joint(NamedTuple):
    """Where a train can go on from a place. `ahead` is how far the clock there is ahead."""

    place: str
    ahead: int
    least: int
    most: int


class _Search:
    def __init__(self, wish: Wish, corridor: Corridor, free: Callable[[Section], Days]) -> None:
        self._wish = wish
        self._corridor = corridor
        self._free = free
        self._first = wish.days.first
        self._train = [(f"max_{name}", figure) for name in TRAIN_LIMITS if (figure := getattr(wish, name))]
        self._products = products(wish.process, corridor)
        self._rows: dict[str, list[Section]] = defaultdict(list)
        for row in corridor.catalogue:
            if row.corridor == corridor.id and row.product in self._products:
                self._rows[row.start].append(row)
        self.has_left_out = False
        self._entered: list[_Offer] = []
        self._wanted = _bits(wish.days, wish.days.first)
        self._place_bits: dict[str, int] = defaultdict(lambda: 1 << len(self._place_bits))
        self._leaving = cache(self._offers_at)
        self._joints = cache(self._joints_at)

    def best(self, most: int, shortlist: int | None) -> list[Chain]:
        while self._entered:
            self._entered.pop().clear()
        found: list[Chain] = []
        boarded, to_beat = list(self._from_origin()), 0
        for changes in range(self._wish.changes + 1):
            reached = self._along_paps(boarded, to_beat)
            arrived = [step for step in reached if step.offer.section.end == self._wish.destination]
            arrived.sort(key=lambda step: (-step.free.bit_count(), _way_to(step)[0].departure, step.arrival))
            chains = (self._chain(step, changes) for step in arrived)
            found += list(islice((each for each in chains if not any(_outdoes(one, each) for one in found)), most))
            found = sorted(found, key=lambda chain: -len(chain.days))[:most]
            if changes < self._wish.changes:
                to_beat = len(found[-1].days) if len(found) == most else 0
                boarded = list(self._changing([step for step in reached if step.free.bit_count() > to_beat], shortlist))
        return found

    def _chain(self, last: _Step, changes: int) -> Chain:
        rides = tuple(Ride(step.offer.section, step.departure, step.arrival) for step in _way_to(last))
        return Chain(rides, Days(self._wish.days.first.toordinal(), last.free), changes)

    def _offers_at(self, place: str) -> dict[str, list[_Offer]]:
        """By PaP."""
        offers: dict[str, list[_Offer]] = {}
        for row in self._rows[place]:
            if not any(train > (getattr(row, limit) or train) for limit, train in self._train):
                offer = _Offer(row, _takes(row, self._first), self._wanted, self._free_dates)
                offers.setdefault(row.pap, []).append(offer)
        return offers

    def _free_dates(self, row: Section) -> int:
        """From the day before the first, to which a clock that goes back can put a departure."""
        dates, preferred = self._free(row), self._products[: self._products.index(row.product)]
        # As for a request, a day on which two products offer a section belongs to the first.
        for other in self._corridor.catalogue.leaving(row.pap, row.start) if preferred else ():
            if other.end == row.end and other.product in preferred:
                dates -= other.days
        return _bits(dates, self._first - timedelta(days=1)) if dates else 0

    def _joints_at(self, place: str) -> list[_Joint]:
        if place == self._wish.destination:
            return []
        joints = {place: _Joint(place, 0, 0, LONGEST_CHANGE)}
        for border in self._corridor.borders:
            if place in border.points:
                other, least = border.points[border.points[0] == place], border.min_minutes * 60
                most = least + LONGEST_CHANGE if border.max_minutes is None else border.max_minutes * 60
                joints[other] = _Joint(other, clock_ahead(place, other, self._wish.days.first), least, most)
        return list(joints.values())

    def _from_origin(self) -> Iterator[_Step]:
        wish = self._wish
        for offers in self._leaving(wish.origin).values():
            for offer in offers:
                departure = wish.earliest if offer.section.departure is None else offer.section.departure
                # A window such as 22:00 to 02:00 runs over midnight.
                sides = (wish.earliest <= departure, departure <= wish.latest)
                in_time = all(sides) or (wish.latest < wish.earliest and any(sides))
                if in_time and (step := self._enter(None, offer, departure)):
                    yield step

    def _enter(self, before: _Step | None, offer: _Offer, departure: int) -> _Step | None:
        """The step onto a section, if it serves a day that no other has. A train passes no place twice."""
        later, row = departure // DAY, offer.section
        days, passed = (offer[later] & before.days, before.passed) if before else (offer[later], 0)
        if not days or passed & (end := self._place_bits[row.end]):
            return None
        offer[later] ^= days
        self._entered.append(offer)
        free = offer.free(later) & before.free if before else days
        return _Step(
            before, offer, departure, departure + offer.takes, free, days, passed | self._place_bits[row.start] | end
        )

    def _along_paps(self, boarded: list[_Step], to_beat: int) -> list[_Step]:
        """These steps, and all that follow them without a change. A PaP's own stop may be of any length."""
        reached = list(boarded)
        for step in reached:
            row = step.offer.section
            for joint in self._joints(row.end) if step.free.bit_count() > to_beat else ():
                for offer in self._leaving(joint.place).get(row.pap, ()):
                    ready, published = step.arrival + joint.ahead, offer.section.departure
                    wait = joint.least if published is None else (published - ready) % DAY
                    if following := self._enter(step, offer, ready + wait):
                        reached.append(following)
        return reached

    def _changing(self, reached: list[_Step], shortlist: int | None) -> Iterator[_Step]:
        waiting: dict[_Joint, list[_Step]] = defaultdict(list)
        for step in sorted(reached, key=lambda step: -step.free.bit_count()):
            for joint in self._joints(step.offer.section.end):
                waiting[joint].append(step)
        for joint, best_first in waiting.items():
            all_steps = sorted(best_first[:shortlist], key=attrgetter("arrival"))
            self.has_left_out |= len(all_steps) < len(best_first)
            by_end: dict[str, list[_Offer]] = defaultdict(list)
            for of_a_pap in self._leaving(joint.place).values():
                for offer in of_a_pap:
                    by_end[offer.section.end].append(offer)
            for end, offers in by_end.items():
                if steps := [step for step in all_steps if not step.passed & self._place_bits[end]]:
                    ready = [step.arrival + joint.ahead + joint.least for step in steps]
                    for offer in offers:
                        yield from self._change_to(offer, steps, ready, joint.most - joint.least)

    def _change_to(self, offer: _Offer, steps: list[_Step], ready: list[int], patience: int) -> Iterator[_Step]:
        if (published := offer.section.departure) is None:
            yield from filter(None, (self._enter(step, offer, at) for step, at in zip(steps, ready, strict=True)))
            return
        for departure in range(ready[0] + (published - ready[0]) % DAY, ready[-1] + patience + 1, DAY):
            in_time = steps[bisect_left(ready, departure - patience) : bisect_right(ready, departure)][::-1]
            while step := _fullest(in_time, offer[departure // DAY]):
                yield from filter(None, [self._enter(step, offer, departure)])


def _outdoes(one: Chain, other: Chain) -> bool:
    """Whether the other's change of PaP gains nothing."""
    is_as_fast = one.rides[0] == other.rides[0] and one.rides[-1].arrival <= other.rides[-1].arrival
    return is_as_fast and other.days <= one.days


def _fullest(steps: list[_Step], days: int) -> _Step | None:
    """The first of the steps that serve the most of these days, if any serves one."""
    best, most, all_days = None, 0, days.bit_count()
    for step in steps:
        if most == all_days:
            break
        if (count := (step.days & days).bit_count()) > most:
            best, most = step, count
    return best


def _takes(row: Section, day: date) -> int:
    """From the clock at its start to the clock at its end."""
    if row.departure is None or row.arrival is None:
        return (row.running_minutes or 0) * 60 + clock_ahead(row.start, row.end, day)
    return row.arrival - row.departure


def _way_to(last: _Step) -> list[_Step]:
    steps = [last]
    while before := steps[-1].before:
        steps.append(before)
    return steps[::-1]
