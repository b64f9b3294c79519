"""Bitmaps and periods to and from running days."""

import re
from datetime import date, timedelta

from gateway.domain.days import NO_DAYS, Days
from gateway.domain.errors import Code
from gateway.safe_xml import Element
from gateway.taf.carried import value_in
from gateway.taf.report import Report, name_of, quoted
from gateway.taf.values import YEARS, date_in, fields_of, integer, text_of
from gateway.words import counted

# No train runs for longer. The bound keeps every sum of a date and an offset a date.
MAX_OFFSET_DAYS = 366

_DATE = re.compile(r"(?<=DateTime>)\d{4}-\d\d-\d\d")


def read_calendar(calendar: Element, report: Report) -> tuple[Days | None, int | None]:
    """The days, or None after an error, and OffsetToReference."""
    parts = {name_of(child): child for child in calendar}
    offset = days_in(parts["OffsetToReference"], report) if "OffsetToReference" in parts else None
    period = parts["ValidityPeriod"]
    stated = fields_of(period)
    first = date_in(stated["StartDateTime"])
    last = date_in(stated["EndDateTime"]) if "EndDateTime" in stated else first
    if first is None or last is None:
        if not report.damaged:
            report.error(Code.CONTRADICTORY, period, f"ValidityPeriod must lie in the years {YEARS[0]} to {YEARS[-1]}.")
        return None, offset
    length = (last - first).days + 1
    span = f"the period from {first} to {last} has {counted(length, 'day')}"
    digits = parts.get("BitmapDays")
    bitmap = "1" if digits is None else text_of(digits)
    if length < 1:
        report.error(Code.CONTRADICTORY, period, f"ValidityPeriod ends on {last}, before it starts on {first}.")
    elif len(bitmap) == length:
        return Days.from_bitmap(first, bitmap), offset
    elif digits is None:
        text = f"BitmapDays is missing, but {span}. Only a single day needs none: give one digit for each day."
        report.error(Code.CONTRADICTORY, calendar, text)
    elif "EndDateTime" in stated:
        text = f"BitmapDays has {len(bitmap)} digits, but {span}. Give one digit for each day."
        report.error(Code.CONTRADICTORY, digits, text)
    else:
        end = first + timedelta(days=len(bitmap) - 1)
        report.warn(period, f"EndDateTime is missing. By the length of BitmapDays it was taken to be {end}.")
        return Days.from_bitmap(first, bitmap), offset
    return None, offset


def days_in(element: Element, report: Report) -> int:
    """The value of an Offset or an OffsetToReference."""
    days = integer(element.text)
    if -MAX_OFFSET_DAYS <= days <= MAX_OFFSET_DAYS:
        return days
    wanted = f"days from {-MAX_OFFSET_DAYS} to {MAX_OFFSET_DAYS}"
    report.error(Code.CONTRADICTORY, element, f"{name_of(element)} is {quoted(element.text)}, but must be {wanted}.")
    return 0


def calendar_xml(name: str, days: Days, offset: int | None, today: date) -> str:
    """A calendar with no day needs a period all the same, and gets `today`."""
    first, last = (days.first, days.last) if days else (today, today)
    shift = "" if offset is None else f"<OffsetToReference>{offset}</OffsetToReference>"
    return (
        f"<{name}><BitmapDays>{days.bitmap}</BitmapDays><ValidityPeriod><StartDateTime>{first}T00:00:00"
        f"</StartDateTime><EndDateTime>{last}T00:00:00</EndDateTime></ValidityPeriod>{shift}</{name}>"
    )


def carried_days(fragment: str) -> Days:
    first = date_in(value_in(fragment, "StartDateTime"))
    return Days.from_bitmap(first, value_in(fragment, "BitmapDays") or "1") if first else NO_DAYS


def carried_shifted(fragment: str, days: int | None) -> str:
    """A carried calendar, told `days` later."""
    if not days:
        return fragment
    return _DATE.sub(lambda found: str(date.fromisoformat(found[0]) + timedelta(days=days)), fragment)
