"""Reads the list of locations: their names, and their coordinates for distances as the crow flies."""

from gateway.domain.corridor import Place
from gateway.sheets import cells
from gateway.sheets.table import ENCODING_ADVICE, Columns, Row, read_table
from gateway.sheets.text import BadFile

COLUMNS = Columns(
    required=("id", "name"),
    optional=("lat", "lon"),
    aliases={"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"},
)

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


def read_locations(data: bytes, name: str, encoding: str | None = None) -> dict[str, Place]:
    table = read_table(data, name, COLUMNS, encoding)
    places: dict[str, Place] = {}
    for row, place in table.each(lambda row: _place(row, table.encoding_guessed)):
        if places.setdefault(place.id, place) != place:
            raise BadFile(f"{row.where}: {place.id} is already listed with other values, as {places[place.id].name}.")
    return places


def _place(row: Row, encoding_guessed: bool) -> Place:
    place, name = row.need("id", cells.place), row.get("name", cells.words) or ""
    if encoding_guessed and not _is_plausible(name, place[:2]):
        raise BadFile(f"{row.where}: name {name!r} does not look like Windows-1252. {ENCODING_ADVICE}")
    lat, lon = row.get("lat", cells.number(-90, 90)), row.get("lon", cells.number(-180, 180))
    if lat is None and lon is None:
        return Place(place, name or place)
    if lat is None or lon is None:
        raise BadFile(f"{row.where}: lat and lon come together or not at all.")
    return Place(place, name or place, float(lat), float(lon))


def _is_plausible(name: str, country: str) -> bool:
    allowed = _LETTERS.get(country, "") + _PUNCTUATION
    return all(letter.isascii() or letter.lower() in allowed for letter in name)
