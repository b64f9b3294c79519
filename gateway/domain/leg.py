"""A leg: the part of a run that one IM builds under one request of ours."""

from __future__ import annotations

from datetime import datetime
from enum import StrEnum

from msgspec import Struct

from gateway.domain.acts import Identifier, Reference
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.path import Path, Value


class LegKind(StrEnum):
    FEEDER = "feeder"
    PAP = "pap"
    TAILOR_MADE = "tailor_made"
    OUTFLOW = "outflow"

    @property
    def words(self) -> str:
        return "PaP" if self is LegKind.PAP else self.replace("_", "-")


class Stage(StrEnum):
    CATALOGUE = "catalogue"
    DRAFT = "draft"
    FINAL = "final"
    BOOKED = "booked"
    # For a change to an allocated path.
    PROPOSED = "proposed"


class Offer(Value, frozen=True):
    """A timetable for a leg on some reference days. One from the catalogue has no PA and no message."""

    stage: Stage
    path: Path
    pa: Identifier | None = None
    message: Reference | None = None
    supersedes: tuple[Identifier, ...] = ()
    texts: tuple[str, ...] = ()


class Origin(StrEnum):
    """Who began a change to an allocated leg."""

    PCS = "pcs"
    NATIONAL_TOOL = "national_tool"
    IM = "im"


class Change(Struct, omit_defaults=True):
    origin: Origin
    days: Days
    since: datetime
    offers: list[Offer] = []
    accepted: bool = False
    # The days on which the IM has said that the booked path cannot be used.
    unavailable: Days = NO_DAYS


class Leg(Struct, omit_defaults=True, kw_only=True):
    """`start` and `end` index the run's locations. Legs over the same stretch have disjoint reference `days`."""

    start: int
    end: int
    im: str
    kind: LegKind
    days: Days
    pap: str = ""
    # Our PR, from the moment the leg is relayed.
    pr: Identifier | None = None
    relayed_at: datetime | None = None
    # The latest offer under each of the IM's PAs, in order of arrival.
    offers: list[Offer] = []
    # Why the IM has turned our request down, and whether it has said that the leg cannot be built at all.
    failure: str = ""
    impossible: bool = False
    change: Change | None = None

    @property
    def stretch(self) -> tuple[int, int]:
        return self.start, self.end
