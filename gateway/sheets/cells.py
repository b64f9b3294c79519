"""The values of cells, in the spellings of Europe's spreadsheets. What could mean two things is refused."""

import re
from collections.abc import Callable, Iterable, Sequence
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

# In each corridor language: the words for yes and no, and what its spreadsheets write for true and false.
_ANSWERS = {
    "signs": ("1 x", "0 -"),
    "Bulgarian": ("да", "не"),
    "Croatian, Serbian, Slovene": ("da", "ne"),
    "Czech, Slovak": ("ano áno pravda", "ne nie nepravda"),
    "Danish, Norwegian, Swedish": ("ja sand sann sant", "nej nei falsk usann falskt"),
    "Dutch": ("ja waar", "nee neen onwaar"),
    "English": ("yes y true", "no n false"),
    "Estonian, Finnish": ("jah kyllä tõene tosi", "ei väär epätosi"),
    "French": ("oui vrai", "non faux"),
    "German": ("ja j wahr", "nein falsch"),
    "Greek": ("ναι", "όχι οχι"),  # noqa: RUF001
    "Hungarian": ("igen igaz", "nem hamis"),
    "Italian": ("sì vero", "no falso"),
    "Latvian, Lithuanian": ("jā taip", "nē ne"),
    "Polish": ("tak prawda", "nie fałsz"),
    "Portuguese": ("sim verdadeiro", "não nao falso"),
    "Romanian": ("da adevărat", "nu fals"),
    "Spanish": ("sí si verdadero", "no falso"),
}
_FLAGS = {word: answer for both in _ANSWERS.values() for answer in (True, False) for word in both[not answer].split()}
_DEGREES = re.compile(
    r"(?P<before>[NSEW])? ?(?P<degrees>\d{1,3}(?:\.\d+)?) ?"
    r"(?:[°º] ?(?:(?P<minutes>[0-5]?\d(?:\.\d+)?) ?['′’] ?(?:(?P<seconds>[0-5]?\d(?:\.\d+)?) ?(?:[\"″”]|'')?)?)?)?"  # noqa: RUF001
    r" ?(?P<after>[NSEW])?",
    re.ASCII,
)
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
    if text.lower() not in _FLAGS:
        raise BadCell("is neither yes nor no")
    return _FLAGS[text.lower()]


def one_of(choices: type[E]) -> Callable[[str], E]:
    def read(text: str) -> E:
        try:
            return choices(text.lower())
        except ValueError:
            raise BadCell(f"is none of {', '.join(choices)}") from None

    return read


def decimal_mark(texts: Iterable[str]) -> str:
    """The decimal mark that these numbers prove, or "" if they prove none or both."""
    marks = {match[1] for text in texts if (match := re.fullmatch(r".*\d([.,])(?:\d\d?|\d{4,})\D*", text))}
    return marks.pop() if len(marks) == 1 else ""


def number(
    low: int, high: int, mark: str = "", *, whole: bool = False, units: Sequence[str] = ()
) -> Callable[[str], Decimal]:
    """1.600 is 1600 or 1.6: the column's range decides, and failing that the file's decimal `mark`."""

    def read(text: str) -> Decimal:
        if text[-1].isalpha() and (unit := next(filter(text.lower().endswith, units), "")):
            text = text[: -len(unit)].rstrip()
        readings = {sign: _number(text, sign) for sign in ".,"}
        fitting = {
            sign: value
            for sign, value in readings.items()
            if value is not None and low <= value <= high and not (whole and value % 1)
        }
        if not fitting:
            raise BadCell(
                f"is not a {'whole ' if whole else ''}number from {low} to {high} {''.join(units[:1])}".strip()
            )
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


def degrees(most: int, hemispheres: str) -> Callable[[str], float]:
    """From 50.0143, N50,0143° or 50°00'51.6"N. `hemispheres` are the letters for above and below zero."""

    def read(text: str) -> float:
        match = _DEGREES.fullmatch(text.upper().replace(",", "."))
        if not match or match[0] == match["degrees"]:
            return float(number(-most, most)(text.rstrip("°º ")))
        letter = (match["before"] or "") + (match["after"] or "") or hemispheres[0]
        if letter not in tuple(hemispheres):
            raise BadCell(f"needs {' or '.join(hemispheres)}, not {letter}. Check which column is lat and which lon")
        parts = [part for part in match.group("degrees", "minutes", "seconds") if part]
        value = sum(float(part) / 60**n for n, part in enumerate(parts))
        if value > most or "." in "".join(parts[:-1]):
            raise BadCell(f"is no angle from 0 to {most} degrees")
        return value if letter == hemispheres[0] else -value

    return read


def has_dotted_times(texts: Iterable[str]) -> bool:
    """Whether a time such as 20.05 shows that 0.25 is one too, and not a quarter of a day."""
    return any(re.match(r"(?!0\.|1\.00)\d\d?\.\d\d(?!\d)", text) for text in texts)


def time_and_day(dotted: bool) -> Callable[[str], tuple[int, int | None]]:
    """Seconds from midnight, and the days that 04:30+1 adds."""

    def read(text: str) -> tuple[int, int | None]:
        later = re.fullmatch(r"(.+?) ?(?:\+ ?([0-9])|\(\+ ?([0-9])\))", text)
        if text.startswith(("0.", "1.00")) and not dotted:
            raise BadCell("is no time of day, or one as a fraction of a day. Write it as 20:05")
        return (time_of_day(later[1]), int(later[2] or later[3])) if later else (time_of_day(text), None)

    return read


def time_of_day(text: str) -> int:
    """Seconds from midnight. 24:00 is allowed."""
    form = r"(\d\d?)[:hu.](\d\d)(?::(\d\d)(?:[.,]0+)?)? ?(?:([ap]m)|h|uhr|uur)?"
    if match := re.fullmatch(form, text.lower(), re.ASCII):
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


def dates(order: DateOrder | None, earliest: int = _YEARS[0]) -> Callable[[str], list[date]]:
    def read(text: str) -> list[date]:
        if _DATE.sub("", text.lower()).strip(" ,;|") or not (found := list(_DATE.finditer(text.lower()))):
            raise BadCell("is no date. Write it as 2027-12-24")
        return [_date(match, order, earliest) for match in found]

    return read


def one_date(order: DateOrder | None, earliest: int = _YEARS[0]) -> Callable[[str], date]:
    def read(text: str) -> date:
        first, *more = dates(order, earliest)(text)
        if more:
            raise BadCell("is more than one date")
        return first

    return read


def _year(text: str) -> int:
    return int(text) + (2000 if len(text) == 2 else 0)


def _date(match: re.Match[str], order: DateOrder | None, earliest: int) -> date:
    try:
        found = date(*_parts(match, order))
    except ValueError:
        raise BadCell("is no date of the calendar. Write it as 2027-12-24") from None
    if not earliest <= found.year <= _YEARS[-1]:
        raise BadCell(f"is not between the years {earliest} and {_YEARS[-1]}")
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
