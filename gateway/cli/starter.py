"""The text of the settings that `init` writes: for the sample corridor, or for that of a catalogue."""

import json
import re
import secrets
from datetime import datetime
from pathlib import Path

from gateway.domain import outline
from gateway.domain.calendar import BRUSSELS, timetable_year
from gateway.domain.catalogue import Catalogue

_DB = "0080"
_DB_INFRAGO = """\
# interface = "db-infrago"          # writes in the applicant's name: needs DB's agreement, and email and phone above
# [partners.parameters]             # for what an applicant leaves out
# marktProdukt = "TRA"
# verkehrsArtKunde = "SGV"
# "kundennummerBestellendesEvu@2180" = "12345"  # for that company alone
"""


def for_the_sample() -> str:
    return _filled(_template("starter_corridor.toml").replace("$db_infrago", _DB_INFRAGO))


def for_a_catalogue(catalogue: Catalogue, corridor: str, files: dict[str, str | None], sheets: dict[str, str]) -> str:
    """`files` and `sheets` are the values of those keys in the settings."""
    ims, borders = outline.countries_by_im(catalogue, corridor), outline.stops_by_border(catalogue, corridor)
    tables = [*(_im(*each) for each in ims.items()), *(_border(*each) for each in borders.items())]
    if sheets:
        tables.append("[sheets]\n" + "".join(f"{key} = {_quoted(value)}\n" for key, value in sheets.items()))
    text = _filled("\n".join(tables)).replace("the sample corridor", "your corridor as a sandbox")
    for key, value in {"corridor": corridor, **files}.items():
        text = with_value(text, key, value)
    # The sandbox begins while the annual process of the catalogue's last timetable year is open.
    year = timetable_year(max(section.days.first for section in catalogue))
    start = datetime(year - 1, 3, 1, 9, tzinfo=BRUSSELS)
    return re.sub(r"(?m)^clock = \S+", f"clock = {start.isoformat()}", text)


def with_value(text: str, key: str, value: str | None) -> str:
    """Set a key of the top level, or put it behind a #."""
    line = rf'(?m)^{key} = "[^"]*"'
    return re.sub(line, lambda old: f"{key} = {_quoted(value)}" if value else f"# {old[0]}", text, count=1)


def _im(company: str, countries: list[str]) -> str:
    return (
        f'[[partners]]\ncompany = "{company}"\n# name = "The name that people know"\nrole = "im"\n'
        f'countries = {_quoted(countries)}\nurl = "http://127.0.0.1:9000/{company}"\ntoken = "$token"\n'
    ) + _DB_INFRAGO * (company == _DB)


def _border(points: outline.Points, stops: list[int]) -> str:
    seen = f"{' to '.join(map(str, sorted({stops[0], stops[-1]})))} minutes" if stops else "for no stated time"
    return (
        f"[[borders]]                         # the catalogue's PaPs stand here {seen}: enter the agreed range\n"
        f"points = {_quoted(points)}\nmin_minutes = {min(stops, default=0)}\n"
        f"# max_minutes = {max(stops, default=0) + 120}\n"
    )


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _template(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _filled(ims_and_borders: str) -> str:
    text = _template("starter.toml").replace("$ims_and_borders", ims_and_borders)
    return re.sub(r"\$token", lambda _: secrets.token_hex(24), text)
