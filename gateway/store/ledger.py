"""Who holds which PaP section on which days."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any, Protocol

from sqlalchemy import Connection, bindparam, case, delete, insert, select, update

from gateway.domain.acts import Process
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.errors import GatewayError
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.states import State
from gateway.domain.model.year import Award, Booking, Year
from gateway.store import codec, years
from gateway.store.database import Lock, lock
from gateway.store.prepared import Prepared
from gateway.store.tables import Instant, awards, bookings, dossiers

_b = bookings.c
_HELD = Prepared(
    select(_b.key, _b.holder, _b.days).where(
        _b.key.in_(bindparam("keys", expanding=True)), _b.dossier != bindparam("without")
    ),
    among="keys",
)
_AWARD = Prepared(select(awards.c.body).where(awards.c.dossier == bindparam("dossier")))
_GRANT = Prepared(insert(awards).inline())
_FREE = Prepared(delete(bookings).where(_b.dossier == bindparam("of")))
_BOOK = Prepared(insert(bookings).inline())
_NOW = bindparam("now", type_=Instant)
_AWARDED = Prepared(
    update(dossiers)
    .where(dossiers.c.id == bindparam("of"))
    .values(
        awarded=True,
        version=dossiers.c.version + 1,
        due=case((dossiers.c.due < _NOW, dossiers.c.due), else_=_NOW),
    )
)


class Stale(GatewayError):
    """The inputs of a pre-booking have changed since it was worked out. Work it out again."""

    exit_status = 1


class OpenDossiers(Protocol):
    """The transaction's dossiers, with what it has not written yet."""

    def has_award(self, id: str) -> bool: ...

    def linked(self, dossier: Dossier) -> list[Dossier]: ...

    def asking_for(self, pap: str) -> Iterable[Dossier]: ...


class StoredLedger:
    """The domain's `Ledger`, within one transaction."""

    def __init__(self, connection: Connection, open_dossiers: OpenDossiers) -> None:
        self._dossiers = open_dossiers
        self._connection = connection
        self._locked = False

    def bookings(self, keys: Iterable[str], without: str) -> list[Booking]:
        # The lock comes first, and lasts until the commit: two nodes never see the same free capacity.
        if not self._locked:
            lock(self._connection, Lock.LEDGER)
            self._locked = True
        rows = _HELD(self._connection, keys=set(keys), without=without)
        return [Booking(key, holder, Days.from_text(days)) for key, holder, days in rows]

    def forget_lock(self) -> None:
        """Take the lock again before the next look. PostgreSQL lets go of it when it rolls back to a savepoint."""
        self._locked = False

    def award(self, dossier: str) -> Award | None:
        body = _AWARD.scalar(self._connection, dossier=dossier) if self._dossiers.has_award(dossier) else None
        return None if body is None else codec.decode(Award, body)

    def year(self, year: int) -> Year | None:
        return years.get(self._connection, year)

    def linked(self, dossier: Dossier) -> list[Dossier]:
        return self._dossiers.linked(dossier)

    def asking_for(self, pap: str) -> Iterable[Dossier]:
        return self._dossiers.asking_for(pap)


def mirror(connection: Connection, dossier: str, year: int, held: Iterable[Booking]) -> None:
    _FREE(connection, of=dossier)
    _BOOK.run(connection, _rows(dossier, year, held))


def booked(connection: Connection, year: int | None = None) -> list[tuple[str, int, Booking]]:
    """Return each booking with its dossier and year, for one timetable year or for all."""
    query = select(_b.dossier, _b.year, _b.key, _b.holder, _b.days).order_by(_b.number)
    rows = connection.execute(query if year is None else query.where(_b.year == year))
    return [(of, year, Booking(key, holder, Days.from_text(days))) for of, year, key, holder, days in rows]


def awards_of(connection: Connection, year: int) -> Iterator[Award]:
    """They are read at once and decoded one at a time, because an award is twenty times its stored size."""
    query = select(awards.c.body).join(dossiers, dossiers.c.id == awards.c.dossier).where(dossiers.c.year == year)
    return (codec.decode(Award, body) for body in connection.scalars(query.order_by(dossiers.c.id)).all())


def grant(
    connection: Connection,
    corridor: Corridor,
    year: Year,
    awarded: Sequence[Award],
    now: datetime,
    *,
    year_was: Year,
    states: Collection[State],
    versions: Mapping[str, int],
    booked_was: list[tuple[str, int, Booking]],
) -> None:
    """Store a pre-booking that was worked out without a lock, unless its inputs have changed since.

    `versions` are those of the year's annual dossiers in `states`. Late requests contend for nothing, so they may keep
    coming. Each dossier takes up its award by its timer.
    """
    contenders = (
        select(dossiers.c.id, dossiers.c.version)
        .where(dossiers.c.year == year.year, dossiers.c.state.in_([state.value for state in states]))
        .where(dossiers.c.process == Process.ANNUAL.value)
        .order_by(dossiers.c.id)
        .with_for_update()
    )
    present = {row.id: row.version for row in connection.execute(contenders)}
    lock(connection, Lock.LEDGER)
    if (
        present != versions
        or years.get(connection, year.year, lock=True) != year_was
        or booked(connection, year.year) != booked_was
    ):
        raise Stale(f"The requests for timetable {year.year} changed during pre-booking. Run it again.")
    years.save(connection, year, corridor)
    _GRANT.run(connection, [{"dossier": award.dossier, "body": codec.encode(award)} for award in awarded])
    _AWARDED.run(connection, [{"of": award.dossier, "now": now} for award in awarded])
    _FREE.run(connection, [{"of": award.dossier} for award in awarded])
    _BOOK.run(connection, [row for award in awarded for row in _rows(award.dossier, year.year, award.bookings)])


def _rows(dossier: str, year: int, held: Iterable[Booking]) -> list[dict[str, Any]]:
    return [
        {
            "dossier": dossier,
            "year": year,
            "key": each.key,
            "holder": each.holder,
            "days": each.days.to_text(),
        }
        for each in held
    ]
