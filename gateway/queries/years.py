"""Reads a timetable year: the outcome of its pre-booking, and how full its PaP sections are."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gateway.domain.acts import Process
from gateway.domain.allocation import indicators
from gateway.domain.allocation.claims import Sharing, claim_of
from gateway.domain.allocation.occupancy import Occupancy
from gateway.domain.allocation.pre_booking import each_award, pre_book
from gateway.domain.allocation.serving import is_ranked
from gateway.domain.catalogue import Product, Section
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.errors import NotFound
from gateway.domain.model.claim import Claim
from gateway.domain.model.states import AWAITING_PRE_BOOKING, RELAYED
from gateway.domain.model.year import Award, Booking, Figures, Year
from gateway.domain.requests.applying import may_still_complete
from gateway.store import dossiers, ledger, years
from gateway.store.clock import Clock
from gateway.store.database import Database


class Outcome(NamedTuple):
    """The awards, and what they were worked out from."""

    year: Year
    awards: list[Award]
    versions: dict[str, int]
    booked: list[tuple[str, int, Booking]]
    # Until pre-booking has run: the requests as they stood at X-8, and those that may still deliver missing parts.
    requested: Sequence[Claim] = ()
    incomplete: Sequence[str] = ()

    @property
    def tied(self) -> list[Award]:
        """The awards whose conflict only lots can decide."""
        holders = {holder for award in self.awards for holder in award.tied_holders}
        return [award for award in self.awards if award.contender.holder in holders]


@dataclass(frozen=True)
class Occupied:
    """A catalogue row in one year. `taken[n]` are its dates on which more than n paths are held."""

    section: Section
    offered: Days
    taken: list[Days]


class YearQueries:
    def __init__(self, store: Database, corridor: Corridor, clock: Clock) -> None:
        self._store = store
        self._corridor = corridor
        self._clock = clock

    def get(self, number: int) -> Year:
        with self._store.read() as connection:
            year = years.get(connection, number)
        if year is None:
            raise NotFound(f"There is no request for timetable {number}.")
        return year

    def latest(self) -> int:
        """The latest timetable year that has a request."""
        with self._store.read() as connection:
            known = years.every(connection)
        if not known:
            raise NotFound("There is no request yet.")
        return known[-1].year

    def outcome(self, number: int) -> Outcome:
        """The stored result of pre-booking, or a preview if it has not run. Nothing is changed."""
        year = self.get(number)
        if year.pre_booked_at:
            return Outcome(year, list(self.awards(year)), {}, [])
        booked, in_the_way = self._booked(number)
        claims, incomplete, versions, now, shared = [], [], {}, self._clock.now(), Sharing()
        requested: list[Claim] = []
        for dossier, version in dossiers.stream(self._store, number):
            requested += filter(None, [dossier.capacity.at_deadline])
            if may_still_complete(dossier, self._corridor, now):
                incomplete.append(dossier.id)
            if dossier.process is Process.ANNUAL and dossier.state in AWAITING_PRE_BOOKING:
                versions[dossier.id], claim = version, claim_of(dossier, self._corridor, shared)
                claims += [claim] * is_ranked(dossier, now)
                requested += [claim] * (not dossier.capacity.at_deadline)
        awards = pre_book(claims, in_the_way, year, self._corridor)
        return Outcome(year, awards, versions, booked, requested, incomplete)

    def awards(self, year: Year) -> Iterator[Award]:
        """Those of `outcome`, one at a time, for a reader that need not hold them all."""
        if not year.pre_booked_at:
            return each_award(self._ranked_claims(year.year), self._booked(year.year)[1], year, self._corridor)
        with self._store.read() as connection:
            return ledger.awards_of(connection, year.year)

    def _ranked_claims(self, number: int) -> Iterator[Claim]:
        now, shared = self._clock.now(), Sharing()
        for dossier, _ in dossiers.stream(self._store, number, AWAITING_PRE_BOOKING):
            if is_ranked(dossier, now):
                yield claim_of(dossier, self._corridor, shared)

    def _booked(self, number: int) -> tuple[list[tuple[str, int, Booking]], list[Booking]]:
        """The year's own bookings, and all that count in it: a run of the year before can reach its first days."""
        with self._store.read() as connection:
            own, before = ledger.booked(connection, number), ledger.booked(connection, number - 1)
        return own, [booking for _, _, booking in own + before]

    def offered(self, number: int, product: Product) -> int | None:
        """The metres × days on offer on the day of publication, or until then now. None without a catalogue."""
        with self._store.read() as connection:
            kept = years.offered(connection, number, product)
        return indicators.offered(product, number, self._corridor.catalogue, self._corridor) if kept is None else kept

    def figures(self, outcome: Outcome) -> Figures:
        on_offer = self.offered(outcome.year.year, Product.ANNUAL) or 0
        return outcome.year.figures or indicators.figures_of(
            outcome.requested, outcome.awards, on_offer, self._corridor
        )

    def pre_booked(self, number: int) -> int:
        """The metres × days that the year's annual requests hold now."""
        annual = (each for each, _ in dossiers.stream(self._store, number, RELAYED) if each.process is Process.ANNUAL)
        return indicators.pre_booked((use for dossier in annual for use in dossier.uses), self._corridor)

    def occupancy(self, year: int) -> list[Occupied]:
        taken = Occupancy(self._corridor.catalogue, self._booked(year)[1])
        days = self._corridor.calendar(year).days
        return [
            Occupied(row, offered, [offered & taken.at_least(row.key, n + 1) for n in range(row.capacity)])
            for row in self._corridor.catalogue
            if (offered := row.days & days) and row.corridor == self._corridor.id
        ]
