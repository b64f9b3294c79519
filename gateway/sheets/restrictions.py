"""Reads a table of restrictions, and the table of lines that places them."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from gateway.domain.calendar import timetable_year
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.errors import Refusal
from gateway.domain.path import DAY
from gateway.domain.restrictions.restriction import Direction, Impact, Reason, Restriction
from gateway.domain.restrictions.schedule import Schedule, Shift, weekly
from gateway.domain.zones import zone_of
from gateway.sheets import cells
from gateway.sheets.headings import Columns, plain
from gateway.sheets.notes import Note, on_headings
from gateway.sheets.table import ENCODING_ADVICE, BadCell, Row, read_table
from gateway.sheets.text import BadFile

COLUMNS = Columns(
    required=("id", "im", "from", "first_day", "last_day", "closure"),
    optional=(
        *("to", "direction", "from_time", "to_time", "weekdays", "every_weeks", "except_dates"),
        *("traffic_percent", "class", "reason", "description", "in_timetable", "cancelled"),
    ),
    aliases={},
    synonyms={
        "id": ("TCR ID", "TCR"),
        "from": ("location from", "from location", "start location"),
        "to": ("location to", "to location", "end location"),
        "first_day": ("date from", "start date", "valid from"),
        "last_day": ("date to", "end date", "valid to"),
        "from_time": ("time from", "start time"),
        "to_time": ("time to", "end time"),
        "closure": ("total closure",),
        "traffic_percent": ("affected traffic volume",),
        "class": ("classification",),
        "reason": ("reason for restriction",),
        "in_timetable": ("in yearly timetable",),
    },
)
LINE_COLUMNS = Columns(required=("line", "location", "km"), optional=(), aliases={})

_WHOLE_ID = re.compile(r"TC-[0-9A-Z]{4}-[-*0-9A-Z]{12}-[0-9A-Z]{2}-20\d\d")
_DIRECTIONS = {"10": "both", "20": "backward", "30": "forward", "<>": "both", "<": "backward", ">": "forward"}


def read_restrictions(
    data: bytes, name: str, corridor: Corridor, encoding: str | None = None, dates: cells.DateOrder | None = None
) -> tuple[list[tuple[str, Restriction]], list[Note]]:
    """Each restriction with the file and line it stands on, and what was assumed."""
    table = read_table(data, name, COLUMNS, encoding)
    order = dates or cells.date_order(table.texts("first_day", "last_day", "except_dates"))
    dotted, place = cells.has_dotted_times(table.texts("from_time", "to_time")), place_reader(corridor)
    rows = table.each(lambda row: restriction_in(row, place, order, dotted=dotted))
    first: dict[str, Row] = {}
    if twice := [(row, each) for row, each in rows if first.setdefault(each.id, row) is not row]:
        raise BadFile(*(f"{row.where}: {each.id} is on line {first[each.id].line} already." for row, each in twice))
    notes = list(on_headings(table))
    if table.encoding_guessed and not all(map(str.isascii, table.texts("description"))):
        notes.append(Note(f"The descriptions were read as Windows-1252. {ENCODING_ADVICE}", warning=True))
    return [(row.where, each) for row, each in rows], notes


def place_reader(corridor: Corridor) -> Callable[[str], str]:
    """Reads a place's code, or its name in the location list."""
    by_name: dict[str, list[str]] = defaultdict(list)
    for each in corridor.places.values():
        by_name[plain(each.name)].append(each.id)

    def read(text: str) -> str:
        try:
            return cells.place(text)
        except BadCell:
            named = by_name.get(plain(text), [])
        if len(named) > 1:
            raise BadCell(f"is the name of several places. Write one of {', '.join(named[:10])}")
        if not named:
            raise BadCell("is neither a name in the location list nor a code such as DE16746")
        return named[0]

    return read


def restriction_in(
    row: Row, place: Callable[[str], str], order: cells.DateOrder | None = None, *, dotted: bool = False
) -> Restriction:
    im, start, first = (
        row.need("im", cells.company),
        row.need("from", place),
        row.need("first_day", cells.one_date(order)),
    )
    percent = row.get("traffic_percent", _percent)
    try:
        schedule = _schedule(row, first, zone_of(start), order, dotted)
    except Refusal as refusal:
        raise BadFile(f"{row.where}: {refusal}") from None
    return Restriction(
        id=row.need("id", lambda text: identifier(text, im, timetable_year(first))),
        im=im,
        start=start,
        end=row.get("to", place) or start,
        schedule=schedule,
        direction=row.get("direction", _direction) or Direction.BOTH,
        closure=row.get("closure", cells.flag) or False,
        traffic_percent=percent,
        stated_impact=row.get("class", cells.one_of(Impact)) or Impact.UNCLASSIFIED,
        reason=row.get("reason", cells.one_of(Reason)) or Reason.OTHER,
        description=row.get("description", _description) or "",
        in_timetable=row.get("in_timetable", cells.flag) or False,
        cancelled=row.get("cancelled", cells.flag) or False,
    )


def identifier(text: str, im: str, year: int) -> str:
    """A whole TC identifier, or only its Core, which is filled up with hyphens."""
    text = re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", cells.identifier(text).upper())
    if _WHOLE_ID.fullmatch(text):
        if text[3:7] != im:
            raise BadCell(f"is an identifier of {text[3:7]}, not of {im}")
        return text
    if not re.fullmatch(r"[-*0-9A-Z]{1,12}", text):
        raise BadCell("is no identifier. Write up to 12 letters, digits and hyphens, or the whole TC identifier")
    return f"TC-{im}-{text.rjust(12, '-')}-00-{year}"


def _direction(text: str) -> Direction:
    return cells.one_of(Direction)(_DIRECTIONS.get(re.sub(r"[.,]0+$", "", text), text))


def _percent(text: str) -> int:
    # A workbook holds 50 % as 0.5, which is refused. It holds 100 % as 1, which must not pass for one percent.
    if re.fullmatch(r"1([.,]0+)?", text):
        raise BadCell("could be 1 % or 100 %. Write 100, or 1% as text")
    return int(cells.number(0, 100, whole=True)(text.removesuffix("%").strip() or "?"))


def _description(text: str) -> str:
    # Unlike a code, it may begin with "#".
    return cells.words(f" {text}")[1:2_001]


def _schedule(row: Row, first: date, zone: ZoneInfo, order: cells.DateOrder | None, dotted: bool) -> Schedule:
    """With `weekdays` the times are those of each day's work. Without, they are those of the first and the last day."""
    last = row.need("last_day", cells.one_date(order))
    if last < first:
        raise BadFile(f"{row.where}: last_day {last} is before first_day {first}.")
    start, start_later = row.get("from_time", cells.time_and_day(dotted)) or (0, None)
    end, later = row.get("to_time", cells.time_and_day(dotted)) or (DAY, None)
    start += (start_later or 0) * DAY
    every = row.get("every_weeks", cells.number(1, 52, whole=True))
    left_out = Days.of(row.get("except_dates", cells.dates(order)) or ())
    if weekdays := row.get("weekdays", cells.weekdays):
        days = weekly(first, last, weekdays, int(every or 1)) - left_out
        return Schedule.periodic(Shift(days, start, end + DAY * (end <= start if later is None else later)), zone)
    if every:
        raise BadFile(f"{row.where}: every_weeks needs weekdays.")
    begins = datetime.combine(first, time(), zone) + timedelta(seconds=start)
    ends = datetime.combine(last, time(), zone) + timedelta(days=later or 0, seconds=end)
    return Schedule.continuous(begins, ends, Days.between(first, ends.date()) - left_out if left_out else None)


def read_lines(
    data: bytes, name: str, corridor: Corridor, encoding: str | None = None
) -> Mapping[str, list[tuple[str, int]]]:
    """Each line's places with their metres."""
    table, place = read_table(data, name, LINE_COLUMNS, encoding), place_reader(corridor)
    km = cells.number(-999, 9_999, cells.decimal_mark(table.texts("km")), units=("km",))
    lines: dict[str, dict[str, int]] = defaultdict(dict)
    rows = table.each(lambda row: (row.need("line", cells.words), row.need("location", place), row.need("km", km)))
    for row, (line, location, at) in rows:
        if lines[line].setdefault(location, metres := int(at * 1000)) != metres:
            raise BadFile(f"{row.where}: {location} is on line {line} already, at km {lines[line][location] / 1000}.")
    return {line: list(places.items()) for line, places in lines.items()}
