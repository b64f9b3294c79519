"""Which heading of a user's table stands for which of our columns."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Self

# What the settings map a heading to, if its column is to be left alone.
IGNORE = "ignore"


def plain(heading: str) -> str:
    """Without case, accents or punctuation: "Max. length (m)" is maxlengthm."""
    return "".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKD", heading.casefold())))


@dataclass(frozen=True)
class Columns:
    required: tuple[str, ...]
    optional: tuple[str, ...]
    # Other spellings of our own headings.
    aliases: Mapping[str, str]
    # A heading close to one of these is no misspelling, because files had it before we had the column.
    added_later: tuple[str, ...] = ()
    # The headings that others use for a column, the best first. They count only where our own is absent.
    synonyms: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # The user's headings from the settings, which go before all others.
    mapped: Mapping[str, str] = field(default_factory=dict)

    def with_headings(self, mapped: Mapping[str, str] | None) -> Self:
        return replace(self, mapped=mapped or {})

    @property
    def own(self) -> tuple[str, ...]:
        return self.required + self.optional

    @property
    def all(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.own, *self.synonyms)))

    @cached_property
    def _by_heading(self) -> dict[str, str]:
        pairs = (*zip(self.own, self.own, strict=True), *self.aliases.items(), *self.mapped.items())
        return {plain(heading): column for heading, column in pairs}

    def is_synonym(self, heading: str) -> bool:
        return plain(heading) not in self._by_heading

    def named(self, header: Sequence[str]) -> list[str]:
        """The column under each heading, or "" for an unknown one."""
        headings = [plain(heading) for heading in header]
        names = [self._by_heading.get(heading, "") for heading in headings]
        for column, synonyms in self.synonyms.items():
            places = (headings.index(each) for each in map(plain, synonyms) if each in headings)
            if column not in names and (at := next((n for n in places if not names[n]), None)) is not None:
                names[at] = column
        return names

    def found_in(self, header: Sequence[str]) -> int:
        return len(set(self.named(header)) & set(self.required))

    def faults(self, header: Sequence[str]) -> list[str]:
        """Columns of the user's own are no fault, unless one looks like a misspelling of ours."""
        names = self.named(header)
        absent = [column for column in self.own if column not in (*names, *self.added_later)]
        unknown = [heading for heading, name in zip(header, names, strict=True) if heading and not name]
        advice = " If it has another heading, map that in the settings, under [sheets]." * bool(unknown)
        return [
            *(f"the column {column} is there twice." for column in self.all if names.count(column) > 1),
            *(f"the column {column} is missing.{advice}" for column in absent if column in self.required),
            *(
                f"the column {heading} is unknown. Did you mean {meant}?"
                for heading in unknown
                for meant in get_close_matches("_".join(re.findall(r"[^\W_]+", heading.lower())), absent, 1, 0.8)
            ),
        ]
