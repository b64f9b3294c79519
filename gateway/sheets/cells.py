"""The values of cells, in the spellings of Europe's spreadsheets. What could mean two things is refused."""

import re
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from decimal import Decimal
from enum import StrEnum
from typing import Literal, TypeVar

from gateway.domain.calendar import pattern
from gateway.domain.days import WEEKDAYS
from gateway.domain.errors import Refusal
from gateway.domain.zones import zone_of
from gateway.sheets.table import BadCell

E = TypeVar("E", bound=StrEnum)
DateOrder = Literal["day-first", "month-first"]

_YES = {
    "yes",
    "y",
    "true",
    "1",
    "x",
    "ja",
    "wahr",
    "oui",
    "vrai",
    "si",
    "sí",
    "sim",
    "verdadero",
    "verdadeiro",
    "vero",
}
_NO = {"no", "n", "false", "0", "-", "nein", "falsch", "non", "faux", "não", "nao", "falso"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEARS = range(2000, 2100)

_DATE = re.compile(
    r"(?:(?P<y>\d{4})(?P<a>[-/.]?)(?P<m>\d\d?)(?P=a)(?P<d>\d\d?)"
    r"|(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?(?P<year>\d{4}|\d\d)"
    r"|(?P<day>\d\d?)[-. ]+(?P<month>[a-z]{3})[a-z]*[-. ]+(?P<named_year>\d{4}|\d\d)"
    r"|(?P<month_first>[a-z]{3})[a-z]*\.? (?P<day_second>\d\d?),? (?P<last_year>\d{4}))"
    r"(?:[ t]0?0:00(?::00(?:\.0+)?)?| 12:00(?::00)? am)?(?![^ ,;|])",
    re.ASCII,
)


def words(text: str) -> str:
    if text.startswith("#"):
        raise BadCell("is a spreadsheet's error, not a value")
    if not text.isprintable() or "\ufffd" in text:
        raise BadCell("holds a character that is damaged or cannot be printed")
    return text


def identifier(text: str) -> str:
    if re.fullmatch(r"\d[.,]\d+E\+\d+", text, re.IGNORECASE):
        raise BadCell("was rounded by a spreadsheet. Format the column as text and enter it again")
    if not text.isascii():
        raise BadCell("must consist of plain letters, digits and punctuation")
    return words(text)


def company(text: str) -> str:
    """Spreadsheets make 80 or 80.0 of 0080; users defend it as '0080 or ="0080"."""
    code = re.sub(r"[.,]0{1,2}$", "", text.strip("'=\" ")).upper()
    if not re.fullmatch(r"[0-9]{1,4}|[0-9A-Z]{4}", code):
        raise BadCell("is no company code. Write four digits or letters, such as 0080")
    return code.zfill(4)


def country(text: str) -> str:
    try:
        zone_of(text.upper() if len(text) == 2 else "")
    except Refusal:
        raise BadCell("names no country of the European network") from None
    return text.upper()


def place(text: str) -> str:
    if not (match := re.fullmatch(r"([A-Za-z]{2})[ -]?0*([0-9]{1,5})", text)):
        raise BadCell("is no location. Write the country and the primary code, such as DE16746")
    return country(match[1]) + match[2].zfill(5)


def flag(text: str) -> bool:
    if text.lower() not in _YES | _NO:
        raise BadCell("is neither yes nor no")
    return text.lower() in _YES


def one_of(choices: type[E]) -> Callable[[str], E]:
    def read(text: str) -> E:
        try:
            return choices(text.lower())
        except ValueError:
            raise BadCell(f"is none of {', '.join(choices)}") from None

    return read


def decimal_mark(texts: Iterable[str]) -> str:
    """The decimal mark that these numbers prove, or "" if they prove none or both."""
    marks = {match[1] for text in texts if (match := re.fullmatch(r".*\d([.,])(?:\d\d?|\d{4,})", text))}
    return marks.pop() if len(marks) == 1 else ""


def number(low: int, high: int, mark: str = "", *, whole: bool = False) -> Callable[[str], Decimal]:
    """1.600 is 1600 or 1.6: the column's range decides, and failing that the file's decimal `mark`."""

    def read(text: str) -> Decimal:
        readings = {sign: _number(text, sign) for sign in ".,"}
        fitting = {
            sign: value
            for sign, value in readings.items()
            if value is not None and low <= value <= high and not (whole and value % 1)
        }
        if not fitting:
            raise BadCell(f"is not a {'whole ' if whole else ''}number from {low} to {high}")
        if len(set(fitting.values())) > 1 and not mark:
            one, other = sorted(fitting.values())
            raise BadCell(f"could be {one.normalize():f} or {other}. Write it with two or four decimals, or with none")
        return fitting.get(mark, next(iter(fitting.values())))

    return read


def _number(text: str, mark: str) -> Decimal | None:
    if re.fullmatch(r"-?\d([.,]\d{1,20})?[Ee][-+]\d\d?", text, re.ASCII):
        return Decimal(text.replace(",", "."))
    grouping = "[ '’,]" if mark == "." else "[ '’.]"  # noqa: RUF001
    form = rf"([-+]?(?:[1-9]\d{{0,2}}(?:{grouping}\d{{3}})+|\d{{1,20}}))(?:[{mark}](\d{{1,20}}))?"
    match = re.fullmatch(form, text.replace("−", "-"), re.ASCII)
    return Decimal(re.sub(grouping, "", match[1]) + (f".{match[2]}" if match[2] else "")) if match else None


def time_of_day(text: str) -> int:
    """Seconds from midnight. 24:00 is allowed."""
    if match := re.fullmatch(r"(\d\d?)[:h](\d\d)(?::(\d\d)(?:[.,]0+)?)? ?([ap]m)?", text.lower(), re.ASCII):
        hour, minute, second = (int(part or 0) for part in match.groups()[:3])
        if match[4] and 1 <= hour <= 12:
            hour = hour % 12 + 12 * (match[4] == "pm")
        elif match[4]:
            raise BadCell("is no time of day. Write it as 20:05")
        if minute < 60 and second < 60 and (hour, minute, second) <= (24, 0, 0):
            return hour * 3600 + minute * 60 + second
    raise BadCell("is no time of day. Write it as 20:05")


def weekdays(text: str) -> str:
    """From 135, 1.3.5.., 1-5, "Mon, Wed" or "daily"."""
    digits = re.sub(r"[.,]0{1,2}$", "", text.lower()).replace("daily", "1234567").replace("–", "-")
    for n, name in enumerate(WEEKDAYS, 1):
        digits = re.sub(rf"\b{name[:2].lower()}({name[2]}([a-z]{{0,3}}day)?)?\b", str(n), digits)
    # In 1-3-5-- each day has its own place, and a dash is a day off.
    if not re.fullmatch(r"[1-][2-][3-][4-][5-][6-][7-]", digits):
        digits = re.sub(r"([1-7]) ?- ?([1-7])", lambda m: "1234567"[int(m[1]) - 1 : int(m[2])] or "?", digits)
    days = re.sub(r"[-_.,;/+ '’]", "", digits)  # noqa: RUF001
    if not re.fullmatch(r"[1-7]+", days) or len(set(days)) < len(days):
        raise BadCell("is no list of weekdays. Write 135 for Monday, Wednesday and Friday")
    return days


def date_order(texts: Iterable[str]) -> DateOrder | None:
    """The order that the dates prove: by a day above 12, else by a timetable year's first or last day."""
    unclear = {
        (int(match["first"]), int(match["second"]), _year(match["year"]))
        for text in set(texts)
        for match in _DATE.finditer(text.lower())
        if match["mark"] in ("/", "-") and int(match["first"]) != int(match["second"])
    }
    for proves in (lambda day, month, year: day > 12, _bounds_a_timetable):
        day_first = any(proves(first, second, year) for first, second, year in unclear)
        month_first = any(proves(second, first, year) for first, second, year in unclear)
        if day_first or month_first:
            return None if day_first and month_first else "day-first" if day_first else "month-first"
    return None


def _bounds_a_timetable(day: int, month: int, year: int) -> bool:
    if year not in _YEARS:
        return False
    change = pattern(year + 1)["timetable_change"]
    return month == 12 and day in (change.day, (change - timedelta(days=1)).day)


def dates(order: DateOrder | None) -> Callable[[str], list[date]]:
    def read(text: str) -> list[date]:
        if _DATE.sub("", text.lower()).strip(" ,;|") or not (found := list(_DATE.finditer(text.lower()))):
            raise BadCell("is no date. Write it as 2027-12-24")
        return [_date(match, order) for match in found]

    return read


def one_date(order: DateOrder | None) -> Callable[[str], date]:
    def read(text: str) -> date:
        first, *more = dates(order)(text)
        if more:
            raise BadCell("is more than one date")
        return first

    return read


def _year(text: str) -> int:
    return int(text) + (2000 if len(text) == 2 else 0)


def _date(match: re.Match[str], order: DateOrder | None) -> date:
    try:
        found = date(*_parts(match, order))
    except ValueError:
        raise BadCell("is no date of the calendar. Write it as 2027-12-24") from None
    if found.year not in _YEARS:
        raise BadCell(f"is not between the years {_YEARS[0]} and {_YEARS[-1]}")
    return found


def _parts(match: re.Match[str], order: DateOrder | None) -> tuple[int, int, int]:
    if match["y"]:
        if not match["a"] and len(match["m"] + match["d"]) < 4:
            raise ValueError
        return int(match["y"]), int(match["m"]), int(match["d"])
    if month := match["month"] or match["month_first"]:
        year, day = match["named_year"] or match["last_year"], match["day"] or match["day_second"]
        return _year(year), _MONTHS.index(month) + 1, int(day)
    first, second = int(match["first"]), int(match["second"])
    if match["mark"] == "-" and len(match["year"]) == 2:
        raise BadCell("could begin with the day or the year. Write it as 2027-12-24")
    # Nobody writes the month first with dots.
    if match["mark"] == "." or order == "day-first" or first == second:
        return _year(match["year"]), second, first
    if order == "month-first":
        return _year(match["year"]), first, second
    raise BadCell('could be day first or month first. Write it as 2027-12-24, or set [sheets] dates = "day-first"')
