"""A leg: the part of a run that one IM builds under one request of ours."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime
from enum import StrEnum

from msgspec import Struct
from msgspec.structs import replace

from gateway.domain.acts import Identifier, Reference
from gateway.domain.days import Days
from gateway.domain.path import Path, Span, Value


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
    # These stand where there is no timetable, so that an older offer that comes late has no effect.
    WITHDRAWN = "withdrawn"
    IMPOSSIBLE = "impossible"
    # No IM has answered yet.
    MISSING = "missing"


class Offer(Value, frozen=True):
    """A timetable for a leg on some reference days. One from the catalogue has no PA and no message."""

    stage: Stage
    path: Path
    pa: Identifier | None = None
    message: Reference | None = None
    supersedes: tuple[Identifier, ...] = ()
    texts: tuple[str, ...] = ()
    # The PR of ours that it answers.
    pr: Identifier | None = None

    def is_newer_than(self, moment: datetime) -> bool:
        return self.message is not None and self.message.sent_at > moment


class Cut(Span, frozen=True, kw_only=True):
    """A cancelled part of a leg. `ends` are the names of its first and last stop."""

    ends: tuple[str, str]
    # An IM's own cut ends when that IM books the stretch anew. The applicant's does not.
    by_im: bool = False
    # When the IM said or confirmed it, by its own clock.
    at: datetime | None = None
    # The number of the cancellation or alteration that it belongs to.
    change: int = 0
    # The IM has promised an alternative, so PCS and the neighbours have not heard that it is final.
    provisional: bool = False

    def less(self, spans: Iterable[Span]) -> list[Cut]:
        return [replace(self, start=each.start, end=each.end, days=each.days) for each in self.without(spans)]


class Said(StrEnum):
    """What a message did to a path."""

    OFFERED = "offered"
    CONFIRMED = "confirmed"
    REBOOKED = "rebooked"
    ENDED = "ended"
    MODIFIED = "modified"
    WITHDRAWN = "withdrawn"


class Statement(Span, frozen=True):
    """What a partner has said about part of a path and when, so that none of its older messages undoes it."""

    said: Said
    at: datetime


def newer(statements: list[Statement], moment: datetime, *kinds: Said) -> list[Statement]:
    return [each for each in statements if each.at > moment and each.said in kinds]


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
    # A change has followed a request that the IM took, so an error may be about the change alone.
    was_changed: bool = False
    # Its IM offers even a fixed PaP itself, so the catalogue's times do not stand in.
    needs_offer: bool = False
    # Until allocation: the latest offer under each of the IM's PAs, in order of arrival.
    offers: list[Offer] = []
    # Why the IM has turned our request down.
    failure: str = ""

    # The IM's paths, disjoint by day and stretch. None until a booking has come: the accepted offers then stand.
    booked: list[Offer] | None = None
    cuts: list[Cut] = []
    statements: list[Statement] = []

    @property
    def stretch(self) -> tuple[int, int]:
        return self.start, self.end

    @property
    def span(self) -> Span:
        return Span(self.start, self.end, self.days)

    @property
    def final_cuts(self) -> list[Cut]:
        return [cut for cut in self.cuts if not cut.provisional]

    def lift(self, cuts: Iterable[Cut], span: Span) -> None:
        """Take a span out of these of its cuts."""
        lifted = list(cuts)
        self.cuts = [rest for cut in self.cuts for rest in (cut.less([span]) if cut in lifted else [cut])]
