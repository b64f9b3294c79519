"""When a restriction holds."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from math import ceil, inf
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

from gateway.domain.days import Days
from gateway.domain.errors import Code, Refusal
from gateway.domain.path import DAY, clock
from gateway.domain.spans import Value
from gateway.domain.traffic.clock import in_utc, moment_of, seconds_of

# Nobody plans further, and it bounds the work that one restriction can cause.
LONGEST = timedelta(days=3_660)


class Period(NamedTuple):
    """The same stretch of time on each of some days, in seconds from their midnight in UTC."""

    days: Days
    start: int
    end: int


class Shift(Value, frozen=True):
    """Work that is repeated. `days` are those on which it starts, and the times count from their midnight."""

    days: Days
    start: int = 0
    end: int = DAY
    # The distance from UTC, in seconds, if the times were not given as local ones.
    east: int | None = None


class Schedule(Value, frozen=True):
    """Without a `shift` it is continuous, on `only` these local dates if there are any. `rough` knows only weeks."""

    begins: datetime
    ends: datetime | None
    shift: Shift | None = None
    only: Days | None = None
    rough: bool = False

    @classmethod
    def continuous(
        cls, begins: datetime, ends: datetime | None, only: Days | None = None, *, rough: bool = False
    ) -> Self:
        begins, ends = moment_of(seconds_of(begins)), ends and moment_of(seconds_of(ends))
        if ends and ends <= begins:
            raise Refusal(Code.CONTRADICTORY, "The restriction does not end after it starts.")
        if ends and ends - begins > LONGEST:
            raise Refusal(Code.CONTRADICTORY, "The restriction lasts more than ten years. Check its end.")
        if only is not None and not only:
            raise Refusal(Code.CONTRADICTORY, "The restriction has no day between its start and its end.")
        return cls(begins, ends, only=only, rough=rough)

    @classmethod
    def periodic(cls, shift: Shift, zone: ZoneInfo, *, rough: bool = False) -> Self:
        if shift.end <= shift.start:
            raise Refusal(Code.CONTRADICTORY, "The daily work does not end after it starts.")
        if not shift.days:
            raise Refusal(Code.CONTRADICTORY, "The restriction has no day between its start and its end.")
        periods = list(_of_shift(shift, zone))
        begins = min(each.days.first.toordinal() * DAY + each.start for each in periods)
        ends = max(each.days.last.toordinal() * DAY + each.end for each in periods)
        whole = cls.continuous(moment_of(begins), moment_of(max(ends, begins + 1)))
        return cls(whole.begins, whole.ends, shift, rough=rough)

    def periods(self, zone: ZoneInfo, horizon: datetime | None = None) -> list[Period]:
        """One without an end is followed up to `horizon`, or as far as any can last."""
        if self.shift:
            return [each for each in _of_shift(self.shift, zone) if each.start < each.end]
        found = []
        for begins, ends in self._stretches(zone, horizon):
            day, start = divmod(seconds_of(begins), DAY)
            found.append(Period(Days(day, 1), start, seconds_of(ends) - day * DAY))
        return found

    def _stretches(self, zone: ZoneInfo, horizon: datetime | None = None) -> Iterator[tuple[datetime, datetime]]:
        ends = self.ends or horizon or self.begins + LONGEST
        if self.only is None:
            yield from [(self.begins, ends)] * (self.begins < ends)
            return
        midnight = datetime.combine(self.only.first, time(), zone)
        for row in re.finditer("1+", self.only.bitmap):
            first, last = (moment_of(seconds_of(midnight + timedelta(days=n))) for n in row.span())
            if (start := max(first, self.begins)) < (end := min(last, ends)):
                yield start, end

    def longest_hours(self, zone: ZoneInfo) -> float:
        """How long a continuous restriction lasts without a break."""
        if self.ends is None:
            return inf
        return max(((ends - begins) / timedelta(hours=1) for begins, ends in self._stretches(zone)), default=0)

    def days_in_a_row(self, zone: ZoneInfo) -> float:
        """Counted on the local clock, so that 30 days are 30 days in October too."""
        if self.shift:
            length = ceil((self.shift.end - self.shift.start) / DAY)
            busy = Days.union(self.shift.days.shifted(n) for n in range(length))
            return max(map(len, busy.bitmap.split("0")))
        if self.ends is None:
            return inf
        local = (ends.astimezone(zone) - begins.astimezone(zone) for begins, ends in self._stretches(zone))
        return max(local, default=timedelta()) / timedelta(days=1)

    def dates(self, zone: ZoneInfo, horizon: datetime | None = None) -> Days:
        """The local dates on which it holds. Work over midnight counts for the day on which it starts."""
        if self.shift:
            length = ceil((self.shift.end - self.shift.start) / DAY)
            return Days.union(self.shift.days.shifted(self.shift.start // DAY + n) for n in range(length))
        return Days.union(
            Days.between(begins.astimezone(zone).date(), (ends - timedelta(seconds=1)).astimezone(zone).date())
            for begins, ends in self._stretches(zone, horizon)
        )

    def words(self, zone: ZoneInfo) -> str:
        about = "about " * self.rough
        if shift := self.shift:
            later = (shift.end - 1) // DAY - shift.start // DAY
            hours = f"{clock(shift.start)} to {clock(shift.end)}" + f" {later} days later" * (later > 1)
            if shift.east is not None:
                hours += f" (UTC{shift.east / 3600:+g})"
            whole = (shift.start, shift.end) == (0, DAY)
            return f"{about}{'all day' if whole else hours} on {shift.days.shifted(shift.start // DAY)}"
        begins = f"{self.begins.astimezone(zone):%Y-%m-%d %H:%M}"
        if self.ends is None:
            return f"from {begins} until further notice"
        only = f", on {self.only}" if self.only else ""
        return f"{about}{begins} to {self.ends.astimezone(zone):%Y-%m-%d %H:%M}{only}"


def weekly(first: date, last: date, weekdays: str, every: int = 1) -> Days:
    """`weekdays` has 1 for Monday. With an interval, the week of `first` is the first that counts."""
    if last - first > LONGEST:
        raise Refusal(Code.CONTRADICTORY, "The restriction lasts more than ten years. Check its end.")
    days, monday = Days.between(first, last, weekdays), first - timedelta(days=first.weekday())
    return days if every == 1 else Days.of(day for day in days if (day - monday).days // 7 % every == 0)


def _of_shift(shift: Shift, zone: ZoneInfo) -> Iterator[Period]:
    if shift.east is not None:
        yield Period(shift.days, shift.start - shift.east, shift.end - shift.east)
        return
    for (start, end), days in in_utc(shift.days, [(zone, shift.start), (zone, shift.end)]).items():
        yield Period(days, start, end)
