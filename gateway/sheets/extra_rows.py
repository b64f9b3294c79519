"""Rows that people add to a table and that hold no record: units under the header, and totals."""

import re
from collections.abc import Mapping, Sequence

from gateway.sheets.table import Row
from gateway.sheets.text import BadFile

_TOTAL = re.compile(
    r"\b((sub|grand )?tota(l|le|al|ux)|(zwischen|gesamt)?summe|gesamt(ergebnis)?|sum|summ?a|somme|razem|celkem|spolu"
    r"|összesen|skupaj|ukupno)\b",
    re.IGNORECASE,
)
_FORMAT = re.compile(r"hh[:.]mm|(yyyy|jjjj|aaaa)", re.IGNORECASE)
_SUMMED = ("km", "capacity")


def is_units(row: Row, identifying: Sequence[str], units: Mapping[str, Sequence[str]]) -> bool:
    """Raises if the row states another unit than its column has, because every figure below would be misread."""
    stated = {column: text for column in units if (text := row.cells.get(column, "").lower().strip("[]() .-"))}
    named = any(text in units[column] for column, text in stated.items())
    if _has_figures(row, identifying) or not (named or any(map(_FORMAT.search, row.cells.values()))):
        return False
    for column, text in stated.items():
        if text not in units[column]:
            raise BadFile(f"{row.where}: {column} is given in {text[:60]!r}. Convert it to {units[column][0]}.")
    return True


def is_total(row: Row, identifying: Sequence[str], *, last: bool = False) -> bool:
    """A total says so. Only the `last` row may be bare sums."""
    if _has_figures(row, identifying):
        return False
    filled = {column for column, text in row.cells.items() if text}
    is_bare = last and "km" in filled and filled <= set(_SUMMED)
    return is_bare or any(map(_TOTAL.search, (*row.cells.values(), *row.others.values())))


def _has_figures(row: Row, columns: Sequence[str]) -> bool:
    return any(sign.isdigit() for column in columns for sign in row.cells.get(column, ""))
