"""Reads a table of running reports: one row, one event of one train."""

import re
from datetime import datetime, time, timedelta
from functools import cache

from msgspec.structs import replace

from gateway.domain.corridor import Corridor
from gateway.domain.running.report import CAUSES, STATUSES, Report
from gateway.domain.zones import zone_of
from gateway.sheets import cells
from gateway.sheets.headings import Columns
from gateway.sheets.notes import Note, on_headings
from gateway.sheets.restrictions import place_reader
from gateway.sheets.table import BadCell, Row, read_table
from gateway.sheets.text import BadFile

COLUMNS = Columns(
    required=("train", "location", "status", "date", "time"),
    optional=("start_date", "cause", "minutes"),
    aliases={},
    synonyms={
        "train": ("train number", "OTN"),
        "location": ("place",),
        "status": ("event",),
        "cause": ("delay cause", "delay code"),
    },
)

_NAME = re.compile(r"(TR|PA)-[0-9A-Z]{4}-[-*0-9A-Z]{12}-[0-9A-Z]{2}-20\d\d")


def read_reports(
    data: bytes, name: str, corridor: Corridor, encoding: str | None = None, dates: cells.DateOrder | None = None
) -> tuple[list[Report], list[Note]]:
    """A row with a cause gives two reports: the train's time, and the minutes that it lost."""
    table = read_table(data, name, COLUMNS, encoding)
    # The same few values fill such a table, so each is read once.
    day = cache(cells.one_date(dates or cells.date_order(table.texts("date", "start_date"))))
    clock = cache(cells.time_and_day(cells.has_dotted_times(table.texts("time"))))
    place, train, status = cache(place_reader(corridor)), cache(_train), cache(_status)

    def reports(row: Row) -> list[Report]:
        at, named, (seconds, later) = row.need("location", place), row.need("train", train), row.need("time", clock)
        midnight, start = datetime.combine(row.need("date", day), time(), zone_of(at)), row.get("start_date", day)
        is_name = bool(_NAME.fullmatch(named))
        report = Report(
            place=at,
            status=row.need("status", status),
            at=midnight + timedelta(days=later or 0, seconds=seconds),
            number="" if is_name else named,
            names=((named, start),) * is_name,
        )
        cause, minutes = row.get("cause", _cause), row.get("minutes", cells.number(0, 99_999, whole=True))
        if cause and minutes is not None:
            return [report, replace(report, cause=cause, minutes=int(minutes))]
        if cause or minutes:
            raise BadFile(f"{row.where}: cause and minutes come together or not at all.")
        return [report]

    return [report for _, found in table.each(reports) for report in found], list(on_headings(table))


def _code(text: str) -> str:
    """Spreadsheets make 3 or 3.0 of 03."""
    return re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", text.strip("'=\" "))


def _train(text: str) -> str:
    named = _code(cells.identifier(text)).upper()
    if not _NAME.fullmatch(named) and not re.fullmatch(r"[0-9A-Z]{1,8}", named):
        raise BadCell("is neither a train number of up to eight letters and digits, nor a whole TR or PA identifier")
    return named


def _status(text: str) -> str:
    code = STATUSES.get(text.lower(), _code(text).zfill(2))
    if code not in STATUSES.values():
        raise BadCell(f"is none of {', '.join(f'{name} ({code})' for name, code in STATUSES.items())}")
    return code


def _cause(text: str) -> str:
    if _code(text) not in CAUSES:
        raise BadCell("is no delay code of UIC 450-2, such as 30")
    return _code(text)
