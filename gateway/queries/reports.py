"""The indicators of the allocation framework's Annex 3, and the reports as files."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from enum import StrEnum
from itertools import islice
from operator import attrgetter

from msgspec import json

from gateway.domain.catalogue import Product
from gateway.domain.corridor import Corridor
from gateway.domain.errors import NotFound
from gateway.domain.model.year import Year
from gateway.queries.evidence import EvidenceFile, evidence_file
from gateway.queries.register import Register, RegisterRow
from gateway.queries.years import Outcome, YearQueries
from gateway.sheets import export
from gateway.store.clock import Clock
from gateway.store.database import Database

_JSON_AT_A_TIME = 200


class Format(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"

    @property
    def media_type(self) -> str:
        xlsx = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
        return xlsx if self is Format.XLSX else "text/csv; charset=utf-8"


@dataclass(frozen=True)
class Indicator:
    """`final` is false while the figure can still change."""

    indicator: str
    timing: str
    value: float
    unit: str
    final: bool


class Reports:
    def __init__(self, store: Database, corridor: Corridor, clock: Clock, years: YearQueries) -> None:
        self._store = store
        self._corridor = corridor
        self._clock = clock
        self._years = years

    def register(self, year: int | None = None, applicant: str = "") -> Register:
        return Register(self._store, self._corridor, year, applicant)

    def indicators(self, year: int) -> list[Indicator]:
        """Each is that of its date. One that is marked final never changes."""
        try:
            record = self._years.get(year)
            figures = record.figures or self._years.figures(self._years.outcome(year))
        except NotFound:
            record = Year(year, "")
            figures = self._years.figures(Outcome(record, [], {}, []))
        final, reserve = record.figures is not None, self._years.offered(year, Product.RESERVE)
        published = self._clock.now() >= self._corridor.calendar(year).start("reserve_publication")
        return [
            Indicator("Volume of offered capacity", "X-11", figures.offered / 1000, "km × days", final),
            Indicator(
                "Volume of offered capacity",
                "X-2",
                (reserve or 0) / 1000,
                "km × days",
                published and reserve is not None,
            ),
            Indicator("Volume of requested capacity", "X-8", figures.requested / 1000, "km × days", final),
            Indicator("Volume of requests", "X-8", figures.requests, "requests", final),
            Indicator(
                "Volume of pre-booked capacity",
                "X-7.5",
                figures.pre_booked / 1000,
                "km × days",
                final and not record.figures_open,
            ),
            Indicator("Number of conflicts", "X-8", figures.in_conflict, "requests", final),
        ]

    def evidence(self, name: str) -> EvidenceFile:
        return evidence_file(self._store, self._corridor, self._clock, name)


def as_file(kind: type[RegisterRow | Indicator], rows: Iterable[RegisterRow | Indicator], format: Format) -> bytes:
    return b"".join(in_pieces(kind, rows, format))


def in_pieces(
    kind: type[RegisterRow | Indicator], rows: Iterable[RegisterRow | Indicator], format: Format
) -> Iterator[bytes]:
    """The file, made while the rows are read. A workbook comes in one piece, but is compressed."""
    columns = [field.name for field in fields(kind)]
    cells = map(attrgetter(*columns), rows)
    if format is Format.CSV:
        return export.csv_pieces(columns, cells)
    return iter([export.as_xlsx(columns, cells, "Register" if kind is RegisterRow else "Indicators")])


def json_pieces(rows: Iterable[object], *, indent: bool = False) -> Iterator[bytes]:
    """A JSON array, made while the rows are read."""
    rest, before = iter(rows), b"["
    while some := list(islice(rest, _JSON_AT_A_TIME)):
        array = json.encode(some)
        yield before + (json.format(array) if indent else array)[1:-1].rstrip()
        before = b","
    yield b"[]" if before == b"[" else b"\n]" if indent else b"]"
