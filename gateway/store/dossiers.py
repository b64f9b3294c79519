"""Reading dossiers: one, a page of summaries, the counts, or a whole year. None of it takes a lock."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from typing import Any

from msgspec import Struct
from sqlalchemy import ColumnElement, Connection, func, literal_column, or_, select

from gateway.domain.acts import Process
from gateway.domain.errors import NotFound
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.states import State
from gateway.domain.summary import Summary
from gateway.store import codec
from gateway.store.database import Database
from gateway.store.tables import LARGEST_NUMBER, dossiers, records, storable, tallies

_c = dossiers.c
SUMMARY = Summary.__struct_fields__
WITH_RECORDS = dossiers.join(records, records.c.dossier == _c.id)
# The value is a literal, because a query planner uses a partial index only if the condition matches it exactly.
_NEEDS_ATTENTION = _c.attention != literal_column("''")
_AT_A_TIME = 100
_ACCENTS = re.compile("[\u0300-\u036f]")


class Filter(Struct, frozen=True, kw_only=True):
    """A field that is left empty does not narrow the list."""

    # Each word must occur in an identifier, the applicant, an end of the run or a PaP.
    text: str = ""
    state: State | None = None
    year: int | None = None
    process: Process | None = None
    applicant: str = ""
    # A kind of attention, or "any".
    attention: str = ""
    # Only those for which an answer was due by this time.
    overdue_at: datetime | None = None


class Page(Struct):
    """Newest first. `next` is the `before` of the following page."""

    dossiers: list[Summary]
    next: int | None


class Counts(Struct):
    total: int
    by_year: dict[int, int]
    by_process: dict[str, int]
    by_state: dict[str, int]
    by_attention: dict[str, int]


def get(connection: Connection, id: str) -> Dossier:
    body = connection.scalar(select(records.c.body).where(records.c.dossier == storable(id)))
    if body is None:
        raise missing(id)
    return codec.decode(Dossier, body)


def id_of(database: Database, name: str) -> str:
    """The id of the one dossier whose Core is `name`, padded or not. Any other name is taken to be an id."""
    if not 0 < len(name) <= 12:
        return name
    with database.read() as connection:
        found = page(connection, Filter(text=name), limit=100).dossiers
    alike = [each.id for each in found if f"-{name}-" in each.id or f"*{name}-" in each.id]
    if len(alike) > 1:
        raise NotFound(f"{name} is part of several ids. Name one of: {', '.join(alike[:10])}.")
    return alike[0] if alike else name


def missing(id: str) -> NotFound:
    return NotFound(f"There is no dossier {storable(id, 80)}. `pcs-gateway dossiers list` shows their ids.")


def stream(
    database: Database, year: int | None = None, states: Collection[State] | None = None
) -> Iterator[tuple[Dossier, int]]:
    """Yield each dossier with its version, in order of arrival. They are read in batches, without a transaction."""
    query = select(_c.number, _c.version, records.c.body).select_from(WITH_RECORDS)
    if year is not None:
        query = query.where(_c.year == year)
    if states is not None:
        # The concatenation keeps the planner on an index that is in order of arrival.
        query = query.where(_c.state.concat("").in_([state.value for state in states]))
    last = 0
    while True:
        with database.read() as connection:
            rows = connection.execute(query.where(_c.number > last).order_by(_c.number).limit(_AT_A_TIME)).all()
        if not rows:
            return
        last = rows[-1].number
        yield from ((codec.decode(Dossier, row.body), row.version) for row in rows)


def page(connection: Connection, wanted: Filter | None = None, *, before: int | None = None, limit: int = 50) -> Page:
    wanted = wanted or Filter()
    query = select(_c.number, *(_c[name] for name in SUMMARY)).where(*_conditions(connection, wanted))
    if before is not None:
        query = query.where(_c.number < max(0, min(before, LARGEST_NUMBER)))
    # If few are overdue, `+ 0` keeps the planner from walking all dossiers by number.
    few = wanted.overdue_at and overdue(connection, wanted.overdue_at, most=10 * limit) < 10 * limit
    rows = connection.execute(query.order_by((_c.number + 0 if few else _c.number).desc()).limit(limit + 1)).all()
    return Page([summary_in(row[1:]) for row in rows[:limit]], rows[limit - 1].number if rows[limit:] else None)


def summary_in(values: Sequence[Any]) -> Summary:
    stated = dict(zip(SUMMARY, values, strict=True))
    stated.update(process=Process(stated["process"]), state=State(stated["state"]))
    return Summary(**stated)


def _conditions(connection: Connection, wanted: Filter) -> list[ColumnElement[bool]]:
    equal = {
        "state": wanted.state and wanted.state.value,
        "process": wanted.process and wanted.process.value,
        "year": wanted.year and max(-1, min(wanted.year, 9999)),
        "applicant": storable(wanted.applicant),
        "attention": "" if wanted.attention == "any" else storable(wanted.attention),
    }
    conditions = [_c[name] == value for name, value in equal.items() if value]
    if wanted.attention:
        conditions.append(_NEEDS_ATTENTION)
    if wanted.overdue_at:
        conditions.append(_c.overdue_at <= wanted.overdue_at)
    if text := storable(wanted.text, 200).strip():
        named = or_(_c.id == text.upper(), _c.train == text.upper(), _c.code == text.upper())
        if numbers := connection.scalars(select(_c.number).where(named)).all():
            return [*conditions, _c.number.in_(numbers)]
        conditions += [_c.search.contains(word, autoescape=True) for word in folded(text).split()]
    return conditions


def folded(text: str) -> str:
    """Remove case and accents, so that "koln" finds Köln."""
    return _ACCENTS.sub("", unicodedata.normalize("NFKD", text.casefold()))


def counts(connection: Connection, year: int | None = None) -> Counts:
    by: dict[str, Counter[Any]] = {name: Counter() for name in ("year", "process", "state", "attention")}
    for row in connection.execute(select(tallies).where(tallies.c.dossiers > 0)).mappings():
        if year in (None, row["year"]):
            for name, counter in by.items():
                counter[row[name]] += row["dossiers"]
    del by["attention"][""]
    return Counts(by["year"].total(), *(dict(sorted(counter.items())) for counter in by.values()))


def overdue(connection: Connection, now: datetime, *, most: int | None = None) -> int:
    """Count the dossiers that wait for an overdue answer. Counting stops at `most`."""
    late = select(_c.number).where(_c.overdue_at <= now).limit(most).subquery()
    return connection.execute(select(func.count()).select_from(late)).scalar_one()


def next_due(connection: Connection) -> datetime | None:
    due: datetime | None = connection.scalar(select(_c.due).where(_c.due.is_not(None)).order_by(_c.due).limit(1))
    return due


def faults(connection: Connection, *, limit: int = 50) -> list[tuple[str, str]]:
    """The dossiers whose timer failed, each with the cause."""
    query = select(_c.id, _c.fault).where(_c.fault.is_not(None)).order_by(_c.number).limit(limit)
    return [(row.id, row.fault) for row in connection.execute(query)]


def ids(connection: Connection, states: Collection[State]) -> list[str]:
    return list(connection.scalars(select(_c.id).where(_c.state.in_([state.value for state in states]))))
