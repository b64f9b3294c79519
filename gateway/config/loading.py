"""Reads a settings file and reports all that is wrong with it, each fault with its line."""

import re
import tomllib
from collections.abc import Hashable, Iterable, Iterator
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from gateway.config.settings import Settings
from gateway.config.source import Key, Source
from gateway.config.values import Table
from gateway.domain.calendar import MILESTONES, Calendar
from gateway.sheets.text import BadFile, decode, marked_encoding, read_bytes

# Values that are never quoted back. Any address may hold a password.
_SECRET = re.compile("token|password|webhook|database|url|proxy$")
_SYNTAX_HINTS = {
    r"[“”„‘’]": "Use straight quotation marks.",  # noqa: RUF001
    r"\u00a0|\u200b": "The line holds a no-break or zero-width space.",
    r'"[^"]*\\': "Write a path with forward slashes, or in single quotation marks.",
    r"=\s*(True|False|TRUE|FALSE|yes|no)\b": "Write true or false.",
    r"=\s*(0\d|[A-Za-z])": "Put text and company codes in quotation marks.",
}
_PLAIN_WORDS = {
    "tuple_type": "should be a list: [a, b], or tables under [[double brackets]]",
    "model_type": "should be a table under [single brackets]",
    "timezone_aware": "needs its zone, as in 2027-03-01T09:00:00+01:00",
    "int_type": "should be a whole number, without quotation marks",
    "float_type": "should be a number, without quotation marks",
    "string_type": "should be text in quotation marks",
}
# The dates of each process, in the order in which they must come.
_SEQUENCES = (
    (
        "catalogue",
        "request_deadline",
        "alternatives",
        "pre_booking",
        "draft_offer",
        "observations_end",
        "final_offer",
    ),
    ("final_offer", "acceptance_end", "timetable_change"),
    ("request_deadline", "late_end", "late_offer", "timetable_change"),
)


def load(path: Path) -> Settings:
    if not path.exists():
        raise BadFile(f"{path}: no such file. Name the settings with --config, or write them with `pcs-gateway init`.")
    data = read_bytes(path)
    source = Source(str(path), decode(data, marked_encoding(data) or "utf-8", str(path), "Save the file as UTF-8."))
    try:
        settings = Settings.model_validate(tomllib.loads(source.text), context={"folder": path.absolute().parent})
    except tomllib.TOMLDecodeError as error:
        raise BadFile(_syntax_fault(source, str(error))) from None
    except ValidationError as error:
        raise BadFile(*(f"{source.where(e['loc'])}: {_sentence(e)}" for e in _causes(error))) from None
    settings._source = source
    if faults := [f"{source.where(key)}: {text}." for key, text in _contradictions(settings)]:
        raise BadFile(*faults)
    return settings


def _syntax_fault(source: Source, message: str) -> str:
    lines = source.text.split("\n")
    match = re.search(r"at line (\d+)", message)
    number = int(match[1]) if match else len(lines)
    hint = next((hint for form, hint in _SYNTAX_HINTS.items() if re.search(form, lines[number - 1])), "")
    return f"{source.name}:{number}: is not TOML: {message}. {hint}".strip()


def _causes(error: ValidationError) -> list[ErrorDetails]:
    """A list is also called too short when its only item is bad, which would mislead."""
    errors = error.errors()
    return [e for e in errors if e["type"] != "too_short" or not e["input"]] or errors


def _sentence(error: ErrorDetails) -> str:
    names = [part for part in error["loc"] if isinstance(part, str) and part != "[key]"]
    key, value = ".".join(names) or "the file", error["input"]
    if error["type"] == "missing":
        return f"{key} {'has too few items' if isinstance(error['loc'][-1], int) else 'is missing'}."
    if error["type"] == "extra_forbidden":
        return f"{key} is an unknown key.{_hint_for(names)}"
    shown = "" if _SECRET.search(key) or isinstance(value, dict | list) else f" {str(value)[:60]!r}"
    reason = _PLAIN_WORDS.get(error["type"]) or re.sub(r"^(Value error,|Input|String|Tuple|value) ", "", error["msg"])
    return f"{key}{shown} {reason}."


def _hint_for(names: list[str]) -> str:
    if len(names) > 1 and names[-1] in Settings.model_fields:
        return " It belongs above the first [table]."
    tables = {
        "" if table is Settings else table.__name__.lower(): [f.alias or key for key, f in table.model_fields.items()]
        for table in Table.__subclasses__()
    }
    table = names[0] if len(names) > 1 else ""
    meant = get_close_matches(names[-1].lower(), tables.get(table) or tables.get(table.removesuffix("s"), []), 1)
    return f" Did you mean {meant[0]}?" if meant else ""


def _contradictions(settings: Settings) -> Iterator[tuple[Key, str]]:
    partners, operators = settings.partners, settings.operators
    if (count := sum(partner.role == "pcs" for partner in partners)) != 1:
        yield ("partners",), f'exactly one partner must have role = "pcs", not {count}'
    if settings.database_env and "database" not in settings.model_fields_set:
        yield ("database_env",), f"the environment variable {settings.database_env} is not set"
    if settings.official_schemas and not settings.official_schemas.is_dir():
        yield ("official_schemas",), f"official_schemas {settings.official_schemas} is no folder"
    yield from _repeats(
        "company code",
        [
            (("company",), settings.company),
            *((("partners", n, "company"), p.company) for n, p in enumerate(partners)),
            *((("partners", n, "sends_for"), c) for n, p in enumerate(partners) for c in p.sends_for if c != p.company),
        ],
    )
    yield from _repeats(
        "token",
        [
            *((("operators", n, "token"), operator.token) for n, operator in enumerate(operators)),
            *((("partners", n, "token"), partner.token) for n, partner in enumerate(partners)),
        ],
    )
    yield from _repeats(
        "certificate_cn",
        ((("partners", n, "certificate_cn"), (p.certificate_cn or "").casefold()) for n, p in enumerate(partners)),
    )
    yield from _repeats("name", ((("operators", n, "name"), o.name) for n, o in enumerate(operators)))
    yield from _repeats("applicant", ((("applicants", n), a.company) for n, a in enumerate(settings.applicants)))
    yield from _repeats("border", ((("borders", n), frozenset(b.points)) for n, b in enumerate(settings.borders)))
    for n, border in enumerate(settings.borders):
        if border.max_minutes is not None and border.max_minutes < border.min_minutes:
            yield ("borders", n, "max_minutes"), f"max_minutes is below min_minutes, {border.min_minutes}"
    for year in settings.calendar:
        yield from _calendar_faults(settings, year)


def _repeats(what: str, values: Iterable[tuple[Key, Hashable]]) -> Iterator[tuple[Key, str]]:
    seen = set()
    for key, value in values:
        if value and value in seen:
            yield key, f"this {what} is already in use. Each must be different"
        seen.add(value)


def _calendar_faults(settings: Settings, year: int) -> Iterator[tuple[Key, str]]:
    own = settings.calendar[year]
    for key, day in own.items():
        if key not in MILESTONES:
            yield ("calendar", year, key), f"{key} is an unknown key. The dates are {', '.join(MILESTONES)}"
        elif day.year != year - 1:
            yield (
                ("calendar", year, key),
                f"{key} {day} is not in {year - 1}, when timetable {year} is prepared",
            )
            return
    dates = Calendar.of(year, {year: own}).dates
    for earlier, later in (pair for sequence in _SEQUENCES for pair in pairwise(sequence)):
        if dates[later] < dates[earlier]:
            key = later if later in own else earlier
            yield ("calendar", year, key), f"{later} {dates[later]} is before {earlier} {dates[earlier]}"
