"""Finds the table in a CSV file or a workbook, and gives its rows as text under the columns' names."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice, zip_longest
from typing import TypeVar

from gateway.sheets.text import BadFile, decode, marked_encoding

T = TypeVar("T")
Line = tuple[int, list[str]]

ENCODING_ADVICE = 'Save the file as "CSV UTF-8", or name its code page in the settings: [sheets] encoding = "cp1250".'
_DELIMITERS = ",;\t|"
_TITLE_ROWS = 50
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad"))


class BadCell(Exception):
    """Completes the sentence that begins with the column and the value."""


@dataclass(frozen=True)
class Columns:
    required: tuple[str, ...]
    optional: tuple[str, ...]
    aliases: Mapping[str, str]

    def named(self, heading: str) -> str:
        """ "PaP ID" and "Max. length (m)" are pap_id and max_length_m."""
        name = "_".join(re.findall(r"[^\W_]+", _clean(heading).lower()))
        squeezed = name.replace("_", "")
        return next((known for known in self.all if known.replace("_", "") == squeezed), self.aliases.get(name, name))

    @property
    def all(self) -> tuple[str, ...]:
        return self.required + self.optional

    def found_in(self, cells: list[str]) -> int:
        return len({self.named(cell) for cell in cells} & set(self.required))


@dataclass(frozen=True)
class Row:
    where: str
    cells: Mapping[str, str]

    def get(self, column: str, read: Callable[[str], T]) -> T | None:
        text = self.cells.get(column, "")
        try:
            return read(text) if text else None
        except BadCell as fault:
            raise BadFile(f"{self.where}: {column} {text[:60]!r} {fault}.") from None

    def need(self, column: str, read: Callable[[str], T]) -> T:
        value = self.get(column, read)
        if value is None:
            raise BadFile(f"{self.where}: {column} is empty.")
        return value


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    # The file names no encoding and is not UTF-8, so it was read as Windows-1252.
    encoding_guessed: bool = False

    def texts(self, *columns: str) -> Iterator[str]:
        return (row.cells[column] for row in self.rows for column in columns if row.cells.get(column))

    def each(self, read: Callable[[Row], T]) -> list[tuple[Row, T]]:
        """Reads every row, so that all the bad ones are reported at once."""
        values = []
        faults: list[str] = []
        for row in self.rows:
            try:
                values.append((row, read(row)))
            except BadFile as error:
                faults.extend(error.faults)
        if faults:
            raise BadFile(*faults)
        return values


def read_table(data: bytes, name: str, columns: Columns, encoding: str | None = None) -> Table:
    """The content decides whether this is a workbook, not the file's name."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise BadFile(f"{name}: is an old .xls file or has a password. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        return Table(_rows(_sheet_with_table(data, name, columns), name, columns, positioned=True))
    known = marked_encoding(data) or ("utf-8" if _is_utf8(data) else encoding)
    text = decode(data, known or "cp1252", name, ENCODING_ADVICE)
    delimiter = max(_DELIMITERS, key=lambda mark: _header(_first_lines(text, mark), columns)[0])
    return Table(_rows(_csv_lines(text, delimiter, name), name, columns), encoding_guessed=known is None)


def _is_utf8(data: bytes) -> bool:
    return data.decode(errors="ignore").encode() == data


def _sheet_with_table(data: bytes, name: str, columns: Columns) -> list[Line]:
    from gateway.sheets.workbook import sheets_of  # openpyxl takes a fifth of a second to load

    sheets = sheets_of(data, name)
    found = {title: _header(lines, columns)[0] for title, lines in sheets.items()}
    whole = [title for title, count in found.items() if count == len(columns.required)]
    if len(whole) > 1:
        raise BadFile(f"{name}: the sheets {' and '.join(map(repr, whole))} each hold such a table. Join or hide them.")
    return sheets[max(found, key=found.__getitem__)] if sheets else []


def _first_lines(text: str, delimiter: str) -> list[Line]:
    return [(0, line.split(delimiter)) for line in islice(io.StringIO(text), _TITLE_ROWS) if delimiter in line]


def _csv_lines(text: str, delimiter: str, name: str) -> list[Line]:
    # Strict reading reports a quote that is never closed, but would also refuse blanks after a closing one.
    text = re.sub(rf'" +(?=[{re.escape(delimiter)}\n]|\Z)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    lines, start = [], 1
    try:
        for cells in reader:
            lines.append((start, cells))
            start = reader.line_num + 1
    except csv.Error as error:
        raise BadFile(f"{name}:{start}: is not CSV ({error}). Check the quotation marks.") from None
    return lines


def _header(lines: list[Line], columns: Columns) -> tuple[int, int]:
    """How many required columns the likeliest header has, and its index."""
    best = 0, 0
    for index, (_, cells) in enumerate(lines[:_TITLE_ROWS]):
        if (count := columns.found_in(cells)) > best[0]:
            best = count, index
        if count == len(columns.required):
            break
    return best


def _clean(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split())


def _rows(lines: list[Line], name: str, columns: Columns, *, positioned: bool = False) -> list[Row]:
    """Unless cells are `positioned`, as in a workbook, one that is left out moves all that follow it."""
    found, index = _header(lines, columns)
    if not found:
        raise BadFile(f"{name}:1: no header row was found. It names the columns {', '.join(columns.required)}.")
    header = [_clean(cell) for cell in lines[index][1]]
    names = [columns.named(cell) for cell in header]
    _check_header(names, f"{name}:{lines[index][0]}", columns)
    width = max(n for n, column in enumerate(names, 1) if column)
    body = lines[index + 1 :]
    filled = (n for n in range(width, 0, -1) if any("".join(raw[n - 1 : n]).strip() for _, raw in body))
    used = 0 if positioned else next(filled, 0)
    rows = []
    for number, raw in body:
        cells = [_clean(cell) for cell in raw]
        is_remark = bool(cells) and cells[0].startswith("#") and not any(cells[1:])
        if not any(cells) or is_remark or cells == header:
            continue
        if any(cells[width:]):
            raise BadFile(
                f"{name}:{number}: has more cells than the header's {width}. "
                "Give each column a heading, and put a value that holds the delimiter in quotation marks."
            )
        if len(cells) < used:
            raise BadFile(f"{name}:{number}: has {len(cells)} cells where other rows have {used}. Add the empty ones.")
        rows.append(Row(f"{name}:{number}", dict(zip_longest(names[:width], cells[:width], fillvalue=""))))
    return rows


def _check_header(names: list[str], where: str, columns: Columns) -> None:
    """Columns of the user's own are passed over, unless one looks like a misspelling of ours."""
    absent = [column for column in columns.all if column not in names]
    faults = [f"{where}: the column {column} is there twice." for column in columns.all if names.count(column) > 1]
    faults += [f"{where}: the column {column} is missing." for column in absent if column in columns.required]
    faults += [
        f"{where}: the column {name} is unknown. Did you mean {meant}?"
        for name in names
        if name not in columns.all
        for meant in get_close_matches(name, absent, 1, 0.8)
    ]
    if faults:
        raise BadFile(*faults)
