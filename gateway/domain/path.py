"""A train's way: its locations, their times, and the days on which it runs."""

from __future__ import annotations

from typing import Any, Self

from msgspec.structs import replace

from gateway.domain.days import NO_DAYS, Days
from gateway.domain.spans import Span, Value

DAY = 86_400

# In order of preference, for a location that states several.
ARRIVALS = ("ALA", "ART", "ELA", "LLA", "ERT", "LRT", "PLA", "")
DEPARTURES = ("ALD", "ART", "ELD", "LLD", "ERT", "LRT", "PLD", "")

ORIGIN, INTERMEDIATE, DESTINATION, HANDOVER = "01", "02", "03", "04"
HANDOVER_TYPES = frozenset({HANDOVER, "06", "07", "09"})

# DB InfraGO gives this code to every place that is yet to be built, so only the name tells them apart.
PLANNED_PLACE = "99999"

# The fields of `Train` that a path limits, with their units.
TRAIN_LIMITS = {"length": "m", "weight": "t", "speed": "km/h"}


class Parameter(Value, frozen=True):
    """A NetworkSpecificParameter: it means something to one IM only."""

    name: str
    value: str


class Timing(Value, frozen=True):
    """A wall-clock time in seconds from midnight of the path's calendar day: above a day or below zero too."""

    qualifier: str
    seconds: int


class Train(Value, frozen=True):
    """Train data, in force from its location on. `carried` is its source, which only `taf` can read."""

    weight: int
    length: int
    speed: int
    type: int | None = None
    exceptional: bool = False
    dangerous_goods: bool = False
    carried: str = ""


class Location(Value, frozen=True):
    """A point of a path. `place` is the country and the five-digit code, such as DE15686.

    `im`, `applicant` and `ru` answer for the oncoming stretch and are filled in at every location.
    `train` is set only where it is stated. `carried` holds what only `taf` can read and write.

    A train may call twice at one place, so `position` tells which visit this is. The requested run has its stops
    at 0, 1, 2 and so on, and a stop that only an IM names lies between two of those.
    """

    place: str
    name: str = ""
    timings: tuple[Timing, ...] = ()
    dwell_seconds: int | None = None
    im: str = ""
    applicant: str = ""
    ru: str = ""
    pap: str = ""
    train: Train | None = None
    types: tuple[str, ...] = ()
    harmonised: bool | None = None
    parameters: tuple[Parameter, ...] = ()
    carried: tuple[str, ...] = ()
    # Copies from `carried`, by which two visits or two timetables are told apart. They are never written.
    track: str = ""
    train_number: str = ""
    activities: tuple[str, ...] = ()
    position: float = 0

    @property
    def country(self) -> str:
        return self.place[:2]

    @property
    def label(self) -> str:
        return self.name or self.place

    @property
    def arrival(self) -> int | None:
        return self._first_of(ARRIVALS)

    @property
    def departure(self) -> int | None:
        return self._first_of(DEPARTURES)

    @property
    def reached(self) -> int | None:
        """The arrival, or the departure where only that is stated."""
        arrival = self.arrival
        return self.departure if arrival is None else arrival

    @property
    def left(self) -> int | None:
        """The departure, or the arrival where only that is stated."""
        departure = self.departure
        return self.arrival if departure is None else departure

    def _first_of(self, qualifiers: tuple[str, ...]) -> int | None:
        for qualifier in qualifiers:
            for timing in self.timings:
                if timing.qualifier == qualifier:
                    return timing.seconds
        return None

    def only(self, qualifiers: tuple[str, ...]) -> Location:
        """This location with its times of these kinds."""
        return replace(self, timings=tuple(each for each in self.timings if each.qualifier in qualifiers))

    def shifted(self, seconds: int) -> Location:
        return replace(self, timings=tuple(Timing(t.qualifier, t.seconds + seconds) for t in self.timings))

    def at(self, arrival: int | None, departure: int | None) -> Location:
        """This location with exactly these times."""
        stated = (("ALA", arrival), ("ALD", departure))
        return replace(self, timings=tuple(Timing(code, time) for code, time in stated if time is not None))


class Path(Value, frozen=True):
    """`offset` is OffsetToReference: how many days `days` lies after the reference train's calendar."""

    locations: tuple[Location, ...]
    days: Days
    offset: int | None = None

    @property
    def origin(self) -> Location:
        return self.locations[0]

    @property
    def destination(self) -> Location:
        return self.locations[-1]

    @property
    def places(self) -> list[str]:
        return [location.place for location in self.locations]

    @property
    def start(self) -> int | None:
        """The first stated time of leaving."""
        return next((time for location in self.locations if (time := location.left) is not None), None)

    @property
    def span(self) -> Span:
        return Span(self.origin.position, self.destination.position, self.days)

    def train_at(self, index: int) -> Train | None:
        """The train that leaves the location at `index`."""
        for at in reversed(self.locations[: index + 1]):
            if at.train:
                return at.train
        return None

    def shifted(self, seconds: int) -> Path:
        """The same calendar with every time moved."""
        return replace(self, locations=tuple(at.shifted(seconds) for at in self.locations)) if seconds else self

    def with_offset(self, offset: int) -> Path:
        """The same runs, told on a calendar that lies `offset` days after the reference train's."""
        days = offset - (self.offset or 0)
        return Path(self.shifted(-days * DAY).locations, self.days.shifted(days), offset)

    def on(self, days: Days) -> Path:
        return replace(self, days=days)

    def piece(self, start: int, end: int) -> list[Location]:
        """The locations between two indexes. The arrival at a cut stays before it, and the departure after it."""
        locations = list(self.locations[start : end + 1])
        if start > 0:
            locations[0] = locations[0].only(DEPARTURES)
        if end < len(self.locations) - 1:
            locations[-1] = locations[-1].only(ARRIVALS)
        return locations

    def within(self, span: Span) -> Path | None:
        """The part in a span, with the train that runs there. None if that is no hop."""
        inside = [n for n, at in enumerate(self.locations) if span.start <= at.position <= span.end]
        if len(inside) < 2 or not (days := self.days & span.days):
            return None
        if len(inside) == len(self.locations):
            return self.on(days)
        at = self.piece(inside[0], inside[-1])
        at[0], at[-1] = replace(at[0], train=self.train_at(inside[0])), replace(at[-1], train=None)
        return Path(tuple(at), days, self.offset)


class PathSpan(Span, frozen=True, kw_only=True):
    """A span with its stops, on the reference calendar. Where it has any, a part of it starts and ends at one."""

    stops: tuple[Location, ...] = ()

    @classmethod
    def along(cls, path: Path, **known: Any) -> Self:
        return cls.of(path.span, stops=path.locations, **known)

    @property
    def path(self) -> Path:
        return Path(self.stops, self.days, 0)

    def having(self, path: Path) -> Self:
        at = path.locations
        return replace(self, start=at[0].position, end=at[-1].position, days=path.days, stops=at)

    def _narrowed(self, start: float, end: float, days: Days) -> Self:
        if self.stops and days and start < end and (start, end) != (self.start, self.end):
            path = self.path.within(Span(start, end, days))
            return self.having(path) if path else self.on(NO_DAYS)
        return replace(self, start=start, end=end, days=days)


def clock(seconds: int | None) -> str:
    """A time as the timetable prints it, without the day."""
    if seconds is None:
        return ""
    minutes, rest = divmod(seconds % DAY, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")
