"""Simple values as partners write them."""

import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo

from gateway.domain.acts import Identifier
from gateway.domain.calendar import FIRST_YEAR, LAST_YEAR
from gateway.safe_xml import Element

# XML has years that Python lacks. These leave room for any shift by offset or zone.
YEARS = range(1900, 3000)

_MINUTE = timedelta(minutes=1)
_IDENTIFIER = re.compile(r"(TR|RO|PA|CR|PR|CN|CM|CP|TC)-[0-9A-Z]{4}-[-*0-9A-Z]{12}-[0-9A-Z]{2}-\d{4}")


def text_of(element: Element) -> str:
    return (element.text or "").strip()


def fields_of(element: Element) -> dict[str, str]:
    """The children's values by local name."""
    return {str(child.tag).rpartition("}")[2]: (child.text or "").strip() for child in element}


def integer(text: str | None) -> int:
    """Python refuses thousands of digits. Such a number is too large for any use, or mostly zeros."""
    if not text or len(text) <= 18 or len(text := text.strip()) <= 18:
        return int(text or "")
    return int(text.lstrip("+-0")[:18] or 0) * (-1 if text[0] == "-" else 1)


def is_true(element: Element) -> bool:
    return text_of(element) in ("true", "1")


def date_in(text: str) -> date | None:
    """The date as it is written, whatever time and zone follow it."""
    try:
        day = date.fromisoformat(text[:10])
    except ValueError:
        return None
    return day if day.year in YEARS else None


def instant_in(text: str, zone: tzinfo) -> datetime | None:
    """`zone` is for a time that states none."""
    midnight = text[10:13] == "T24"
    try:
        moment = datetime.fromisoformat(text.replace("T24", "T00") if midnight else text)
    except ValueError:
        return None
    if moment.year not in YEARS:
        return None
    if midnight:
        moment += timedelta(days=1)
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)


def sent_at_in(text: str, zone: tzinfo) -> datetime | None:
    """A message's time, with an offset of whole minutes. Its stored form has no other, and must read back equal."""
    if not (moment := instant_in(text, zone)):
        return None
    east = moment.utcoffset() or timedelta()
    return moment.astimezone(UTC) if east % _MINUTE else moment.replace(tzinfo=timezone(east))


def identifier_in(element: Element) -> Identifier:
    part = fields_of(element)
    start = date_in(part["StartDate"]) if "StartDate" in part else None
    year = integer(part["TimetableYear"])
    return Identifier(part["ObjectType"], part["Company"], part["Core"], part["Variant"], year, start)


def is_well_formed(identifier: Identifier) -> bool:
    return FIRST_YEAR <= identifier.year <= LAST_YEAR and _IDENTIFIER.fullmatch(str(identifier)) is not None
