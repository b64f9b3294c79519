"""Reads the list of locations: their names, and their coordinates for distances as the crow flies."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date

from msgspec import structs

from gateway.domain.corridor import Place
from gateway.sheets import cells, notes
from gateway.sheets.extra_rows import is_total, is_units
from gateway.sheets.headings import Columns, plain
from gateway.sheets.notes import Note
from gateway.sheets.table import ENCODING_ADVICE, BadCell, Row, Table, read_table
from gateway.sheets.text import BadFile

# Správa železnic's list SR 70 gives the primary code with a check digit after it, and no country.
_CZECH_NUMBER = ("SR70", "Evidenční číslo")
COLUMNS = Columns(
    required=("id", "name"),
    optional=("lat", "lon"),
    aliases={"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"},
    synonyms={
        "id": ("Primary location code", "Location primary code", "PLC", *_CZECH_NUMBER, "Location code", "Code"),
        "name": (
            *("Primary location name", "Location name", "RL100-Langname", "Langname"),
            *("Název", "Název 20", "Nom", "Nombre", "Nome", "Naam", "Nazwa"),
        ),
        "country": ("Country code ISO", "Country ISO code", "Country code", "Country", "Land", "Pays", "País"),
        "lat": ("GPS N (DEG)", "GPS N (DMS)", "Geographische Breite", "Breitengrad", "Latitud", "Latitudine"),
        "lon": ("GPS E (DEG)", "GPS E (DMS)", "Geographische Länge", "Längengrad", "Longitud", "Longitudine"),
        "valid_from": ("Valid from", "Start validity", "gültig von", "gültig ab", "Datum ab"),
        "valid_to": ("Valid to", "End validity", "gültig bis", "Datum bis"),
    },
)
_UNITS = dict.fromkeys(("lat", "lon"), ("°", "deg", "degrees", "decimal degrees", "grad", "wgs84", "°n", "°e"))
# Lists write an open end as a year such as 2999 or 9999.
_FAR_AWAY = re.compile(r"2999|9999")

# The letters of Windows-1252 in each country's place names. Any other shows that the code page is wrong.
_LETTERS = {
    country: letters
    for countries, letters in {
        "DE AT LI": "äöüßé",
        "FR BE LU CH MC NL": "àâäçéèêëîïôöùûüÿœ",
        "ES AD": "áàçéèíïñóòúüªº·",
        "PT": "áàâãçéêíóôõúªº",
        "IT SM VA": "àèéìòùäöüß",
        "DK NO SE FI": "åäæéöøü",
        "GB UK IE": "áéíóú",
    }.items()
    for country in countries.split()
}
_PUNCTUATION = "–’"  # noqa: RUF001


@dataclass(frozen=True)
class LocationSheet:
    places: dict[str, Place]
    notes: list[Note]


def read_locations(
    data: bytes,
    name: str,
    encoding: str | None = None,
    dates: cells.DateOrder | None = None,
    headings: Mapping[str, str] | None = None,
    country: str | None = None,
) -> LocationSheet:
    """`country` is that of codes which name none."""
    table = read_table(data, name, COLUMNS.with_headings(headings), encoding)
    passed_over: dict[str, list[Row]] = defaultdict(list)
    for row in table.rows:
        passed_over[_why_no_place(row, table)].append(row)
    table = replace(table, rows=passed_over.pop("", []))
    if passed_over and not table.rows:
        raise BadFile(f"{name}: no row has a location's code in the column {table.headings['id']!r}.")
    listed: dict[str, list[tuple[Row, Place]]] = defaultdict(list)
    for row, place in table.each(lambda row: _place(row, table, country)):
        listed[place.id].append((row, place))
    order = dates or cells.date_order(table.texts("valid_from", "valid_to"))
    said = [
        *notes.on_headings(table),
        *(Note(f"Passed over {why}: {notes.lines(rows)}.") for why, rows in passed_over.items()),
    ]
    if changed := [id for id, rows in listed.items() if len({place for _, place in rows}) > 1]:
        said.append(Note(f"Listed more than once, and read from the latest row: {notes.some(changed)}."))
    return LocationSheet({id: _latest(rows, table, order) for id, rows in listed.items()}, said)


def joined(lists: Iterable[Mapping[str, Place]]) -> dict[str, Place]:
    """The first list that has a place gives its name, and the first that has its position gives that."""
    places: dict[str, Place] = {}
    for each in lists:
        for id, place in each.items():
            if (known := places.setdefault(id, place)).lat is None:
                places[id] = structs.replace(place, name=known.name)
    return places


def _why_no_place(row: Row, table: Table) -> str:
    if row is table.rows[0] and is_units(row, ("id",), _UNITS):
        return "as a row of units"
    if is_total(row, ("id",)):
        return "as a total"
    code = row.cells["id"]
    if code in ("", "-") and not row.fault:
        return "for lack of a code"
    # An IM's list reaches beyond Europe. In the user's own, an unknown country is a slip.
    if _is_published(table) and (abroad := re.fullmatch(r"([A-Z]{2})[ -]?\d+", row.cells.get("country", "") + code)):
        try:
            cells.country(abroad[1])
        except BadCell:
            return "as outside the European network"
    return ""


def _is_published(table: Table) -> bool:
    return plain(table.headings["id"]) != "id" or "country" in table.headings


def _id(row: Row, table: Table, country: str | None) -> str:
    digits = re.fullmatch(r"([0-9]+)(?:[.,]0)?", row.cells["id"].strip("'=\""))
    if digits and plain(table.headings["id"]) in map(plain, _CZECH_NUMBER):
        return row.need("id", lambda _: cells.place(f"CZ{digits[1][:-1]}"))
    if not digits:
        return row.need("id", cells.place)
    if stated := row.get("country", cells.country) or country:
        return row.need("id", lambda _: cells.place(stated + digits[1]))
    raise BadFile(
        f"{row.where}: id {digits[1][:60]!r} has no country. Write it as DE16746, add a column country, "
        'or set [sheets] country = "DE".'
    )


def _place(row: Row, table: Table, country: str | None) -> Place:
    place, name = _id(row, table, country), row.get("name", cells.words) or ""
    if table.encoding_guessed and not _is_plausible(name, place[:2]):
        raise BadFile(f"{row.where}: name {name!r} does not look like Windows-1252. {ENCODING_ADVICE}")
    lat, lon = row.get("lat", cells.degrees(90, "NS")), row.get("lon", cells.degrees(180, "EW"))
    # Lists write 0, 0 for a position that they lack, and it would add 5,000 km to a feeder.
    if not lat and not lon:
        return Place(place, name or place)
    if lat is None or lon is None:
        raise BadFile(f"{row.where}: lat and lon come together or not at all.")
    return Place(place, name or place, lat, lon)


def _latest(rows: list[tuple[Row, Place]], table: Table, order: cells.DateOrder | None) -> Place:
    """Of a place that was renamed, the row that is valid longest and from the latest date. Then the last."""
    if len({place for _, place in rows}) == 1:
        return rows[0][1]

    def validity(row: Row) -> tuple[date, date]:
        def day(text: str) -> date:
            return date.max if _FAR_AWAY.search(text) else cells.one_date(order, earliest=1800)(text)

        return row.get("valid_to", day) or date.max, row.get("valid_from", day) or date.min

    last = max(validity(row) for row, _ in rows)
    (_, first), *others = current = [(row, place) for row, place in rows if validity(row) == last]
    for row, place in others:
        # A name is only shown, but a position counts towards priority.
        if (place.lat, place.lon) != (first.lat, first.lon) or (place != first and not _is_published(table)):
            raise BadFile(f"{row.where}: {place.id} is already listed with other values, as {first.name}.")
    return current[-1][1]


def _is_plausible(name: str, country: str) -> bool:
    allowed = _LETTERS.get(country, "") + _PUNCTUATION
    return all(letter.isascii() or letter.lower() in allowed for letter in name)
