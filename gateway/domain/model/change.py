"""A change to an allocated path. It has a number, a stretch, and a state for each of its days."""

from __future__ import annotations

from datetime import datetime
from enum import StrEnum

from msgspec import Struct

from gateway.domain.acts import Identifier
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.model.leg import Statement
from gateway.domain.model.pcs import PcsPath
from gateway.domain.model.publication import Publication
from gateway.domain.model.states import DAY_TRANSITIONS, OPEN, DayState, DayTrigger
from gateway.domain.path import Path
from gateway.domain.spans import Span, anywhere, days_of, on_days, without


class ChangeKind(StrEnum):
    MODIFICATION = "modification"
    ALTERATION = "alteration"
    CANCELLATION = "cancellation"


class Origin(StrEnum):
    """Who began a change."""

    PCS = "pcs"
    NATIONAL_TOOL = "national_tool"
    IM = "im"
    # A cancellation of what an IM holds and nobody wants. PCS never had that path, and hears nothing of it.
    GATEWAY = "gateway"


class LegChange(Struct, omit_defaults=True, kw_only=True):
    """One IM's share of a change. `leg` indexes the route's legs, and `span` is what the change replaces of it."""

    leg: int
    span: Span
    # What a modification asks the IM for.
    wanted: Path | None = None
    # Our PR for it, if that is not the leg's, and the IM's path that is changed or cancelled.
    pr: Identifier | None = None
    pa: Identifier | None = None
    # The IM has no path to change, so to it this is an ordinary request and its offer.
    is_new: bool = False
    # The days of each message that asks something of the IM, by MessageIdentifier, for its errors to find them.
    messages: dict[str, Days] = {}
    # The IM's latest offer for each day, and the days on which it has had an answer to that.
    offers: list[Statement] = []
    answered: Days = NO_DAYS
    booked: Days = NO_DAYS

    @property
    def offered(self) -> Days:
        return days_of(self.offers)


class Change(Struct, omit_defaults=True, kw_only=True):
    """`number` counts a dossier's changes from 1. `ends` are the names of the first and last stop of `span`."""

    number: int
    kind: ChangeKind
    origin: Origin
    span: Span
    ends: tuple[str, str]
    parts: list[LegChange]
    # Each day of `span` is in exactly one state.
    days: dict[DayState, Days]
    # Since when days have been in each state, and the states in which the silent party has been reminded.
    since: dict[DayState, datetime]
    reminded: list[DayState] = []
    # The applicant's PR for it, and when the message that began it was written.
    pr: Identifier | None = None
    written_at: datetime | None = None
    pre_accepted: bool = False
    # A modification's path as the applicant wrote it.
    asked: Path | None = None
    # Legs, by index, that the new path does without. They are cancelled once it is booked.
    obsolete: list[tuple[int, Span]] = []
    # What waits for the applicants' answer, and what has been offered to them before.
    publications: list[Publication] = []
    past: list[PcsPath] = []
    # The days on which an IM has changed its offer since the applicants got it.
    revised: Days = NO_DAYS
    # Why its IM has refused a cancellation.
    refusal: str = ""

    def is_newer_than(self, moment: datetime) -> bool:
        return self.written_at is not None and self.written_at > moment

    def days_in(self, *states: DayState) -> Days:
        return Days.union(self.days.get(state, NO_DAYS) for state in states)

    @property
    def is_open(self) -> bool:
        return not OPEN.isdisjoint(self.days)

    @property
    def spans(self) -> list[Span]:
        """All that it would replace or add."""
        wanted = (part.wanted.span for part in self.parts if part.wanted)
        return [*(part.span for part in self.parts), *wanted, *(span for _, span in self.obsolete)]

    @property
    def spans_with_offers(self) -> list[Span]:
        return [*self.spans, *(offer for part in self.parts for offer in part.offers)]

    @property
    def words(self) -> str:
        return f"{self.kind} {self.number} ({self.ends[0]} to {self.ends[1]})"

    def move(self, trigger: DayTrigger, days: Days, now: datetime) -> Days:
        """Move those of the days whose state allows it, and return them."""
        sources, target = DAY_TRANSITIONS[trigger]
        if not (moved := days & self.days_in(*sources)):
            return moved
        self.days = {state: rest for state, own in self.days.items() if (rest := own - moved)}
        if target not in self.days:
            self.since[target] = now
            self.reminded = [state for state in self.reminded if state is not target]
        self.days[target] = self.days.get(target, NO_DAYS) | moved
        if target is not DayState.OFFERED:
            self._unpublish(moved)
        return moved

    def _unpublish(self, days: Days) -> None:
        for publication in self.publications:
            self.past += on_days(publication.paths, days)
            publication.paths = without(publication.paths, [anywhere(days)])
        self.publications = [publication for publication in self.publications if publication.paths]
