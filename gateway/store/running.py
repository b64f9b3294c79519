"""Running reports as they came, and the readings that they give once their run is found."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import (
    Connection,
    Insert,
    Integer,
    and_,
    bindparam,
    case,
    delete,
    func,
    literal_column,
    or_,
    select,
    update,
)

from gateway.domain.calendar import GRACE, day_of, timetable_year
from gateway.domain.path import DAY
from gateway.domain.running.matching import Match, Measure
from gateway.domain.running.report import Report
from gateway.domain.traffic.clock import seconds_of
from gateway.store import codec
from gateway.store.database import insert_for
from gateway.store.prepared import Prepared
from gateway.store.tables import readings, reports, storable

_r, _m = reports.c, readings.c
_RUN = ("year", "measure", "dossier", "day", "visit")
# A literal, because a query planner uses a partial index only if the condition matches it exactly.
_UNMATCHED = literal_column("NOT matched", Integer)
# A report that has been replaced meanwhile waits for its own turn.
_SETTLE = Prepared(update(reports).where(_r.number == bindparam("of"), _r.body == bindparam("was")))
_RECODE = delete(readings).where(*(_m[name] == bindparam(name) for name in _RUN), _m.stated <= bindparam("stated"))


class Stored(NamedTuple):
    number: int
    stated: int
    body: bytes
    report: Report


@Prepared
def _add(dialect: str) -> Insert:
    new = insert_for(dialect, reports).inline()
    changes = {name: new.excluded[name] for name in ("stated", "deleted", "matched", "body")}
    return new.on_conflict_do_update(index_elements=["key"], set_=changes, where=new.excluded.stated >= _r.stated)


@Prepared
def _read(dialect: str) -> Insert:
    """The latest word counts. A deletion takes away only the reading of its own report."""
    new = insert_for(dialect, readings).inline()
    said = new.excluded
    counts = and_(said.stated >= _m.stated, or_(said.seconds.is_not(None), said.at == _m.at))
    changes = {name: said[name] for name in ("planned", "at", "stated", "seconds")}
    return new.on_conflict_do_update(index_elements=[*_RUN, "subject"], set_=changes, where=counts)


def add(connection: Connection, new: Iterable[Report], now: datetime) -> None:
    """A repeat takes the place of the report that it repeats."""
    rows = [
        {
            "key": storable(each.key),
            "year": timetable_year(day_of(each.at)),
            "stated": seconds_of(each.stated_at if each.stated_at and each.stated_at <= now + GRACE else now),
            "deleted": each.deletes,
            "matched": None,
            "body": codec.to_json(each),
        }
        for each in new
    ]
    _add.run(connection, rows)


def waiting(connection: Connection, most: int) -> list[Stored]:
    return _stored(connection, _r.matched.is_(None), most=most)


def unmatched(connection: Connection, year: int, *, after: int = 0, most: int) -> list[Stored]:
    return _stored(connection, _UNMATCHED, _r.year == year, _r.number > after, ~_r.deleted, most=most)


def count_unmatched(connection: Connection, year: int) -> int:
    query = select(func.count()).select_from(reports).where(_UNMATCHED, _r.year == year, ~_r.deleted)
    return connection.execute(query).scalar_one()


def _stored(connection: Connection, *conditions: Any, most: int) -> list[Stored]:
    rows = connection.execute(select(_r.number, _r.stated, _r.body).where(*conditions).order_by(_r.number).limit(most))
    return [Stored(number, stated, body, codec.from_json(Report, body)) for number, stated, body in rows]


def settle(connection: Connection, outcomes: Sequence[tuple[Stored, Match | None]]) -> None:
    rows: list[dict[str, Any]] = []
    for stored, match in outcomes:
        for each in match.readings if match else ():
            assert match
            day, month = match.day.toordinal(), match.day.isoformat()[:7]
            run = (timetable_year(match.day), each.measure.value, match.dossier, day, storable(each.visit))
            row = dict(zip(_RUN, run, strict=True), stated=stored.stated)
            if stored.report.cause and stored.report.replaces:
                _read.run(connection, rows)
                rows = []
                connection.execute(_RECODE, row)
            figures = {"planned": each.planned, "at": seconds_of(stored.report.at), "seconds": each.seconds}
            rows.append({**row, "subject": each.subject, "month": month, "direction": match.direction, **figures})
    _read.run(connection, rows)
    _SETTLE.run(connection, [{"of": each.number, "was": each.body, "matched": bool(match)} for each, match in outcomes])


def tallies(connection: Connection, year: int, punctual_seconds: int) -> Sequence[Sequence[Any]]:
    """For each measure, subject, month and direction: how many readings, how many punctual, and their seconds.

    Last comes how early in its run the point is planned, in days.
    """
    groups = (_m.measure, _m.subject, _m.month, _m.direction)
    punctual = func.sum(case((_m.seconds <= punctual_seconds, 1), else_=0))
    query = select(*groups, func.count(), punctual, func.sum(_m.seconds), func.min(_m.planned / DAY - _m.day))
    return connection.execute(query.where(_m.year == year, _m.seconds.is_not(None)).group_by(*groups)).all()


def border_stops(connection: Connection, year: int) -> Sequence[Sequence[Any]]:
    """For each border: the planned and the real stop in whole minutes, and how many runs had those."""
    left = readings.alias("departures")
    same = (left.c[name] == _m[name] for name in ("year", "dossier", "day", "visit", "subject"))
    stops = (
        select(
            _m.subject,
            ((left.c.planned - _m.planned) // 60).label("planned"),
            ((left.c.at - _m.at) // 60).label("real"),
        )
        .join_from(readings, left, and_(left.c.measure == Measure.BORDER_DEPARTURE.value, *same))
        .where(_m.year == year, _m.measure == Measure.BORDER_ARRIVAL.value)
        .where(_m.seconds.is_not(None), left.c.seconds.is_not(None), left.c.at >= _m.at)
        .subquery()
    )
    return connection.execute(select(stops, func.count()).group_by(*stops.c)).all()


def years(connection: Connection) -> list[int]:
    """From the first timetable year that has a report to the last."""
    ends = [select(end(_m.year)) for end in (func.min, func.max)]
    ends += [select(end(_r.year)).where(_UNMATCHED) for end in (func.min, func.max)]
    found = [year for query in ends if (year := connection.scalar(query))]
    return list(range(min(found), max(found) + 1)) if found else []
