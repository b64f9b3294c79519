"""Reads a timetable year: the outcome of its pre-booking, and how full its PaP sections are."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from gateway.domain.acts import Process
from gateway.domain.allocation.claims import claim_of
from gateway.domain.allocation.occupancy import Occupancy
from gateway.domain.allocation.pre_booking import pre_book
from gateway.domain.allocation.serving import is_ranked
from gateway.domain.catalogue import Section
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.errors import NotFound
from gateway.domain.model.states import AWAITING_PRE_BOOKING
from gateway.domain.model.year import Award, Booking, Year
from gateway.store import dossiers, ledger, years
from gateway.store.clock import Clock
from gateway.store.database import Database


class Outcome(NamedTuple):
    """The awards, and what they were worked out from."""

    year: Year
    awards: list[Award]
    versions: dict[str, int]
    booked: list[tuple[str, int, Booking]]

    @property
    def tied(self) -> list[Award]:
        """The awards whose conflict only lots can decide."""
        holders = {
            contender.holder
            for award in self.awards
            for verdict in award.verdicts
            if verdict.step == "lots"
            for contender in (award.contender, verdict.rivals[0])
        }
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
        with self._store.read() as connection:
            if year.pre_booked_at:
                return Outcome(year, ledger.awards_of(connection, number), {}, [])
            booked = ledger.booked(connection, number)
            # A run of the year before can reach a section on this year's first days.
            before = ledger.booked(connection, number - 1)
        claims, versions, now = [], {}, self._clock.now()
        for dossier, version in dossiers.stream(self._store, number, AWAITING_PRE_BOOKING):
            if dossier.process is Process.ANNUAL:
                versions[dossier.id] = version
            if is_ranked(dossier, now):
                claims.append(claim_of(dossier, self._corridor))
        taken = [booking for _, _, booking in booked + before]
        return Outcome(year, pre_book(claims, taken, year, self._corridor), versions, booked)

    def occupancy(self, year: int) -> list[Occupied]:
        with self._store.read() as connection:
            booked = [booking for each in (year - 1, year) for _, _, booking in ledger.booked(connection, each)]
        taken = Occupancy(self._corridor.catalogue, booked)
        days = self._corridor.calendar(year).days
        return [
            Occupied(row, offered, [offered & taken.at_least(row.key, n + 1) for n in range(row.capacity)])
            for row in self._corridor.catalogue
            if (offered := row.days & days) and row.corridor == self._corridor.id
        ]
