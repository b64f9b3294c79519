"""A temporary capacity restriction (TCR). It is stored as it stands here."""

from datetime import datetime, timedelta
from enum import StrEnum
from functools import cached_property
from hashlib import blake2b
from zoneinfo import ZoneInfo

from gateway.domain.corridor import Corridor
from gateway.domain.restrictions.schedule import Period, Schedule
from gateway.domain.spans import Value
from gateway.domain.zones import zone_of

# How far ahead a disturbance's trains are listed and told.
DISTURBANCE_AHEAD = timedelta(hours=72)


class Direction(StrEnum):
    BOTH = "both"
    FORWARD = "forward"
    BACKWARD = "backward"


class Impact(StrEnum):
    """RNE's classes."""

    MAJOR = "major"
    HIGH = "high"
    MEDIUM = "medium"
    MINOR = "minor"
    UNCLASSIFIED = "unclassified"


class Reason(StrEnum):
    SIGNAL = "signal"
    SWITCH = "switch"
    CATENARY = "catenary"
    TRACK = "track"
    TUNNEL = "tunnel"
    BRIDGE = "bridge"
    MISCELLANEOUS = "miscellaneous"
    MAINTENANCE = "maintenance"
    OTHER = "other"


class Restriction(Value, frozen=True, kw_only=True, dict=True, gc=True):
    """One at a single place has that place as `start` and `end`."""

    id: str
    im: str
    start: str
    end: str
    schedule: Schedule
    direction: Direction = Direction.BOTH
    closure: bool = False
    # What else it limits, such as "speed".
    limits: tuple[str, ...] = ()
    traffic_percent: int | None = None
    stated_impact: Impact = Impact.UNCLASSIFIED
    reason: Reason = Reason.OTHER
    description: str = ""
    # The names that its IM gave to its ends, for places that the location list lacks.
    names: tuple[str, str] = ("", "")
    in_timetable: bool = False
    disturbance: bool = False
    cancelled: bool = False
    # When its latest message was written, and since when the yearly timetable has allowed for it as it is.
    stated_at: datetime | None = None
    in_timetable_since: datetime | None = None

    @property
    def zone(self) -> ZoneInfo:
        return zone_of(self.start)

    @cached_property
    def _periods(self) -> list[Period]:
        return self.schedule.periods(self.zone)

    @cached_property
    def digest(self) -> str:
        """Equal for two versions that mean the same to a train."""
        periods = [(each.days.to_text(), each.start, each.end) for each in self._periods]
        facts = (self.start, self.end, self.direction.value, self.closure, self.limits, periods)
        return blake2b(repr(facts).encode(), digest_size=8).hexdigest()

    @property
    def is_open_disturbance(self) -> bool:
        return self.disturbance and self.schedule.ends is None

    def holds_at(self, now: datetime) -> bool:
        """Whether it is continuous, and has begun but not ended."""
        schedule = self.schedule
        is_over = self.cancelled or (schedule.ends is not None and schedule.ends <= now)
        return not is_over and not schedule.shift and schedule.begins <= now

    def horizon(self, now: datetime) -> datetime | None:
        """Nobody knows how long a disturbance without an end will last, so only the next days count."""
        return now + DISTURBANCE_AHEAD if self.is_open_disturbance else None

    def periods(self, now: datetime) -> list[Period]:
        if self.cancelled:
            return []
        return self.schedule.periods(self.zone, self.horizon(now)) if self.is_open_disturbance else self._periods

    @property
    def kind(self) -> str:
        if self.disturbance:
            return "disturbance, line closed" if self.closure else "disturbance"
        return (
            "closure" if self.closure else f"restriction ({', '.join(self.limits)})" if self.limits else "restriction"
        )

    @cached_property
    def when(self) -> str:
        return self.schedule.words(self.zone)

    def ends_named(self, corridor: Corridor) -> tuple[str, str]:
        start, end = (
            corridor.place_name(place) if place in corridor.places else name or place
            for place, name in zip((self.start, self.end), self.names, strict=True)
        )
        return start, end

    def where(self, corridor: Corridor) -> str:
        start, end = self.ends_named(corridor)
        if self.start == self.end:
            return f"at {start}"
        return {
            Direction.BOTH: f"between {start} and {end}",
            Direction.FORWARD: f"from {start} to {end}",
            Direction.BACKWARD: f"from {end} to {start}",
        }[self.direction]


class Cancellation(Value, frozen=True):
    id: str
    stated_at: datetime | None = None
    description: str = ""
