"""The catalogue's columns: their headings, units and defaults. docs/reference/catalogue.md explains each."""

from typing import NamedTuple

from gateway.domain.catalogue import Kind
from gateway.sheets.headings import Columns

# Column: the field of Section, and its lowest and highest value.
WHOLE_NUMBERS = {
    "capacity": ("capacity", 0, 999),
    "max_length_m": ("max_length", 10, 9_999),
    "max_weight_t": ("max_weight", 10, 99_999),
    "max_speed_kmh": ("max_speed", 10, 999),
    "flex_minutes": ("flex_minutes", 0, 1_440),
    "running_minutes": ("running_minutes", 1, 9_999),
    "max_stops": ("max_stops", 0, 99),
    "max_stop_minutes": ("max_stop_minutes", 0, 1_440),
}

# The spellings of each column's one unit. Nothing is converted.
UNITS: dict[str, tuple[str, ...]] = {
    "km": ("km", "kilometres", "kilometers", "kilometer"),
    "max_length_m": ("m", "metres", "meters", "meter"),
    "max_weight_t": ("t", "tonnes", "tons", "tonnen"),
    "max_speed_kmh": ("km/h", "kmh", "kph", "km/u"),
    **{column: ("min", "minutes", "minuten") for column in WHOLE_NUMBERS if column.endswith("_minutes")},
}


class Default(NamedTuple):
    meaning: str
    # Whether it offers more than the file may have meant.
    permissive: bool = False
    kinds: tuple[Kind, ...] = tuple(Kind)


DEFAULTS = {
    "corridor": Default("ours", permissive=True),
    "weekdays": Default("daily", permissive=True),
    "except_dates": Default("none", permissive=True),
    "kind": Default("fix"),
    "product": Default("annual", permissive=True),
    "capacity": Default("1"),
    "network": Default("no"),
    "max_length_m": Default("no limit", permissive=True),
    "max_weight_t": Default("no limit", permissive=True),
    "max_speed_kmh": Default("no limit", permissive=True),
    "flex_minutes": Default("60", permissive=True, kinds=(Kind.FLEX,)),
    "running_minutes": Default("none", permissive=True, kinds=(Kind.SLOT,)),
    "max_stops": Default("no limit", permissive=True, kinds=(Kind.FLEX, Kind.SLOT)),
    "max_stop_minutes": Default("no limit", permissive=True, kinds=(Kind.FLEX, Kind.SLOT)),
}

COLUMNS = Columns(
    required=("pap_id", "im", "from", "to", "km", "valid_from", "valid_to"),
    optional=("departure", "arrival", *DEFAULTS),
    aliases={
        "pap": "pap_id",
        "max_length": "max_length_m",
        "max_weight": "max_weight_t",
        "max_speed": "max_speed_kmh",
    },
    added_later=("max_stops", "max_stop_minutes"),
    synonyms={
        "weekdays": (
            *("Running days", "Days of operation", "Operating days", "Days of the week", "Verkehrstage", "Wochentage"),
            *("Jours de circulation", "Días de circulación", "Dias de circulação", "Giorni di circolazione"),
            *("Rijdagen", "Dni kursowania"),
        ),
    },
)
