"""The visible sheets of an xlsx workbook, with each cell as unambiguous text."""

import io
import posixpath
import re
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import column_index_from_string

from gateway import safe_xml
from gateway.sheets.text import BadFile

_MAX_INFLATED_BYTES = 200_000_000
_MAX_CELLS = 5_000_000
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
# No column accepts this text, so such a cell is refused only if its column is read.
_NO_RESULT = "#FORMULA without a stored result"

Lines = list[tuple[int, list[str]]]


def sheets_of(data: bytes, name: str) -> dict[str, Lines]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > _MAX_INFLATED_BYTES:
            raise BadFile(f"{name}: unpacks to more than {_MAX_INFLATED_BYTES // 1_000_000} MB.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            # Unless it is read-only, openpyxl makes an object for every empty cell up to the farthest one.
            results, formulas = (
                load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
            )
            parts = _sheet_parts(archive)
            return {
                sheet.title: _lines(sheet, written, archive.read(parts[sheet.title]), name)
                for sheet, written in zip(results.worksheets, formulas.worksheets, strict=True)
                if sheet.sheet_state == "visible"
            }
    except BadFile:
        raise
    except Exception as error:  # openpyxl lets through whatever zipfile and its XML parser raise
        raise BadFile(f"{name}: is not a readable xlsx workbook ({error}). Save it as .xlsx or CSV.") from None


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The file of each sheet, by title. Read-only openpyxl does not report merged cells, so we look them up there."""
    workbook = next(part for kind, part in _relations(archive, "").values() if kind.endswith("/officeDocument"))
    relations = _relations(archive, workbook)
    return {
        sheet.get("name", ""): relations[value][1]
        for sheet in safe_xml.parse(archive.read(workbook)).iterfind("{*}sheets/{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id") and value in relations
    }


def _relations(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The type and the file of everything that a part refers to, by the identifier of the reference."""
    folder, file = posixpath.split(part)
    return {
        each.get("Id", ""): (each.get("Type", ""), posixpath.normpath(posixpath.join("/", folder, target))[1:])
        for each in safe_xml.parse(archive.read(posixpath.join(folder, "_rels", f"{file}.rels")))
        if (target := each.get("Target"))
    }


def _lines(sheet: Any, written: Any, xml: bytes, name: str) -> Lines:
    # Some programs state a smaller size than the sheet has, and the rest would be left out.
    sheet.reset_dimensions()
    written.reset_dimensions()
    rows: list[list[str]] = []
    size = 0
    for cells, sources in zip(sheet.iter_rows(), written.iter_rows(), strict=True):
        if (size := size + len(cells) + 4) > _MAX_CELLS:
            raise BadFile(f"{name}: the sheet {sheet.title!r} is too large. Delete its unused rows and columns.")
        rows.append([_content(cell, source) for cell, source in zip(cells, sources, strict=True)])
    for letters, first, last in _MERGED.findall(xml):
        _fill_down(rows[int(first) - 1 : int(last)], column_index_from_string(letters.decode()) - 1)
    return list(enumerate(rows, 1))


def _fill_down(rows: list[list[str]], column: int) -> None:
    """A cell merged downwards shows its value beside each of its rows."""
    for row in rows[1:]:
        if any(row) and column < len(rows[0]):
            row += [""] * (column + 1 - len(row))
            row[column] = rows[0][column]


def _content(cell: Any, source: Any) -> str:
    never_computed = cell.value is None and cell.data_type == "n" and source.data_type == "f"
    return _NO_RESULT if never_computed else _text(cell.value)


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case datetime():
            return value.isoformat(" ").removesuffix(" 00:00:00")
        case time():
            return _text(datetime.combine(date.min, value) - datetime.combine(date.min, time()))
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        case float():
            # Six decimals, so that 1.234 cannot be taken for a number with a thousands separator.
            return str(int(value)) if value.is_integer() else f"{value:.6f}"
    return str(value)
