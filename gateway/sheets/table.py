"""Finds the table in a CSV file or a workbook, and gives its rows as text under the columns' names."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeVar

from gateway.sheets.headings import IGNORE, Columns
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
class Row:
    file: str
    line: int
    cells: Mapping[str, str]
    # The cells of the columns that are not read, by heading.
    others: Mapping[str, str]
    # Why the row is no record, if it is too short. A total may be.
    fault: str = ""

    @property
    def where(self) -> str:
        return f"{self.file}:{self.line}"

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
    # The heading of each column that is read, and of those among them that were recognised by a synonym.
    headings: Mapping[str, str]
    synonyms: Mapping[str, str]
    # The headings that mean nothing to us, and those that the settings say to ignore.
    unknown: tuple[str, ...]
    ignored: tuple[str, ...]
    # The file names no encoding and is not UTF-8, so it was read as Windows-1252.
    encoding_guessed: bool = False

    def texts(self, *columns: str) -> Iterator[str]:
        return (row.cells[column] for row in self.rows for column in columns if row.cells.get(column))

    def without(self, column: str) -> Table:
        """The table with a column ignored, whose heading only looked like a synonym."""

        def rest(values: Mapping[str, str]) -> dict[str, str]:
            return {name: value for name, value in values.items() if name != column}

        return replace(
            self,
            rows=[replace(row, cells=rest(row.cells)) for row in self.rows],
            headings=rest(self.headings),
            synonyms=rest(self.synonyms),
            ignored=(*self.ignored, self.headings[column]),
        )

    def each(self, read: Callable[[Row], T]) -> list[tuple[Row, T]]:
        """Reads every row, so that all the bad ones are reported at once."""
        values = []
        faults: list[str] = []
        for row in self.rows:
            try:
                if row.fault:
                    raise BadFile(f"{row.where}: {row.fault}")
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
        return _table(_sheet_with_table(data, name, columns), name, columns, positioned=True)
    known = marked_encoding(data) or ("utf-8" if _is_utf8(data) else encoding)
    text = decode(data, known or "cp1252", name, ENCODING_ADVICE)
    # Files that were joined end to end each bring their byte-order mark.
    text = text.replace("\n\ufeff", "\n")
    delimiter = max(_DELIMITERS, key=lambda mark: _header(_first_lines(text, mark), columns)[0])
    return replace(_table(_csv_lines(text, delimiter, name), name, columns), encoding_guessed=known is None)


def _is_utf8(data: bytes) -> bool:
    return data.decode(errors="ignore").encode() == data


def _sheet_with_table(data: bytes, name: str, columns: Columns) -> list[Line]:
    from gateway.sheets.workbook import sheets_of  # openpyxl takes a fifth of a second to load

    sheets = sheets_of(data, name)
    found = {title: _header(lines, columns)[0] for title, lines in sheets.items()}
    best = max(found.values(), default=(0, 0))
    whole = [title for title, score in found.items() if score == best and score[0] == len(columns.required)]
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


def _header(lines: list[Line], columns: Columns) -> tuple[tuple[int, int], int]:
    """How many required columns the likeliest header has, in all and under our own headings, and its index."""
    strict = replace(columns, synonyms={})
    best = (0, 0), 0
    for index, (_, cells) in enumerate(lines[:_TITLE_ROWS]):
        if (score := (columns.found_in(cells), strict.found_in(cells))) > best[0]:
            best = score, index
        if score[1] == len(columns.required):
            break
    return best


def _clean(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split())


def _table(lines: list[Line], name: str, columns: Columns, *, positioned: bool = False) -> Table:
    """Unless cells are `positioned`, as in a workbook, one that is left out moves all that follow it."""
    (found, _), index = _header(lines, columns)
    if not found:
        raise BadFile(f"{name}:1: no header row was found. It names the columns {', '.join(columns.required)}.")
    header = [_clean(cell) for cell in lines[index][1]]
    if faults := columns.faults(header):
        raise BadFile(*(f"{name}:{lines[index][0]}: {fault}" for fault in faults))
    width = max(n for n, heading in enumerate(header, 1) if heading)
    body = _body(lines[index + 1 :], header, width, name, positioned)
    names = columns.named(header)
    read = {column: n for n, column in enumerate(names) if column not in ("", IGNORE)}
    unknown = {
        header[n] or f"column {n + 1}": n
        for n in range(width)
        if not names[n] and (header[n] or any(cells[n] for _, cells, _ in body))
    }
    return Table(
        [
            Row(name, line, {k: cells[n] for k, n in read.items()}, {k: cells[n] for k, n in unknown.items()}, fault)
            for line, cells, fault in body
        ],
        headings={column: header[n] for column, n in read.items()},
        synonyms={column: header[n] for column, n in read.items() if columns.is_synonym(header[n])},
        unknown=tuple(unknown),
        ignored=tuple(heading for heading, column in zip(header, names, strict=True) if column == IGNORE),
    )


def _body(
    body: list[Line], header: list[str], width: int, name: str, positioned: bool
) -> list[tuple[int, list[str], str]]:
    """The lines that hold values, each with `width` cells and its fault."""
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
        fault = f"has {len(cells)} cells where other rows have {used}. Add the empty ones." * (len(cells) < used)
        rows.append((number, cells[:width] + [""] * (width - len(cells)), fault))
    return rows
