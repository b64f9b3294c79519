"""Reads the catalogue of pre-arranged paths: one row, one section."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from gateway.domain.catalogue import Kind, Product, Section
from gateway.domain.days import Days
from gateway.domain.path import DAY
from gateway.domain.zones import clock_ahead
from gateway.sheets import cells, notes
from gateway.sheets.catalogue_columns import COLUMNS, DEFAULTS, UNITS, WHOLE_NUMBERS
from gateway.sheets.extra_rows import is_total, is_units
from gateway.sheets.notes import Note
from gateway.sheets.table import BadCell, Row, Table, read_table
from gateway.sheets.text import BadFile

_DAILY = "1234567"
# A row that has a figure in one of these is meant as a section.
_IDENTIFYING = ("from", "to", "valid_from", "valid_to")


@dataclass(frozen=True)
class CatalogueSheet:
    # Each section with the file and line that it stands on.
    rows: list[tuple[str, Section]]
    notes: list[Note]


@dataclass(frozen=True)
class _Style:
    """What the whole file shows about how its cells are meant."""

    order: cells.DateOrder | None
    decimal_mark: str
    dotted_times: bool


def read_catalogue(
    data: bytes,
    name: str,
    corridor: str,
    encoding: str | None = None,
    dates: cells.DateOrder | None = None,
    headings: Mapping[str, str] | None = None,
) -> CatalogueSheet:
    """`corridor` is that of rows which name none. `headings` maps the user's own to our columns."""
    table, passed_over = _sections_only(read_table(data, name, COLUMNS.with_headings(headings), encoding))
    style = _Style(
        dates or cells.date_order(table.texts("valid_from", "valid_to", "except_dates")),
        cells.decimal_mark(table.texts("km")),
        cells.has_dotted_times(table.texts("departure", "arrival")),
    )
    if "weekdays" in table.synonyms and _only_counts_days(table, style.order):
        table = table.without("weekdays")
    _refuse_unread_weekdays(table)
    read = table.each(lambda row: _section(row, corridor, style))
    sections = [(row.where, section) for row, section in read]
    _refuse_repeats(sections)
    return CatalogueSheet(sections, [*notes.on_headings(table), *passed_over, *_defaults_taken(table, read)])


def _sections_only(table: Table) -> tuple[Table, list[Note]]:
    units = [row for row in table.rows[:1] if is_units(row, _IDENTIFYING, UNITS)]
    totals = [row for row in table.rows if is_total(row, _IDENTIFYING, last=row is table.rows[-1])]
    extra = {row.line for row in units + totals}
    said = [
        Note(f"Passed over as {what}: {notes.lines(rows)}.")
        for what, rows in (("a row of units", units), ("a total", totals))
        if rows
    ]
    return replace(table, rows=[row for row in table.rows if row.line not in extra]), said


def _only_counts_days(table: Table, order: cells.DateOrder | None) -> bool:
    """ "Running days" may be the number of days of a daily section, and 364 would pass for three weekdays."""
    try:
        daily = table.without("weekdays").each(lambda row: str(len(_days(row, order))))
    except BadFile:
        return False
    return [row.cells["weekdays"] for row in table.rows] in ([count for _, count in daily], [""] * len(daily))


def _refuse_unread_weekdays(table: Table) -> None:
    """A column that can hold nothing but weekdays must not leave its PaPs daily."""
    for heading in table.unknown if "weekdays" not in table.headings else ():
        try:
            found = {text: cells.weekdays(text) for row in table.rows if (text := row.others[heading])}
        except BadCell:
            continue
        # A short number such as 135 may as well be a line or a track.
        is_plain = any(
            list(days) == sorted(days) and (len(days) >= 5 or (len(days) > 1 and text[0].isalpha()))
            for text, days in found.items()
        )
        if is_plain and set(found.values()) != {_DAILY}:
            raise BadFile(
                f"{table.rows[0].where}: the unknown column {heading!r} seems to hold weekdays. Head it weekdays, or "
                'map it to "weekdays" or "ignore" in the settings, under [sheets.catalogue_headings].'
            )


def _defaults_taken(table: Table, read: list[tuple[Row, Section]]) -> Iterator[Note]:
    unknown = [repr(heading) for heading in table.unknown if any(row.others[heading] for row in table.rows)]
    at_risk = []
    for column, default in DEFAULTS.items():
        rows = [row for row, section in read if not row.cells.get(column) and section.kind in default.kinds]
        if rows and column in table.headings:
            yield Note(f"{column} is empty on {notes.lines(rows)}, and taken as {default.meaning}.")
        elif rows:
            yield Note(f"There is no column {column}, so it is taken as {default.meaning}.")
            at_risk += [f"{column} ({default.meaning})"] * default.permissive
    if unknown and at_risk:
        yield Note(
            f"The file has unknown columns ({', '.join(unknown)}), while these are absent and so restrict nothing: "
            f'{", ".join(at_risk)}. Map each unknown heading to its column or to "ignore" in the settings, '
            "under [sheets.catalogue_headings].",
            warning=True,
        )


def _section(row: Row, corridor: str, style: _Style) -> Section:
    optional: dict[str, Any] = {
        "kind": row.get("kind", cells.one_of(Kind)),
        "product": row.get("product", cells.one_of(Product)),
        "network": row.get("network", cells.flag),
    }
    for column, (field, low, high) in WHOLE_NUMBERS.items():
        value = row.get(column, cells.number(low, high, style.decimal_mark, whole=True, units=UNITS.get(column, ())))
        optional[field] = None if value is None else int(value)
    start, end, days = row.need("from", cells.place), row.need("to", cells.place), _days(row, style.order)
    if start == end:
        raise BadFile(f"{row.where}: from and to are both {start}.")
    if optional["kind"] is not Kind.SLOT or row.cells.get("departure") or row.cells.get("arrival"):
        optional["departure"], optional["arrival"] = _times(row, start, end, days.first, style.dotted_times)
    return Section(
        pap=row.need("pap_id", cells.identifier),
        corridor=row.get("corridor", cells.identifier) or corridor,
        im=row.need("im", cells.company),
        start=start,
        end=end,
        metres=round(row.need("km", cells.number(0, 5_000, style.decimal_mark, units=UNITS["km"])) * 1000),
        days=days,
        **{field: value for field, value in optional.items() if value is not None},
    )


def _days(row: Row, order: cells.DateOrder | None) -> Days:
    first, last = (row.need(column, cells.one_date(order)) for column in ("valid_from", "valid_to"))
    if last < first:
        raise BadFile(f"{row.where}: valid_to {last} is before valid_from {first}.")
    exceptions = Days.of(row.get("except_dates", cells.dates(order)) or ())
    if outside := exceptions - Days.between(first, last):
        raise BadFile(f"{row.where}: except_dates has {outside}, outside {first} to {last}.")
    # An empty cell under a weekdays column is more likely forgotten than meant as daily.
    weekdays = row.need("weekdays", cells.weekdays) if "weekdays" in row.cells else _DAILY
    days = Days.between(first, last, weekdays) - exceptions
    if not days:
        raise BadFile(f"{row.where}: weekdays and except_dates leave no day from {first} to {last}.")
    return days


def _times(row: Row, start: str, end: str, day: date, dotted: bool) -> tuple[int, int]:
    """Without +1, an arrival before the departure is on the next day, once the two clocks are set alike."""
    (departure, leaves_later), (arrival, later) = (
        row.need(column, cells.time_and_day(dotted)) for column in ("departure", "arrival")
    )
    if departure == DAY:
        raise BadFile(f"{row.where}: departure 24:00 leaves the day open. Write 00:00, with its own dates.")
    if leaves_later:
        raise BadFile(
            f"{row.where}: departure {row.cells['departure']!r} leaves open whose days the row has. "
            f"Leave out +{leaves_later} from both times, and give the days on which this section itself departs."
        )
    leaves = departure + clock_ahead(start, end, day)
    if later is None:
        return departure, leaves + (arrival - leaves) % DAY
    if arrival + later * DAY < leaves:
        raise BadFile(f"{row.where}: arrival {row.cells['arrival']!r} is before the departure.")
    return departure, arrival + later * DAY


def _refuse_repeats(sections: list[tuple[str, Section]]) -> None:
    seen: dict[tuple[str, Product], list[tuple[str, Section]]] = defaultdict(list)
    faults = []
    for where, section in sections:
        earlier = seen[section.key, section.product]
        for other_where, other in earlier:
            if twice := section.days & other.days:
                faults.append(f"{where}: {section.key} is already offered in {other_where}, on {twice}.")
                break
        earlier.append((where, section))
    if faults:
        raise BadFile(*faults)
