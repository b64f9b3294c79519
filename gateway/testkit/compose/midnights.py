"""Finds the day of each time in a timetable, by the real instants on every running day."""

from datetime import UTC, date, datetime, time, timedelta

from gateway.domain.days import Days
from gateway.domain.path import DAY, clock
from gateway.domain.zones import zone_of
from gateway.sheets.notes import Note
from gateway.sheets.text import BadFile
from gateway.sheets.timetable import Stop, Time

# A longer gap that nobody has stated is more likely a slip of the pen than a night.
_LONG_GAP = timedelta(hours=18)


class Midnights:
    """Is given a run's times in order. `days` are the dates of the first."""

    def __init__(self, days: Days, notes: list[Note]) -> None:
        self._days, self._notes = list(days), notes
        # The time before: its words, its day, whether +N said so, and its instant on each running day.
        self._before, self._day, self._is_stated = "", 0, False
        self._instants: dict[date, datetime] = {}

    def seconds(self, stop: Stop, column: str, stated: Time) -> int:
        """The time, counted from the midnight that begins the first day."""
        what = f"{stop.where}: {column} {clock(stated.seconds)}"
        if not self._instants:
            if stated.day:
                raise BadFile(f"{what} is the first time, so it has no +{stated.day}. Give its dates with --days.")
            day = 0
        elif stated.day is None:
            day = self._first_possible(stop, stated, what)
        else:
            day = self._as_stated(stop, stated, stated.day, what)
        seconds = day * DAY + stated.seconds
        instants = {each: self._instant(stop.place, each, seconds) for each in self._days}
        first = self._days[0]
        if self._instants and stated.day is None and instants[first] - self._instants[first] > _LONG_GAP:
            text = f"{what} is earlier than {self._before}, so it is taken as +{day}. Write that if it is meant."
            self._notes.append(Note(text, warning=True))
        if changing := Days.of(each for each in self._days if len(_readings(stop.place, each, seconds)) > 1):
            text = f"{what} is in the hour that the clocks skip or repeat, for the train of {changing}."
            self._notes.append(Note(text, warning=True))
        self._before, self._instants = f"{clock(stated.seconds)} at {stop.name or stop.place}", instants
        self._day, self._is_stated = day, stated.day == day
        return seconds

    def _first_possible(self, stop: Stop, stated: Time, what: str) -> int:
        # Westwards, a train can cross back into the day before.
        day = self._day - 1
        while not self._follows(stop, day * DAY + stated.seconds, what):
            day += 1
        return day

    def _as_stated(self, stop: Stop, stated: Time, day: int, what: str) -> int:
        if self._follows(stop, day * DAY + stated.seconds, what):
            return day
        # A table that marks only the first time after each midnight has +1 at the second midnight too.
        is_next_day = day == 1 and not self._is_stated
        if is_next_day and self._first_possible(stop, stated, what) == self._day + 1:
            text = f"{what}+1 is read as the day after {self._before}, which is +{self._day + 1} from the start."
            self._notes.append(Note(text, warning=True))
            return self._day + 1
        raise BadFile(
            f"{what}+{day} is earlier than {self._before}, which is +{self._day}. +N counts from the first day."
        )

    def _follows(self, stop: Stop, seconds: int, what: str) -> bool:
        """The night of a clock change decides only for a train that has no other days."""
        readings = {each: _readings(stop.place, each, seconds) for each in self._days}
        plain = [each for each in self._days if len(readings[each]) == 1 and not self._was_changing(each)]
        verdicts = {each: readings[each][-1] >= self._instants[each] for each in plain or self._days}
        if plain and len(set(verdicts.values())) > 1:
            earlier = Days.of(each for each, follows in verdicts.items() if not follows)
            raise BadFile(
                f"{what} is earlier than {self._before} only on {earlier}, because the two countries' clocks "
                "change differently. Compose summer and winter apart."
            )
        return all(verdicts.values())

    def _was_changing(self, day: date) -> bool:
        """Whether the clocks change within an hour of the time before. All of Europe's change at once."""
        zone, hour = zone_of("BE"), timedelta(hours=1)
        return len({(self._instants[day] + span).astimezone(zone).utcoffset() for span in (-hour, hour)}) > 1

    def _instant(self, place: str, day: date, seconds: int) -> datetime:
        readings, before = _readings(place, day, seconds), self._instants.get(day)
        return next((each for each in readings if before is None or each >= before), readings[-1])


def _readings(place: str, day: date, seconds: int) -> list[datetime]:
    """The instants that a time can mean, in order: two in the hour of a clock change."""
    wall = datetime.combine(day, time()) + timedelta(seconds=seconds)
    return sorted({wall.replace(tzinfo=zone_of(place), fold=fold).astimezone(UTC) for fold in (0, 1)})
