"""A stretch of a run on some days, and all that can be done with one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Self, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from gateway.domain.days import NO_DAYS, Days

# A position beyond the end of any run.
FAR = 1_000_000


class Value(Struct, frozen=True, omit_defaults=True, gc=False):
    """The base of the domain's immutable values. They form no cycles, so the garbage collector skips them."""


class Span(Value, frozen=True):
    """A stretch of a run, by the positions of its ends, on some reference days. An empty one is false.

    A subclass adds what is known of the stretch, and every operation keeps that: `a & b` is the part of `a` under `b`.
    """

    start: float
    end: float
    days: Days

    @classmethod
    def of(cls, where: Span, **known: Any) -> Self:
        return cls(where.start, where.end, where.days, **known)

    @property
    def span(self) -> Span:
        """The stretch and the days alone."""
        return Span(self.start, self.end, self.days)

    def __bool__(self) -> bool:
        return self.start < self.end and bool(self.days)

    def __and__(self, other: Span) -> Self:
        return self._narrowed(max(self.start, other.start), min(self.end, other.end), self.days & other.days)

    def _narrowed(self, start: float, end: float, days: Days) -> Self:
        return replace(self, start=start, end=end, days=days)

    def on(self, days: Days) -> Self:
        return self if days is self.days else replace(self, days=days)

    def overlaps(self, other: Span) -> bool:
        return max(self.start, other.start) < min(self.end, other.end) and bool(self.days & other.days)

    def touches(self, other: Span) -> bool:
        """Whether they overlap, or meet at a stop as they do at a border."""
        return self.start <= other.end and other.start <= self.end and bool(self.days & other.days)

    def without(self, others: Iterable[Span]) -> list[Self]:
        """Return the disjoint parts that remain."""
        rest = [self] if self else []
        for other in others:
            rest = [part for span in rest for part in span._around(other) if part]
        return rest

    def _around(self, hole: Span) -> tuple[Self, ...]:
        if not self.overlaps(hole):
            return (self,)
        days = self.days & hole.days
        before, after = self._narrowed(self.start, hole.start, days), self._narrowed(hole.end, self.end, days)
        return self.on(self.days - days), before, after

    def days_under(self, others: Iterable[Span]) -> Days:
        """Return the days on which any of the others overlaps this one."""
        return self.days & days_of(each for each in others if self.overlaps(each))


S = TypeVar("S", bound=Span)


def anywhere(days: Days) -> Span:
    """Return the whole run on these days."""
    return Span(0, FAR, days)


def days_of(spans: Iterable[Span]) -> Days:
    return Days.union(each.days for each in spans)


def hull(spans: Iterable[Span]) -> Span:
    """Return the smallest span that covers all of these."""
    own = list(spans)
    return Span(min(each.start for each in own), max(each.end for each in own), days_of(own))


def on_days(spans: Iterable[S], days: Days) -> list[S]:
    return [each.on(both) for each in spans if (both := each.days & days)]


def under(spans: Iterable[S], *areas: Span) -> list[S]:
    """Return the parts of the spans that lie in each area."""
    return [part for each in spans for area in areas if each.overlaps(area) and (part := each & area)]


def without(spans: Iterable[S], holes: Sequence[Span]) -> list[S]:
    """Return what remains of the spans when the holes are taken out."""
    return [rest for each in spans for rest in each.without(holes)] if holes else list(spans)


def united(spans: Iterable[S]) -> list[S]:
    """Return the spans, with those that differ only in their days as one."""
    found: dict[S, Days] = {}
    for each in spans:
        key = each.on(NO_DAYS)
        found[key] = found.get(key, NO_DAYS) | each.days
    return [each.on(days) for each, days in found.items()]


def by_days(spans: Iterable[S], days: Days) -> Iterator[tuple[Days, list[S]]]:
    """Divide the days into sets that have the same spans, and give each with those in the order of the run."""
    groups: list[tuple[Days, list[S]]] = [(days, [])] if days else []
    for span in sorted(spans, key=lambda each: each.start):
        split = []
        for some, chain in groups:
            if both := some & span.days:
                split.append((both, [*chain, span]))
            if both != some:
                split.append((some - both, chain))
        groups = split
    return (group for group in groups if group[1])
