"""The choices in a page's query string: a filter, a timetable year, a page of a long list."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, Generic, TypeVar

from pydantic import BeforeValidator, Field

from gateway.domain.calendar import FIRST_YEAR, LAST_YEAR, day_of, timetable_year
from gateway.service.gateway import Gateway
from gateway.store import dossiers

T = TypeVar("T")

# A form sends a filter that is not set as an empty value.
Blank = BeforeValidator(lambda value: value or None)
Year = Annotated[Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)] | None, Blank]
Day = Annotated[date | None, Blank]


def year_in_preparation(today: date) -> int:
    return timetable_year(today) + 1


def years(gateway: Gateway, chosen: int | None) -> tuple[int, list[int]]:
    """The year to show, and those to choose from."""
    with gateway.store.read() as connection:
        with_dossiers = dossiers.counts(connection).by_year
    usual = max(with_dossiers, default=year_in_preparation(day_of(gateway.now())))
    return chosen or usual, sorted({chosen or usual, usual, *with_dossiers})


class Pagination(Generic[T]):
    """One page of a list. A number beyond either end gives the nearest page."""

    def __init__(self, rows: Sequence[T], number: int, size: int) -> None:
        self.total = len(rows)
        self.pages = max(1, -(-len(rows) // size))
        self.number = min(max(number, 1), self.pages)
        self.rows = rows[(self.number - 1) * size : self.number * size]
