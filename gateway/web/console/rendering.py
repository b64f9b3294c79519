"""Templates, and the few ways in which a value is put into words."""

import re
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from functools import cache
from hashlib import sha256
from pathlib import Path
from urllib.parse import quote, urlencode

from fastapi.responses import HTMLResponse, Response, StreamingResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from gateway.domain.allocation.explanation import km_days
from gateway.domain.calendar import BRUSSELS
from gateway.domain.path import DAY, clock
from gateway.words import counted

STATIC = {file.name: file for file in (Path(__file__).parent / "static").iterdir()}

_WORDS = {
    "ad_hoc": "Ad hoc",
    "tailor_made": "Tailor-made",
    "pap": "PaP",
    "dead": "Dead letter",
    "im": "IM",
    "name-ru": "Name the RU",
    "prebook": "Run pre-booking",
    "pcs": "PCS",
}


def page(template: str, status: int, values: Mapping[str, object]) -> Response:
    return HTMLResponse(_templates.get_template(f"{template}.html").render(values).encode(errors="replace"), status)


def download(content: bytes | Iterator[bytes], media_type: str, name: str) -> Response:
    plain = re.sub(r"[^A-Za-z0-9.-]", "_", name)
    kind: type[Response] = Response if isinstance(content, bytes) else StreamingResponse
    return kind(content, media_type=media_type, headers={"Content-Disposition": f'attachment; filename="{plain}"'})


def link(path: str, /, **parameters: object) -> str:
    """Parameters without a value are left out."""
    query = urlencode({name: value for name, value in parameters.items() if value not in (None, "")})
    return f"{path}?{query}" if query else path


def dossier_url(id: str) -> str:
    return f"/dossiers/{quote(id, safe='')}"


@cache
def _static_url(name: str) -> str:
    """The address changes with the file's content, so that browsers can cache it for ever."""
    return f"/static/{name}?v={sha256(STATIC[name].read_bytes()).hexdigest()[:10]}"


def _day(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def _moment(instant: datetime) -> str:
    """Format a time in the zone of Brussels, where the deadlines are counted."""
    there = instant.astimezone(BRUSSELS)
    return f"{_day(there)}, {there:%H:%M}"


def _prose(text: str) -> Markup:
    """Mark up text between backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def words(name: str) -> str:
    return _WORDS.get(name) or re.sub("(?<!pre)[_-]", " ", name).replace("_", "-").capitalize()


_templates = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.globals.update(link=link, dossier_url=dossier_url, static_url=_static_url, DAY=DAY, BRUSSELS=BRUSSELS)
_templates.filters.update(
    any=any,
    prose=_prose,
    day=_day,
    moment=_moment,
    words=words,
    counted=counted,
    clock=clock,
    km_days=km_days,
    number="{:,}".format,
)
