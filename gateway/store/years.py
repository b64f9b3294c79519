"""Each timetable year's record of pre-booking, and its timer."""

from datetime import datetime

from sqlalchemy import Connection, bindparam, select, update

from gateway.domain.catalogue import Product
from gateway.domain.corridor import Corridor
from gateway.domain.model.year import Year
from gateway.store import codec, facts
from gateway.store.database import upsert
from gateway.store.tables import storable, years

_GET = select(years.c.body).where(years.c.year == bindparam("year"))
_NEXT = select(years.c.due, years.c.year).where(years.c.due.is_not(None)).order_by(years.c.due).limit(1)


def get(connection: Connection, year: int, *, lock: bool = False) -> Year | None:
    """Return the year's record, if any. Pass `lock` if the record is to be changed."""
    if not 0 <= year <= 9999:
        return None
    body = connection.scalar(_GET.with_for_update() if lock else _GET, {"year": year})
    return None if body is None else codec.decode(Year, body)


def every(connection: Connection, *, lock: bool = False) -> list[Year]:
    query = select(years.c.body).order_by(years.c.year)
    return [codec.decode(Year, body) for body in connection.scalars(query.with_for_update() if lock else query)]


def begin(connection: Connection, year: Year, corridor: Corridor) -> bool:
    """Add the year's record. If it has one already, keep that and return False."""
    row = upsert(connection, years).values(year=year.year, due=year.due(corridor), body=codec.encode(year))
    return connection.execute(row.on_conflict_do_nothing().returning(years.c.year)).first() is not None


def save(connection: Connection, year: Year, corridor: Corridor) -> None:
    row = {"due": year.due(corridor), "fault": None, "body": codec.encode(year)}
    first = upsert(connection, years).values(year=year.year, **row)
    connection.execute(first.on_conflict_do_update(index_elements=["year"], set_=row))


def offered(connection: Connection, year: int, product: Product) -> int | None:
    """The metres × days on offer when a product was published, if the catalogue has been replaced since."""
    kept = facts.get(connection, f"offered {year} {product}")
    return None if kept is None else int(kept)


def keep_offered(connection: Connection, year: int, product: Product, volume: int) -> None:
    facts.first(connection, f"offered {year} {product}", str(volume))


def next_due(connection: Connection) -> tuple[datetime, int] | None:
    row = connection.execute(_NEXT).first()
    return None if row is None else (row.due, row.year)


def postpone(connection: Connection, year: int, fault: str, until: datetime) -> None:
    waiting = update(years).where(years.c.year == year, years.c.due.is_not(None))
    connection.execute(waiting.values(fault=storable(fault), due=until))


def faults(connection: Connection) -> list[tuple[str, str]]:
    query = select(years.c.year, years.c.fault).where(years.c.fault.is_not(None))
    return [(f"timetable {year}", fault) for year, fault in connection.execute(query)]
