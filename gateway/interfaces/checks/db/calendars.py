"""Periods, their bitmaps, and the timetable year."""

from calendar import SATURDAY
from datetime import date

from gateway.interfaces.checks.db.reading import MODIFICATION, is_request, ordering, product
from gateway.interfaces.checks.node import Node
from gateway.interfaces.checks.rule import (
    CANCELED,
    OBJECT_INFO,
    REQUEST,
    Faults,
    Finder,
    Rule,
    each_of,
    matches,
    never,
)

_OF_PATH = "PathInformation/PlannedCalendar"
_OF_REFERENCE = "ReferenceTrainIDSubCalendar"
_ALL = f".//PlannedCalendar|.//RequestedCalendar|{_OF_REFERENCE}"
_FRAMEWORK_DAYS = 371

_has_calendar = ordering(REQUEST, CANCELED, OBJECT_INFO)


def _is_framework(message: Node) -> bool:
    """Capacity under a framework agreement has one pattern of days for several years."""
    return product(message) == "RVK"


def _is_for_one_year(message: Node) -> bool:
    return _has_calendar(message) and not _is_framework(message)


def _period(calendar: Node) -> tuple[date, date] | None:
    start = calendar.value("ValidityPeriod/StartDateTime")
    end = calendar.value("ValidityPeriod/EndDateTime") or start
    try:
        return date.fromisoformat(start[:10]), date.fromisoformat(end[:10])
    except ValueError:
        return None


def _periods(message: Node, path: str) -> list[tuple[Node, date, date]]:
    return [(calendar, *period) for calendar in message.all(path) if (period := _period(calendar))]


def _year(day: date) -> int:
    """The timetable changes at the end of the second Saturday of December."""
    second_saturday = 8 + (SATURDAY - date(day.year, 12, 8).weekday()) % 7
    return day.year + (day > date(day.year, 12, second_saturday))


def _ordinals(calendar: Node, start: date) -> set[int]:
    return {start.toordinal() + n for n, bit in enumerate(calendar.value("BitmapDays") or "1") if bit == "1"}


def _wrong_bitmap(message: Node) -> Faults:
    for calendar, start, end in _periods(message, _ALL):
        days, digits = (end - start).days + 1, len(calendar.value("BitmapDays"))
        if days < 1:
            yield calendar.nearest("ValidityPeriod"), "The period ends before it starts."
        elif days != (digits or 1):
            yield calendar.nearest("BitmapDays"), f"There are {digits} digits for {days} days."


def _wrong_framework_bitmap(message: Node) -> Faults:
    for calendar in message.all(_ALL):
        if (digits := len(calendar.value("BitmapDays"))) != _FRAMEWORK_DAYS:
            yield calendar.nearest("BitmapDays"), f"There are {digits} digits."


def _several_years(message: Node) -> Faults:
    for calendar, start, end in _periods(message, _OF_PATH):
        if _year(start) < _year(end):
            yield calendar.nearest("ValidityPeriod"), f"The period runs from timetable {_year(start)} to {_year(end)}."


def _request_of_another_year(message: Node) -> Faults:
    for _, start, _ in _periods(message, _OF_PATH):
        for request in message.identifiers("PR"):
            if request.number("TimetableYear") != _year(start):
                yield request.nearest("TimetableYear"), f"The path starts in timetable {_year(start)}."


def _outside_year(path: str, type: str) -> Finder:
    def faults(message: Node) -> Faults:
        for identifier in message.identifiers(type)[:1]:
            year = identifier.number("TimetableYear")
            for calendar, start, end in _periods(message, path):
                if {_year(start), _year(end)} != {year}:
                    yield calendar.nearest("ValidityPeriod"), f"{start} to {end} is not within the {type}'s {year}."

    return faults


def _beyond_reference(message: Node) -> Faults:
    for reference, first, _ in _periods(message, _OF_REFERENCE)[:1]:
        known = _ordinals(reference, first)
        for calendar, start, _ in _periods(message, "*/PlannedCalendar"):
            shift = calendar.number("OffsetToReference") or 0
            if stray := [day for day in _ordinals(calendar, start) if day - shift not in known]:
                yield calendar, f"The reference train lacks {len(stray)} of these days."


RULES = (
    Rule(
        "bitmap", 6001, "3.9.3",
        "BitmapDays has a digit for each day of the period. Only a single day can do without.",
        "Count both the first and the last day.",
        _is_for_one_year, _wrong_bitmap,
    ),
    Rule(
        "framework-bitmap", 6070, "3.9.3; annex 9",
        f"For the product RVK, BitmapDays has {_FRAMEWORK_DAYS} digits.", "Fill the pattern of a year of 53 weeks.",
        _is_framework, _wrong_framework_bitmap,
    ),
    Rule(
        "midnight", 6001, "3.9.3",
        "The start and the end of a period have the time 00:00:00.", "Write 00:00:00. The last day counts in full.",
        _has_calendar, matches(".//ValidityPeriod/*", r".*T00:00:00(\.0+)?(Z|[+-]\d\d:\d\d)?"),
    ),
    Rule(
        "one-year", 6092, "3.9.3; annex 9",
        "A request lies within one timetable year.", "Send a request for each year.",
        lambda message: is_request(message) and not _is_framework(message), _several_years,
    ),
    Rule(
        "year-of-request", 6089, "3.9.3; annex 9",
        "The PR has the timetable year of the path's days.", "Correct TimetableYear or the period.",
        lambda message: is_request(message) and not _is_framework(message), _request_of_another_year,
    ),
    Rule(
        "year-of-object", 6001, "3.9.3, 3.9.4, 3.10.2",
        "Every other period lies within the timetable year of its object.", "Correct TimetableYear or the period.",
        _is_for_one_year,
        each_of(
            _outside_year("TrainInformation/PlannedCalendar", "RO"),
            _outside_year(_OF_REFERENCE, "TR"),
            _outside_year("AffectedSection/PlannedCalendar|PathInformation/RequestedCalendar", "PA"),
        ),
    ),
    Rule(
        "offset-to-reference", 6001, "3.9.3",
        "OffsetToReference is at least -1.", "Choose a reference train that starts at most a day later.",
        _has_calendar, matches(".//OffsetToReference", r"\+?\d+|-0*[01]"),
    ),
    Rule(
        "reference-days", 6001, "3.5, 3.9.2",
        "Each running day, less OffsetToReference, is a day of ReferenceTrainIDSubCalendar if that is stated.",
        "Correct OffsetToReference, or add the days to the reference calendar.",
        _is_for_one_year, _beyond_reference,
    ),
    Rule(
        "requested-calendar", 6087, "2.2.1, 3.10.1",
        "RequestedCalendar is only for modifications.", "Leave it out.",
        lambda message: is_request(message) and message.number("TypeOfRequest") != MODIFICATION,
        never("PathInformation/RequestedCalendar"),
    ),
)  # fmt: skip
