"""The visible sheets of an xlsx workbook, with each cell as unambiguous text."""

import io
import re
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import column_index_from_string

from gateway.sheets.text import BadFile

_MAX_INFLATED_BYTES = 200_000_000
_MAX_CELLS = 5_000_000
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
# No column accepts this, so such a cell is refused where it is read and harmless where it is not.
_NO_RESULT = "#FORMULA without a stored result"

Lines = list[tuple[int, list[str]]]


def sheets_of(data: bytes, name: str) -> dict[str, Lines]:
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > _MAX_INFLATED_BYTES:
            raise BadFile(f"{name}: unpacks to more than {_MAX_INFLATED_BYTES // 1_000_000} MB.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            # In its other mode openpyxl makes an object for every empty cell up to the farthest one.
            results, formulas = (
                load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
            )
            return {
                sheet.title: _lines(sheet, written, name)
                for sheet, written in zip(results.worksheets, formulas.worksheets, strict=True)
                if sheet.sheet_state == "visible"
            }
    except BadFile:
        raise
    except Exception as error:  # openpyxl lets through whatever zipfile and its XML parser raise
        raise BadFile(f"{name}: is not a readable xlsx workbook ({error}). Save it as .xlsx or CSV.") from None


def _lines(sheet: Any, written: Any, name: str) -> Lines:
    # Some programs state a smaller size than the sheet has, and the rest would be left out.
    sheet.reset_dimensions()
    written.reset_dimensions()
    rows: list[list[str]] = []
    size = 0
    for cells, sources in zip(sheet.iter_rows(), written.iter_rows(), strict=True):
        if (size := size + len(cells) + 4) > _MAX_CELLS:
            raise BadFile(f"{name}: the sheet {sheet.title!r} is too large. Delete its unused rows and columns.")
        rows.append([_content(cell, source) for cell, source in zip(cells, sources, strict=True)])
    with sheet._get_source() as xml:  # this mode has no public way to the merged cells
        for letters, first, last in _MERGED.findall(xml.read()):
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
