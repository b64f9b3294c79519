"""How a simulated partner behaves, and how one message differs from the plain one."""

import re
from collections.abc import Mapping
from datetime import date
from difflib import get_close_matches
from typing import Annotated, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct

from gateway.domain.days import Days
from gateway.testkit.errors import BadStep

Minutes = Annotated[int, Meta(ge=-10_000, le=10_000)]
Place = Annotated[str, Meta(pattern=r"^([A-Z]{2}[0-9]{5})?$")]
# DE16746:2 is the second call at that place.
Stop = Annotated[str, Meta(pattern=r"^([A-Z]{2}[0-9]{5}(:[1-9][0-9]?)?)?$")]
Company = Annotated[str, Meta(pattern=r"^([0-9A-Z]{4})?$")]
Core = Annotated[str, Meta(pattern=r"^[-*0-9A-Z]{0,12}$")]


class Timetable(Struct, frozen=True, kw_only=True):
    """What is changed in a path. `leg` narrows it to the leg that starts at that place."""

    late: Minutes | None = None
    drop_day: date | None = None
    forget_midnight: bool = False
    # The last weekday's runs get a PA of their own, this many minutes later.
    split: Minutes | None = None
    length: Annotated[int, Meta(gt=0, lt=10_000)] | None = None
    weight: Annotated[int, Meta(gt=0, lt=100_000)] | None = None
    leg: Place = ""


class Behaviour(Timetable, frozen=True, kw_only=True):
    """How a partner answers. With no field set, it does what it is asked."""

    answer: Literal["all", "receipts", "nothing"] = "all"
    # What an IM sends for an annual request.
    offer: Literal["draft", "final", "both"] = "both"
    # An IM moves its leg as a border warning tells it to.
    correct: bool = False
    refuse: bool = False
    nack: bool = False
    slow: Annotated[float, Meta(ge=0, le=3600)] = 0
    drop_connection: bool = False


class Variation(Timetable, frozen=True, kw_only=True):
    """`train` is the Core of the identifiers, and so makes another dossier. `days` reads as in `days_in`."""

    train: Core = ""
    applicant: Company = ""
    ru: Company = ""
    process: Literal["annual", "late", "ad_hoc", "study"] | None = None
    days: str = ""
    weekdays: Annotated[str, Meta(pattern=r"^[1-7]*$")] = ""
    start: Stop = ""
    end: Stop = ""
    pap: str = ""
    pre_accepted: bool = False
    # With a made-up train number, brakes and variant of the engine, which DB InfraGO demands.
    complete: bool = False
    text: str = ""


_EXAMPLES = {
    **dict.fromkeys(("leg", "start", "end"), "DE16746"),
    **dict.fromkeys(("applicant", "ru"), "2180"),
    **dict.fromkeys(("late", "split"), "20 or -20, in minutes up to 10000"),
    "drop_day": "2028-04-16",
    "train": "TRAIN1, in up to 12 capitals and digits",
    "weekdays": "135, where 1 is Monday",
    "process": "annual, late, ad_hoc or study",
    "offer": "draft, final or both",
    "answer": "all, receipts or nothing",
}

EXTENT = ("start", "end", "days", "weekdays")
Options = TypeVar("Options", bound=Timetable)


def options_in(words: Mapping[str, object], kind: type[Options]) -> Options:
    """Checks options that a user typed."""
    for key, value in words.items():
        if key not in kind.__struct_fields__:
            raise BadStep(unknown("option", key, kind.__struct_fields__))
        try:
            msgspec.convert({key: value}, kind, strict=False)
        except msgspec.ValidationError as error:
            cause = re.sub(r" - at `.*|`|, got .*| \| null", "", str(error))
            cause = f"write it like {_EXAMPLES[key]}" if key in _EXAMPLES else cause[0].lower() + cause[1:]
            raise BadStep(f"{key}={value} cannot be used: {cause}.") from None
    return msgspec.convert(words, kind, strict=False)


def require_only(how: Variation, what: str, *usable: str) -> None:
    """An option that would have no effect is a mistake in the test."""
    plain = Variation()
    for key in Variation.__struct_fields__:
        if key not in usable and getattr(how, key) != getattr(plain, key):
            raise BadStep(f"{key} has no effect on {what}. These have: {', '.join(usable)}.")


def unknown(kind: str, word: str, known: tuple[str, ...] | list[str]) -> str:
    meant = get_close_matches(word, known, 1)
    advice = f"Did you mean {meant[0]}?" if meant else f"There are: {', '.join(known)}."
    return f"There is no {kind} {word!r}. {advice}"


def days_in(text: str) -> Days:
    """Dates and ranges with commas between, such as "2028-01-03..2028-01-09,2028-02-01"."""
    try:
        ranges = [[date.fromisoformat(end.strip()) for end in part.split("..", 1)] for part in text.split(",")]
    except ValueError:
        raise BadStep(f"{text!r} names no days. Write 2028-01-03, or 2028-01-03..2028-01-31.") from None
    if any(ends[-1] < ends[0] for ends in ranges):
        raise BadStep(f"The days {text!r} end before they begin.")
    return Days.union(Days.between(ends[0], ends[-1]) for ends in ranges)
