"""The dossiers that one transaction works on. They are locked when fetched, and written together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict
from sqlalchemy import Connection, Insert, bindparam, insert, select, update
from sqlalchemy.exc import SQLAlchemyError

from gateway.domain.model.dossier import Address, Dossier
from gateway.domain.model.states import AWAITING_PRE_BOOKING, CLOSED
from gateway.domain.model.year import Booking
from gateway.domain.summary import Summary
from gateway.store import codec, ledger, links
from gateway.store.database import insert_for
from gateway.store.dossiers import WITH_RECORDS, folded
from gateway.store.prepared import Prepared
from gateway.store.tables import dossiers, records, storable, tallies

_c = dossiers.c
_TALLIED = ("year", "process", "state", "attention")
Tally = tuple[int, str, str, str]

# Locking and reading are two statements: after waiting for a lock, PostgreSQL rereads only the locked table.
_LOCK = select(_c.id).with_for_update()
_WITH_IDS = _c.id.in_(bindparam("ids", expanding=True))
_LOCK_THESE = Prepared(_LOCK.where(_WITH_IDS).order_by(_c.id), among="ids")
_LOCK_DUE = Prepared(
    _LOCK.where(_c.due <= bindparam("now")).order_by(_c.due, _c.received, _c.number).limit(bindparam("most"))
)
_READ = Prepared(
    select(_c.id, records.c.body, _c.version, _c.due, _c.awarded, _c.fault, *(_c[name] for name in _TALLIED))
    .select_from(WITH_RECORDS)
    .where(_WITH_IDS),
    among="ids",
)
_NEWEST = {
    name: select(_c.id).where(_c[name] == bindparam("value")).order_by((_c.number + 0).desc()).limit(1)
    for name in ("code", "train")
}
_ONE = update(dossiers).where(_c.id == bindparam("of"))
_ADD, _CHANGE = Prepared(insert(dossiers).inline()), Prepared(_ONE)
_ADD_RECORD = Prepared(insert(records).inline())
_CHANGE_RECORD = Prepared(update(records).where(records.c.dossier == bindparam("of")))


@Prepared
def _count_up(dialect: str) -> Insert:
    first = insert_for(dialect, tallies)
    more = tallies.c.dossiers + first.excluded.dossiers
    return first.on_conflict_do_update(index_elements=_TALLIED, set_={"dossiers": more})


class StoredDossier(Struct):
    """A stored dossier. Each `load` gives a new object, so a refused act leaves no trace."""

    id: str
    body: bytes
    version: int
    due: datetime | None
    awarded: bool
    fault: str | None
    tally: Tally
    booked: tuple[Booking, ...] = ()

    def load(self) -> Dossier:
        dossier = codec.decode(Dossier, self.body)
        self.booked = tuple(dossier.capacity.bookings)
        return dossier


class DossierRepository:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        # None marks an id that was looked up and does not exist.
        self._locked: dict[str, StoredDossier | None] = {}
        self._new: dict[str, dict[str, Any]] = {}
        self._changed: dict[str, dict[str, Any]] = {}
        self._tallies: Counter[Tally] = Counter()

    def fetch(self, ids: Collection[str]) -> None:
        """Lock and read several dossiers at once, always in order of id, so that nodes do not deadlock."""
        if wanted := [id for id in ids if id not in self._locked]:
            self._locked.update(dict.fromkeys(wanted))
            # SQLite's one writer holds every lock already.
            is_locked = self._connection.dialect.name == "sqlite"
            self._read(wanted if is_locked else _LOCK_THESE.column(self._connection, ids=wanted))

    def due(self, now: datetime, most: int) -> Iterator[StoredDossier]:
        """Lock the dossiers that are due. Each comes as it stands at its turn: an earlier one may have changed it."""
        ids = _LOCK_DUE.column(self._connection, now=now, most=most)
        self._read(ids)
        return (stored for id in ids if (stored := self._locked[id]) and stored.due and stored.due <= now)

    def find(self, address: Address) -> StoredDossier | None:
        for id in self._candidates(address):
            self.fetch([id])
            if stored := self._locked[id]:
                return stored
        return None

    def _candidates(self, address: Address) -> Iterator[str]:
        """An answer may name several CRs, of which PCS's is tried first. Without any, our PR or the train tells."""
        yield from filter(None, (address.id, *address.others))
        if not address.id and (address.code or address.train):
            self._write_dossiers()
            query = _NEWEST["code" if address.code else "train"]
            yield from self._connection.scalars(query, {"value": address.code or address.train}).all()

    def is_open(self, id: str) -> bool:
        """Whether the dossier exists and is not closed."""
        stored = self.find(Address(id=id))
        return stored is not None and stored.tally[_TALLIED.index("state")] not in CLOSED

    def has_award(self, id: str) -> bool:
        """Whether an award waits for the dossier. An award that it has taken up or outlived does not count."""
        stored = self.find(Address(id=id))
        return stored is not None and stored.awarded

    def linked(self, dossier: Dossier) -> list[Dossier]:
        """The dossiers that this one names, or that name it."""
        ids = set(links.naming(self._connection, dossier))
        if dossier.links:
            self._write_dossiers()
            ids.update(links.named_by(self._connection, dossier))
        self.fetch(ids := ids - {dossier.id})
        found = (stored.load() for id in sorted(ids) if (stored := self._locked[id]))
        return [each for each in found if dossier.names(each) or each.names(dossier)]

    def asking_for(self, pap: str) -> Iterator[Dossier]:
        self._write_dossiers()
        return links.waiting_for(self._connection, [pap])

    def _read(self, ids: Collection[str]) -> None:
        for id, body, version, due, awarded, fault, *tally in _READ(self._connection, ids=ids):
            self._locked[id] = StoredDossier(id, body, version, due, awarded, fault, tuple(tally))

    def save(self, dossier: Dossier, summary: Summary) -> None:
        id, body, booked = dossier.id, codec.encode(dossier), tuple(dossier.capacity.bookings)
        self.fetch([id])
        was = self._locked[id]
        # Until a dossier takes up its award, the award's bookings stand for its own.
        awarded = bool(was and was.awarded and not dossier.capacity.award and dossier.state in AWAITING_PRE_BOOKING)
        tally = (summary.year, summary.process.value, summary.state.value, summary.attention)
        stored = StoredDossier(id, body, was.version + 1 if was else 1, summary.due, awarded, None, tally, booked)
        code, train = dossier.code, dossier.train
        words: tuple[str, ...] = (id, train, code, summary.applicant, summary.origin, summary.destination, summary.paps)
        words += tuple({at.label: None for run in dossier.runs[1:] for at in (run.origin, run.destination)})
        row = asdict(summary)
        row.update(zip(_TALLIED, tally, strict=True), code=code, train=train, search=folded(" ".join(words)))
        row.update(version=stored.version, awarded=awarded, fault=None)

        if not awarded and booked != _in_the_ledger(was, dossier):
            ledger.mirror(self._connection, id, summary.year, booked)
        links.remember(self._connection, dossier)
        (self._new if was is None or id in self._new else self._changed)[id] = row
        self._locked[id] = stored
        self._tallies[tally] += 1
        if was:
            self._tallies[was.tally] -= 1

    def postpone(self, stored: StoredDossier, fault: str, until: datetime) -> None:
        """Record that the dossier's timer failed. It runs again at `until`, or before the dossier's next decision."""
        self._write_dossiers()
        self._connection.execute(_ONE, {"of": stored.id, "fault": storable(fault), "due": until})

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """Undo what is saved within the block if it raises. What was saved before it stays."""
        self.flush()
        locked = dict(self._locked)
        self._connection.exec_driver_sql("SAVEPOINT decision")
        try:
            yield
        except SQLAlchemyError:
            # The whole transaction is undone.
            raise
        except Exception:
            self._connection.exec_driver_sql("ROLLBACK TO SAVEPOINT decision")
            self._connection.exec_driver_sql("RELEASE SAVEPOINT decision")
            self._locked, self._new, self._changed, self._tallies = locked, {}, {}, Counter()
            raise
        self._connection.exec_driver_sql("RELEASE SAVEPOINT decision")

    def flush(self) -> None:
        self._write_dossiers()
        moved = [(tally, change) for tally, change in sorted(self._tallies.items()) if change]
        _count_up.run(self._connection, [dict(zip(_TALLIED, tally, strict=True), dossiers=n) for tally, n in moved])
        self._tallies.clear()

    def _write_dossiers(self) -> None:
        connection = self._connection
        bodies = {id: stored.body for id in (*self._new, *self._changed) if (stored := self._locked[id])}
        _ADD.run(connection, list(self._new.values()))
        _ADD_RECORD.run(connection, [{"dossier": id, "body": bodies[id]} for id in self._new])
        _CHANGE.run(connection, [{"of": row.pop("id"), **row} for row in self._changed.values()])
        _CHANGE_RECORD.run(connection, [{"of": id, "body": bodies[id]} for id in self._changed])
        self._new, self._changed = {}, {}


def _in_the_ledger(was: StoredDossier | None, dossier: Dossier) -> tuple[Booking, ...] | None:
    """Return the dossier's bookings in the ledger, or None if they come from an award that it has not taken up."""
    if was and was.awarded:
        return dossier.capacity.award.bookings if dossier.capacity.award else None
    return was.booked if was else ()
