"""The visible sheets of an xlsx workbook, with each cell as unambiguous text."""

import io
import warnings
import zipfile
from datetime import date, datetime, time, timedelta

from openpyxl import load_workbook
from openpyxl.worksheet.worksheet import Worksheet

from gateway.sheets.text import BadFile

_MAX_INFLATED_BYTES = 100_000_000
_MAX_CELLS = 2_000_000
# No column accepts this, so such a cell is refused where it is read and harmless where it is not.
_NO_RESULT = "#FORMULA without a stored result"

Lines = list[tuple[int, list[str]]]


def sheets_of(data: bytes, name: str) -> dict[str, Lines]:
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > _MAX_INFLATED_BYTES:
            raise BadFile(f"{name}: unpacks to more than {_MAX_INFLATED_BYTES // 1_000_000} MB.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            results, formulas = (load_workbook(io.BytesIO(data), data_only=only) for only in (True, False))
    except BadFile:
        raise
    except Exception as error:  # openpyxl lets through whatever zipfile and its XML parser raise
        raise BadFile(
            f"{name}: is not a readable xlsx workbook ({error}). Save it as .xlsx or CSV."
        ) from None
    return {
        sheet.title: _lines(sheet, written, name)
        for sheet, written in zip(results.worksheets, formulas.worksheets, strict=True)
        if sheet.sheet_state == "visible"
    }


def _lines(sheet: Worksheet, written: Worksheet, name: str) -> Lines:
    if sheet.max_row * sheet.max_column > _MAX_CELLS:
        raise BadFile(
            f"{name}: the sheet {sheet.title!r} spans {sheet.dimensions}. Delete its unused rows and columns."
        )
    rows = [
        [
            _NO_RESULT
            if cell.value is None and cell.data_type == "n" and source.data_type == "f"
            else _text(cell.value)
            for cell, source in zip(cells, sources, strict=True)
        ]
        for cells, sources in zip(sheet.iter_rows(), written.iter_rows(), strict=True)
    ]
    # A cell merged downwards shows its value beside each of its rows.
    for merged in sheet.merged_cells.ranges:
        for row in rows[merged.min_row : merged.max_row]:
            row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    return list(enumerate(rows, 1))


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
