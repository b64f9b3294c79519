"""Reads the catalogue of pre-arranged paths: one row, one section."""

from collections import defaultdict
from datetime import date, datetime, time, timedelta
from typing import Any

from gateway.domain.catalogue import Kind, Product, Section
from gateway.domain.days import Days
from gateway.domain.path import DAY
from gateway.domain.zones import zone_of
from gateway.sheets import cells
from gateway.sheets.table import Columns, Row, read_table
from gateway.sheets.text import BadFile

# Column: the field of Section, and its lowest and highest value.
_WHOLE_NUMBERS = {
    "capacity": ("capacity", 0, 999),
    "max_length_m": ("max_length", 10, 9_999),
    "max_weight_t": ("max_weight", 10, 99_999),
    "max_speed_kmh": ("max_speed", 10, 999),
    "flex_minutes": ("flex_minutes", 0, 1_440),
    "running_minutes": ("running_minutes", 1, 9_999),
}
COLUMNS = Columns(
    required=("pap_id", "im", "from", "to", "km", "valid_from", "valid_to"),
    optional=(
        *("corridor", "departure", "arrival", "weekdays", "except_dates", "kind", "product", "network"),
        *_WHOLE_NUMBERS,
    ),
    aliases={
        "pap": "pap_id",
        "max_length": "max_length_m",
        "max_weight": "max_weight_t",
        "max_speed": "max_speed_kmh",
    },
)


def read_catalogue(
    data: bytes, name: str, corridor: str, encoding: str | None = None, dates: cells.DateOrder | None = None
) -> list[tuple[str, Section]]:
    """Each section with the file and line it stands on. `corridor` is that of rows which name none."""
    table = read_table(data, name, COLUMNS, encoding)
    order = dates or cells.date_order(table.texts("valid_from", "valid_to", "except_dates"))
    mark = cells.decimal_mark(table.texts("km"))
    sections = [(row.where, section) for row, section in table.each(lambda row: _section(row, corridor, order, mark))]
    _refuse_repeats(sections)
    return sections


def _section(row: Row, corridor: str, order: cells.DateOrder | None, mark: str) -> Section:
    optional: dict[str, Any] = {
        "kind": row.get("kind", cells.one_of(Kind)),
        "product": row.get("product", cells.one_of(Product)),
        "network": row.get("network", cells.flag),
    }
    for column, (field, low, high) in _WHOLE_NUMBERS.items():
        value = row.get(column, cells.number(low, high, mark, whole=True))
        optional[field] = None if value is None else int(value)
    start, end, days = row.need("from", cells.place), row.need("to", cells.place), _days(row, order)
    if start == end:
        raise BadFile(f"{row.where}: from and to are both {start}.")
    if optional["kind"] is not Kind.SLOT or row.cells.get("departure") or row.cells.get("arrival"):
        optional["departure"], optional["arrival"] = _times(row, start, end, days.first)
    return Section(
        pap=row.need("pap_id", cells.identifier),
        corridor=row.get("corridor", cells.identifier) or corridor,
        im=row.need("im", cells.company),
        start=start,
        end=end,
        metres=round(row.need("km", cells.number(0, 5_000, mark)) * 1000),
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
    weekdays = row.need("weekdays", cells.weekdays) if "weekdays" in row.cells else "1234567"
    days = Days.between(first, last, weekdays) - exceptions
    if not days:
        raise BadFile(f"{row.where}: weekdays and except_dates leave no day from {first} to {last}.")
    return days


def _times(row: Row, start: str, end: str, day: date) -> tuple[int, int]:
    """An arrival before the departure is on the next day, once the two clocks are set alike."""
    departure, arrival = row.need("departure", cells.time_of_day), row.need("arrival", cells.time_of_day)
    if departure == DAY:
        raise BadFile(f"{row.where}: departure 24:00 leaves the day open. Write 00:00, with its own dates.")
    here, there = (zone_of(place).utcoffset(datetime.combine(day, time(12))) or timedelta() for place in (start, end))
    ahead = int((there - here).total_seconds())
    return departure, departure + ahead + (arrival - ahead - departure) % DAY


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
