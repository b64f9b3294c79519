"""Simple values as partners write them."""

import re
from datetime import date, datetime, timedelta, tzinfo

from gateway.domain.acts import Identifier
from gateway.domain.calendar import FIRST_YEAR, LAST_YEAR
from gateway.safe_xml import Element

# XML has years that Python lacks. These leave room for any shift by offset or zone.
YEARS = range(1900, 3000)

_IDENTIFIER = re.compile(r"(TR|RO|PA|CR|PR|CN|CM|CP|TC)-[0-9A-Z]{4}-[-*0-9A-Z]{12}-[0-9A-Z]{2}-\d{4}")


def text_of(element: Element) -> str:
    return (element.text or "").strip()


def fields_of(element: Element) -> dict[str, str]:
    """The children's values by local name."""
    return {str(child.tag).rpartition("}")[2]: (child.text or "").strip() for child in element}


def integer(text: str | None) -> int:
    """Python refuses thousands of digits. Such a number is too large for any use, or mostly zeros."""
    text = (text or "").strip()
    if len(text) > 18:
        return int(text.lstrip("+-0")[:18] or 0) * (-1 if text[0] == "-" else 1)
    return int(text)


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
    moment += timedelta(days=midnight)
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)


def identifier_in(element: Element) -> Identifier:
    part = fields_of(element)
    start = date_in(part["StartDate"]) if "StartDate" in part else None
    year = integer(part["TimetableYear"])
    return Identifier(part["ObjectType"], part["Company"], part["Core"], part["Variant"], year, start)


def is_well_formed(identifier: Identifier) -> bool:
    return FIRST_YEAR <= identifier.year <= LAST_YEAR and _IDENTIFIER.fullmatch(str(identifier)) is not None
