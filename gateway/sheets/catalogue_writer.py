"""Sections as rows of a catalogue file, which read back as the same sections."""

from collections.abc import Iterable
from functools import lru_cache

from gateway.domain.catalogue import Section
from gateway.domain.days import Days
from gateway.domain.path import DAY, clock
from gateway.sheets import export
from gateway.sheets.catalogue_columns import WHOLE_NUMBERS
from gateway.sheets.cells import weekdays
from gateway.sheets.export import Cell

DAY_COLUMNS = ("weekdays", "valid_from", "valid_to", "except_dates")
HEADER = (
    *("pap_id", "corridor", "im", "from", "to", "km", "departure", "arrival"),
    *DAY_COLUMNS,
    *("kind", "product", "network"),
    *WHOLE_NUMBERS,
)


def terms_of(section: Section) -> dict[str, Cell]:
    """The cells of a row but those of its days."""
    later = max(section.arrival or 0, 0) // DAY
    return {
        "pap_id": section.pap,
        "corridor": section.corridor,
        "im": section.im,
        "from": section.start,
        "to": section.end,
        "km": section.metres / 1000,
        "departure": clock(section.departure),
        "arrival": clock(section.arrival) + f"+{later}" * bool(later),
        "kind": section.kind.value,
        "product": section.product.value,
        "network": "yes" if section.network else "no",
        **{column: getattr(section, field) for column, (field, _, _) in WHOLE_NUMBERS.items()},
    }


def row_of(section: Section) -> dict[str, Cell]:
    cells = terms_of(section) | dict(zip(DAY_COLUMNS, _day_cells(section.days), strict=True))
    return {column: cells[column] for column in HEADER}


@lru_cache(maxsize=256)
def _day_cells(days: Days) -> tuple[Cell, ...]:
    digits = weekdays(days.weekdays)
    gaps = Days.between(days.first, days.last, digits) - days
    return digits, days.first, days.last, " ".join(map(str, gaps)) if gaps else ""


def as_file(sections: Iterable[Section], *, xlsx: bool) -> bytes:
    rows = [row_of(section) for section in sections]
    if xlsx:
        return export.as_xlsx(HEADER, (list(row.values()) for row in rows), "Catalogue")
    # With three decimals, 1.234 would read as a thousand and more.
    written = (row | {"km": f"{row['km']:.4f}".removesuffix("00")} for row in rows)
    return export.as_csv(HEADER, (list(row.values()) for row in written))
