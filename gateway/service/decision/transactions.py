"""Runs a unit of work in a transaction, and wakes delivery after the commit."""

import secrets
from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeVar

from sqlalchemy import Connection

from gateway.domain.corridor import Corridor
from gateway.domain.model.year import Year
from gateway.service.decision.outgoing import OutgoingWriter
from gateway.service.decision.unit_of_work import UnitOfWork
from gateway.store import years
from gateway.store.catalogue import CatalogueCopy
from gateway.store.clock import Clock
from gateway.store.database import Database

T = TypeVar("T")


class Transactions:
    def __init__(
        self,
        store: Database,
        corridor: Corridor,
        catalogue: CatalogueCopy,
        clock: Clock,
        writer: OutgoingWriter,
        wake_delivery: Callable[[Iterable[str]], None],
    ) -> None:
        self._store = store
        self._corridor = corridor
        self._catalogue = catalogue
        self._clock = clock
        self._writer = writer
        self._wake_delivery = wake_delivery
        self._stored_years: set[int] = set()

    def run(self, decide: Callable[[UnitOfWork], T]) -> T:
        """`decide` is called again if another node wrote the same rows at the same moment."""
        work, result = self._store.transact(partial(self._attempt, decide))
        self._wake_delivery(work.recipients())
        return result

    def _attempt(self, decide: Callable[[UnitOfWork], T], connection: Connection) -> tuple[UnitOfWork, T]:
        self._catalogue.hold(connection)
        work = UnitOfWork(connection, self._corridor, self._clock.now(connection), self._writer)
        result = decide(work)
        for year in sorted(work.years - self._stored_years):
            # A year that this transaction adds is not remembered, because the transaction may yet be undone.
            if not years.begin(connection, self._new_year(year), self._corridor):
                self._stored_years.add(year)
        work.flush()
        return work, result

    def _new_year(self, year: int) -> Year:
        # A sandbox draws the same lots each time, so that a replay repeats.
        return Year(year, f"sandbox-{year}" if self._clock.stands_still else secrets.token_hex(32))
