"""The catalogue of pre-arranged paths."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from enum import StrEnum

from gateway.domain.days import Days
from gateway.domain.spans import Value


class Kind(StrEnum):
    FIX = "fix"
    FLEX = "flex"
    SLOT = "slot"


class Product(StrEnum):
    ANNUAL = "annual"
    LATE = "late"
    RESERVE = "reserve"


class Section(Value, frozen=True, kw_only=True):
    """One row of the catalogue. `days` are the dates on which this section itself departs.

    Times are local, in seconds from midnight; an arrival on the next day is above 86,400. A slot has none.
    """

    pap: str
    corridor: str
    im: str
    start: str
    end: str
    metres: int
    days: Days
    departure: int | None = None
    arrival: int | None = None
    kind: Kind = Kind.FIX
    product: Product = Product.ANNUAL
    capacity: int = 1
    network: bool = False
    max_length: int | None = None
    max_weight: int | None = None
    max_speed: int | None = None
    # How far a request on a flexible section may leave the published times.
    flex_minutes: int = 60
    # The standard running time without stops. Else a flexible section's is that of its published times.
    running_minutes: int | None = None
    # How often, and how long in all, a train may stop between the section's ends.
    max_stops: int | None = None
    max_stop_minutes: int | None = None
    # False for another corridor's section that is known only from a request.
    listed: bool = True

    @property
    def key(self) -> str:
        """What is booked. Rows with one key share their bookings, whatever their product."""
        return f"{self.pap}/{self.start}-{self.end}"


class Catalogue:
    def __init__(self, sections: Iterable[Section] = ()) -> None:
        self.sections = tuple(sections)
        self._by_pap: dict[str, list[Section]] = defaultdict(list)
        self._by_start: dict[tuple[str, str], list[Section]] = defaultdict(list)
        self._by_ends: dict[tuple[str, str], list[Section]] = defaultdict(list)
        for section in self.sections:
            self._by_pap[section.pap].append(section)
            self._by_start[section.pap, section.start].append(section)
            self._by_ends[section.start, section.end].append(section)

    def __iter__(self) -> Iterator[Section]:
        return iter(self.sections)

    def __len__(self) -> int:
        return len(self.sections)

    def __contains__(self, pap: str) -> bool:
        return pap in self._by_pap

    @property
    def paps(self) -> Iterable[str]:
        return self._by_pap.keys()

    def of(self, pap: str) -> list[Section]:
        return self._by_pap.get(pap, [])

    def leaving(self, pap: str, place: str) -> list[Section]:
        return self._by_start.get((pap, place), [])

    def between(self, start: str, end: str) -> list[Section]:
        """Every PaP's sections from one place to another."""
        return self._by_ends.get((start, end), [])
