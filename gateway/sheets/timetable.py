"""Reads a train's timetable: one row for each place, with the times as a clock there shows them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from gateway.sheets import cells, notes
from gateway.sheets.headings import Columns
from gateway.sheets.notes import Note
from gateway.sheets.table import Row, read_table
from gateway.sheets.text import BadFile

COLUMNS = Columns(
    required=("place", "arrival", "departure"),
    optional=("im", "pap", "name", "applicant"),
    aliases={"location": "place", "arr": "arrival", "dep": "departure", "pap_id": "pap"},
)
# What timetables print where a train has no time, or no PaP.
_DASHES = "-–—"


class Time(NamedTuple):
    """Seconds from midnight, and the N of a stated +N."""

    seconds: int
    day: int | None = None


@dataclass(frozen=True)
class Stop:
    """`where` is its source, for an error. `im` and `applicant` answer for the stretch that begins here."""

    where: str
    place: str
    arrival: Time | None = None
    departure: Time | None = None
    im: str = ""
    pap: str = ""
    name: str = ""
    applicant: str = ""


def read_timetable(data: bytes, name: str, encoding: str | None = None) -> tuple[list[Stop], list[Note]]:
    table = read_table(data, name, COLUMNS, encoding)
    read_time = cells.time_and_day(cells.has_dotted_times(table.texts("arrival", "departure")))
    stops = [stop for _, stop in table.each(lambda row: _stop(row, read_time))]
    if len(stops) < 2:
        raise BadFile(f"{name}: a run needs at least two places, and the table has {len(stops)}.")
    said = list(notes.on_headings(table))
    if table.encoding_guessed and not all(stop.name.isascii() for stop in stops):
        said.append(Note(f"{name} is not UTF-8, and is read as Windows-1252. Check the names.", warning=True))
    return stops, said


def _stop(row: Row, read_time: Callable[[str], tuple[int, int | None]]) -> Stop:
    def time(text: str) -> Time | None:
        return Time(*read_time(text)) if text.strip(_DASHES) else None

    def optional(column: str, read: Callable[[str], str]) -> str:
        return row.get(column, lambda text: text.strip(_DASHES) and read(text)) or ""

    return Stop(
        row.where,
        row.need("place", cells.place),
        row.get("arrival", time),
        row.get("departure", time),
        optional("im", cells.company),
        optional("pap", cells.identifier),
        optional("name", cells.words),
        optional("applicant", cells.company),
    )
