"""The loaded catalogue. The database holds it, and each node keeps a copy that follows it."""

import threading
from datetime import datetime

from sqlalchemy import Connection, select

from gateway.domain.catalogue import Catalogue, Section
from gateway.domain.corridor import Corridor
from gateway.domain.spans import Value
from gateway.store import codec, facts, tables
from gateway.store.database import Database, Lock, lock

# The number is a fact of its own, because every decision reads it.
_NUMBER, _EDITION = "catalogue_number", "catalogue_edition"
_WHOLE = select(tables.facts).where(tables.facts.c.name.in_((facts.CATALOGUE, _NUMBER, _EDITION)))


class Edition(Value, frozen=True):
    """One loading of the catalogue. Number 0 has no record: an earlier release loaded it, or nothing is loaded."""

    number: int = 0
    at: datetime | None = None
    # Empty if a node loaded it at its start.
    operator: str = ""
    file: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    # The digests of the catalogues that operators have replaced.
    replaced: tuple[str, ...] = ()


def get(connection: Connection) -> tuple[Edition, Catalogue | None]:
    """Both are read in one statement, so they belong together."""
    stored = {row.name: row.value for row in connection.execute(_WHOLE)}
    sections = stored.get(facts.CATALOGUE)
    catalogue = None if sections is None else Catalogue(codec.from_json(list[Section], sections))
    return codec.from_json(Edition, stored.get(_EDITION, "{}")), catalogue


def lock_out_decisions(connection: Connection) -> int:
    """Waits for the decisions in progress on every node, and makes later ones wait. Returns the edition's number."""
    lock(connection, Lock.CATALOGUE)
    return _number(connection)


def _number(connection: Connection) -> int:
    return int(facts.get(connection, _NUMBER) or 0)


def put(connection: Connection, edition: Edition, catalogue: Catalogue) -> None:
    """The caller has locked out decisions."""
    facts.put(connection, facts.CATALOGUE, codec.to_json(catalogue.sections).decode())
    facts.put(connection, _EDITION, codec.to_json(edition).decode())
    facts.put(connection, _NUMBER, str(edition.number))


class CatalogueCopy:
    """Keeps `corridor.catalogue` the same as the database's."""

    def __init__(self, store: Database, corridor: Corridor, edition: Edition) -> None:
        self.edition = edition
        self._store = store
        self._corridor = corridor
        self._reading = threading.Lock()

    def hold(self, connection: Connection) -> None:
        """Bring the copy up to date, and keep any node from loading another until this transaction ends."""
        lock(connection, Lock.CATALOGUE, shared=True)
        self._follow(connection)

    def current(self) -> Catalogue:
        """Bring the copy up to date. It stays the same object until another is loaded."""
        with self._store.read() as connection:
            self._follow(connection)
        return self._corridor.catalogue

    def _follow(self, connection: Connection) -> None:
        if self._is_current(connection):
            return
        # One thread reads at a time, so that a slow one cannot put an older catalogue back.
        with self._reading:
            if not self._is_current(connection):
                edition, catalogue = get(connection)
                self._corridor.catalogue = catalogue or Catalogue()
                self.edition = edition

    def _is_current(self, connection: Connection) -> bool:
        return _number(connection) == self.edition.number
