"""A leg: the part of a run that one IM builds under one request of ours, and the record of what that IM has said."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime
from enum import StrEnum
from typing import Any

from msgspec import Struct

from gateway.domain.acts import Identifier, Reference
from gateway.domain.days import Days
from gateway.domain.path import Parameter, PathSpan
from gateway.domain.spans import Span


class LegKind(StrEnum):
    FEEDER = "feeder"
    PAP = "pap"
    TAILOR_MADE = "tailor_made"
    OUTFLOW = "outflow"

    @property
    def words(self) -> str:
        return "PaP" if self is LegKind.PAP else self.replace("_", "-")


class Said(StrEnum):
    """What a statement says of its stretch and days."""

    # A timetable: the catalogue's, or the IM's for the request or for a change.
    CATALOGUE = "catalogue"
    DRAFT = "draft"
    FINAL = "final"
    BOOKED = "booked"
    PROPOSED = "proposed"
    # There is no timetable. These have the requested stops.
    WITHDRAWN = "withdrawn"
    IMPOSSIBLE = "impossible"
    MISSING = "missing"
    # The path does not run: by the applicant's will, by the IM's, or until the IM's promised alternative is booked.
    CANCELLED = "cancelled"
    TAKEN_BACK = "taken_back"
    SUSPENDED = "suspended"
    # What a message has done after allocation. These stay, so that no older message of the same sender undoes it.
    OFFERED = "offered"
    CONFIRMED = "confirmed"
    REBOOKED = "rebooked"
    ENDED = "ended"
    MODIFIED = "modified"
    RETRACTED = "retracted"


_OFFERS = frozenset({Said.CATALOGUE, Said.DRAFT, Said.FINAL, Said.BOOKED, Said.WITHDRAWN, Said.IMPOSSIBLE})
_CUTS = frozenset({Said.CANCELLED, Said.TAKEN_BACK, Said.SUSPENDED})
ACTS_ON_A_PATH = frozenset({Said.OFFERED, Said.CONFIRMED, Said.REBOOKED, Said.ENDED, Said.MODIFIED, Said.RETRACTED})


class Statement(PathSpan, frozen=True, kw_only=True):
    """What has been said of a stretch on some days. One from the catalogue has no PA, no message and no time."""

    said: Said
    # The number of the leg.
    leg: int = 0
    # When it was said, by the partner's own clock. For the applicant's cancellation, when the IM confirmed it.
    at: datetime | None = None
    message: Reference | None = None
    pa: Identifier | None = None
    supersedes: tuple[Identifier, ...] = ()
    # The PR of ours that it answers.
    pr: Identifier | None = None
    texts: tuple[str, ...] = ()
    # Those at the top of the message.
    parameters: tuple[Parameter, ...] = ()
    # Of a cut: the number of its cancellation or alteration, and the names of its first and last stop.
    change: int = 0
    ends: tuple[str, str] = ("", "")

    def is_newer_than(self, moment: datetime) -> bool:
        return self.at is not None and self.at > moment


def newer(statements: Iterable[Statement], moment: datetime, *kinds: Said) -> list[Statement]:
    return [each for each in statements if each.said in kinds and each.is_newer_than(moment)]


class Leg(Struct, omit_defaults=True, kw_only=True):
    """`number` is its index in the route, and `start` and `end` are those of its stops in the run.

    Legs over the same stretch have disjoint reference `days`.
    """

    number: int = 0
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
    # Why the IM has turned our request down.
    failure: str = ""
    # The IM's record, in order of arrival.
    statements: list[Statement] = []
    # The disjoint paths that its bookings have left. None until one has come: the accepted offers then stand.
    booked: list[Statement] | None = None

    @property
    def stretch(self) -> tuple[int, int]:
        return self.start, self.end

    @property
    def span(self) -> Span:
        return Span(self.start, self.end, self.days)

    @property
    def offers(self) -> list[Statement]:
        """The answers to the request: the latest under each of the IM's PAs, and what it cannot build."""
        return [each for each in self.statements if each.said in _OFFERS]

    @property
    def cuts(self) -> list[Statement]:
        """What is cancelled, taken back or suspended."""
        return [each for each in self.statements if each.said in _CUTS]

    @property
    def final_cuts(self) -> list[Statement]:
        return self.stated(Said.CANCELLED, Said.TAKEN_BACK)

    def stated(self, *kinds: Said) -> list[Statement]:
        return [each for each in self.statements if each.said in kinds]

    def note(self, said: Said, span: Span, at: datetime | None, **known: Any) -> None:
        self.statements.append(Statement.of(span, said=said, leg=self.number, at=at, **known))

    def cut(self, said: Said, path: PathSpan, span: Span | None = None, **known: Any) -> Statement:
        """Note that a path does not run, or the span for which it stands."""
        ends = path.stops[0].label, path.stops[-1].label
        self.statements.append(cut := Statement.of(span or path, said=said, leg=self.number, ends=ends, **known))
        return cut

    def forget(self, statements: Iterable[Statement], span: Span | None = None) -> None:
        """Take these statements out of the record, or only their part under a span."""
        gone = list(statements)
        parts = (
            (each.without([each if span is None else span]) if each in gone else [each]) for each in self.statements
        )
        self.statements = [each for rest in parts for each in rest]
