"""Finds chains of free PaP sections between two places.

The search runs in rounds: first along single PaPs, then with one change of PaP, and so on. A section is entered only
on the days on which no earlier round has reached it, so the work grows with the catalogue and not with its chains.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, reduce
from operator import and_
from typing import NamedTuple

from gateway.domain.acts import Process
from gateway.domain.allocation.occupancy import Occupancy
from gateway.domain.catalogue import Section
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.path import DAY, TRAIN_LIMITS, Value
from gateway.domain.timetable.uses import products
from gateway.domain.zones import clock_ahead

# The longest wait for another PaP, where no border has a range of its own.
LONGEST_CHANGE = 6 * 3600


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


def search(wish: Wish, corridor: Corridor, taken: Occupancy, most: int) -> list[Chain]:
    """The chains that are free on the most days come first, then those with fewer changes, then the earlier."""
    return _Search(wish, corridor, taken).best(most)


class _Offer:
    """A catalogue row with its free dates."""

    def __init__(self, section: Section, free: Days, wanted: Days) -> None:
        self.section = section
        self._free = free
        self._wanted = wanted
        self._unreached: dict[int, Days] = {}

    def free(self, departure: int) -> Days:
        return self._wanted & self._free.shifted(-(departure // DAY))

    def unreached(self, departure: int) -> Days:
        if (later := departure // DAY) not in self._unreached:
            self._unreached[later] = self.free(departure)
        return self._unreached[later]

    def reach(self, departure: int, days: Days) -> None:
        self._unreached[departure // DAY] -= days


class _Step(NamedTuple):
    """A train at the end of a section, and how it came there."""

    before: _Step | None
    offer: _Offer
    departure: int
    arrival: int
    days: Days
    places: tuple[str, ...]


class _Joint(NamedTuple):
    """Where a train can go on from a place. `ahead` is how far the clock there is ahead."""

    place: str
    ahead: int
    least: int
    most: int


class _Search:
    def __init__(self, wish: Wish, corridor: Corridor, taken: Occupancy) -> None:
        self._wish = wish
        self._corridor = corridor
        self._taken = taken
        self._products = products(wish.process, corridor)
        self._rows: dict[str, list[Section]] = defaultdict(list)
        for row in corridor.catalogue:
            if row.corridor == corridor.id and row.product in self._products:
                self._rows[row.start].append(row)
        self._leaving = cache(self._offers_at)
        self._joints = cache(self._joints_at)

    def best(self, most: int) -> list[Chain]:
        wish = self._wish
        found: dict[tuple[Ride, ...], Chain] = {}
        boarded = list(self._from_origin())
        for changes in range(wish.changes + 1):
            reached = self._along_paps(boarded)
            for step in reached:
                if step.places[-1] == wish.destination:
                    chain = _chain(step, changes)
                    found.setdefault(chain.rides, chain)
            if changes == wish.changes or sum(each.days == wish.days for each in found.values()) >= most:
                break
            boarded = list(self._changing(reached))
        return sorted(
            found.values(), key=lambda c: (-len(c.days), c.changes, c.rides[0].departure, c.rides[-1].arrival)
        )[:most]

    def _offers_at(self, place: str) -> dict[str, list[_Offer]]:
        """By PaP. As for a request, a day on which two products offer a section belongs to the first."""
        offers: dict[str, list[_Offer]] = defaultdict(list)
        offered: dict[str, Days] = defaultdict(Days)
        for row in sorted(self._rows[place], key=lambda row: self._products.index(row.product)):
            if self._carries_the_train(row) and (free := self._taken.free(row) - offered[row.key]):
                offers[row.pap].append(_Offer(row, free, self._wish.days))
            offered[row.key] |= row.days
        return dict(offers)

    def _carries_the_train(self, row: Section) -> bool:
        pairs = ((getattr(self._wish, name), getattr(row, f"max_{name}")) for name in TRAIN_LIMITS)
        return all(not train or not limit or train <= limit for train, limit in pairs)

    def _joints_at(self, place: str) -> list[_Joint]:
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
                if all(sides) or (wish.latest < wish.earliest and any(sides)):
                    yield from self._enter(None, offer, departure)

    def _enter(self, before: _Step | None, offer: _Offer, departure: int) -> Iterator[_Step]:
        """The step onto a section, if it serves a day that no other has."""
        row, days = offer.section, offer.unreached(departure)
        if before:
            days &= before.days
        places = before.places if before else (row.start,)
        if days and row.end not in places:
            offer.reach(departure, days)
            if row.departure is None or row.arrival is None:
                takes = (row.running_minutes or 0) * 60 + clock_ahead(row.start, row.end, self._wish.days.first)
            else:
                takes = row.arrival - row.departure
            yield _Step(before, offer, departure, departure + takes, days, (*places, row.start, row.end))

    def _along_paps(self, boarded: list[_Step]) -> list[_Step]:
        """These steps, and all that follow them without a change. A PaP's own stop may be of any length."""
        reached = list(boarded)
        for step in reached:
            for joint in self._onward(step):
                for offer in self._leaving(joint.place).get(step.offer.section.pap, ()):
                    ready, published = step.arrival + joint.ahead, offer.section.departure
                    wait = joint.least if published is None else (published - ready) % DAY
                    reached.extend(self._enter(step, offer, ready + wait))
        return reached

    def _onward(self, step: _Step) -> list[_Joint]:
        return [] if step.places[-1] == self._wish.destination else self._joints(step.places[-1])

    def _changing(self, reached: Iterable[_Step]) -> Iterator[_Step]:
        waiting: dict[_Joint, list[_Step]] = defaultdict(list)
        for step in sorted(reached, key=lambda step: step.arrival):
            for joint in self._onward(step):
                waiting[joint].append(step)
        for joint, steps in waiting.items():
            ready = [step.arrival + joint.ahead + joint.least for step in steps]
            for offers in self._leaving(joint.place).values():
                for offer in offers:
                    yield from self._change_to(offer, steps, ready, joint.most - joint.least)

    def _change_to(self, offer: _Offer, steps: list[_Step], ready: list[int], patience: int) -> Iterator[_Step]:
        if (published := offer.section.departure) is None:
            for step, departure in zip(steps, ready, strict=True):
                yield from self._enter(step, offer, departure)
            return
        for departure in range(ready[0] + (published - ready[0]) % DAY, ready[-1] + patience + 1, DAY):
            if not (open_days := offer.unreached(departure)):
                continue
            # The shortest wait is the best, but one train for all the days goes before several that share them.
            in_time = steps[bisect_left(ready, departure - patience) : bisect_right(ready, departure)][::-1]
            useful = [step for step in in_time if step.days & open_days and offer.section.end not in step.places]
            for step in sorted(useful, key=lambda step: -len(step.days & open_days)):
                yield from self._enter(step, offer, departure)
                if not offer.unreached(departure):
                    break


def _chain(last: _Step, changes: int) -> Chain:
    """A step has only the days on which it came first. The chain may be free on more."""
    steps = [last]
    while before := steps[0].before:
        steps.insert(0, before)
    rides = tuple(Ride(step.offer.section, step.departure, step.arrival) for step in steps)
    return Chain(rides, reduce(and_, (step.offer.free(step.departure) for step in steps)), changes)
