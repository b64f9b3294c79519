"""Running days, as a set of dates held in the bits of one integer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import date
from functools import lru_cache

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class Days:
    """An immutable set of dates. Union, intersection and shifting cost the same for one day as for a year."""

    __slots__ = ("_bits", "_start")

    def __init__(self, start: int = 0, bits: int = 0) -> None:
        # Bit 0 is always the first day, so equal sets have equal fields.
        if not bits & 1:
            unused = (bits & -bits).bit_length() - 1
            start, bits = (start + unused, bits >> unused) if bits else (0, 0)
        self._start: int = start
        self._bits: int = bits

    @classmethod
    def of(cls, dates: Iterable[date]) -> Days:
        ordinals = {day.toordinal() for day in dates}
        start = min(ordinals, default=0)
        return cls(start, sum(1 << (ordinal - start) for ordinal in ordinals))

    @classmethod
    def from_bitmap(cls, first: date, bitmap: str) -> Days:
        return cls(first.toordinal(), int(bitmap[::-1] or "0", 2))

    @classmethod
    def between(cls, first: date, last: date, weekdays: str = "1234567") -> Days:
        """Both ends included. In `weekdays`, 1 is Monday."""
        length = max((last - first).days + 1, 0)
        week = "".join("1" if str((first.weekday() + n) % 7 + 1) in weekdays else "0" for n in range(7))
        return cls.from_bitmap(first, (week * (length // 7 + 1))[:length])

    @classmethod
    def union(cls, sets: Iterable[Days]) -> Days:
        if len(own := [each for each in sets if each._bits]) < 2:
            return own[0] if own else NO_DAYS
        start, bits = min([each._start for each in own]), 0
        for each in own:
            bits |= each._bits << (each._start - start)
        return cls(start, bits)

    @classmethod
    def from_text(cls, text: str) -> Days:
        first, _, bits = text.partition(":")
        return cls(date.fromisoformat(first).toordinal(), int(bits, 16)) if text else NO_DAYS

    def to_text(self) -> str:
        """The stored form: the first date and the bits in hexadecimal."""
        return _text(self._start, self._bits)

    @property
    def first(self) -> date:
        return date.fromordinal(self._start)

    @property
    def last(self) -> date:
        return date.fromordinal(self._start + self._bits.bit_length() - 1)

    @property
    def bitmap(self) -> str:
        """One digit for each day from `first` to `last`."""
        return f"{self._bits:b}"[::-1]

    def shifted(self, days: int) -> Days:
        return Days(self._start + days, self._bits) if days else self

    def bits_from(self, start: int) -> int:
        """Bit 0 is the day with the ordinal `start`. Earlier days are dropped."""
        lead = self._start - start
        return self._bits << lead if lead >= 0 else self._bits >> -lead

    def __and__(self, other: Days) -> Days:
        return self._keeping(other.bits_from(self._start)) if self._bits and other is not self else self

    def __sub__(self, other: Days) -> Days:
        return self._keeping(~other.bits_from(self._start)) if self._bits and other._bits else self

    def _keeping(self, mask: int) -> Days:
        bits = self._bits & mask
        return self if bits == self._bits else Days(self._start, bits) if bits else NO_DAYS

    def __or__(self, other: Days) -> Days:
        if not self._bits or not other._bits or other is self:
            return self if self._bits else other
        start = min(self._start, other._start)
        return Days(start, self.bits_from(start) | other.bits_from(start))

    def __le__(self, other: Days) -> bool:
        return not self - other

    def __contains__(self, day: date) -> bool:
        return bool(self.bits_from(day.toordinal()) & 1)

    def __iter__(self) -> Iterator[date]:
        return (date.fromordinal(self._start + n) for n, digit in enumerate(self.bitmap) if digit == "1")

    def __len__(self) -> int:
        return self._bits.bit_count()

    def __bool__(self) -> bool:
        return self._bits != 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Days) and self._start == other._start and self._bits == other._bits

    def __hash__(self) -> int:
        return hash((self._start, self._bits))

    def __repr__(self) -> str:
        return f"Days({self})"

    @property
    def weekdays(self) -> str:
        """Such as "Mon Wed Fri": the weekdays on which there is at least one run."""
        return " ".join(WEEKDAYS[n] for n in self._weekday_numbers())

    def _weekday_numbers(self) -> list[int]:
        bitmap = self.bitmap
        return sorted((self._start - 1 + n) % 7 for n in range(7) if "1" in bitmap[n::7])

    def __str__(self) -> str:
        return _in_words(self)


@lru_cache(1024)
def _in_words(days: Days) -> str:
    """Exact where that is short: a few dates, or a weekly pattern with its exceptions."""
    if len(days) <= 4:
        return ", ".join(map(str, days)) or "no day"
    numbers = days._weekday_numbers()
    gaps = Days.between(days.first, days.last, "".join(str(n + 1) for n in numbers)) - days
    pattern = "daily" if len(numbers) == 7 else days.weekdays
    exceptions = "" if not gaps else f", not {gaps}" if len(gaps) <= 4 else ", with gaps"
    return f"{len(days)} days ({pattern}, {days.first} to {days.last}{exceptions})"


@lru_cache(1024)
def _text(start: int, bits: int) -> str:
    """A dossier states the same few sets of days many times."""
    return f"{date.fromordinal(start).isoformat()}:{bits:x}" if bits else ""


NO_DAYS = Days()
