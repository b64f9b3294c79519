"""The records of allocation: who asks for which PaP section, who holds it, and why."""

from __future__ import annotations

from datetime import datetime
from enum import StrEnum
from hashlib import sha256

from msgspec import Struct

from gateway.domain.calendar import GRACE
from gateway.domain.catalogue import Section
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.path import DAY
from gateway.domain.spans import Span, Value


class Standing(StrEnum):
    WANTED = "wanted"
    HELD = "held"
    LOST = "lost"
    # Beyond a tailor-made interruption (3.4.16).
    SET_ASIDE = "set_aside"
    # Another corridor allocates it: first undecided, then granted or lost.
    ELSEWHERE = "elsewhere"
    GRANTED = "granted"
    # A study takes the section's times, and no capacity.
    STUDIED = "studied"


class Holding(Span, frozen=True):
    """A catalogue section that an allocated route may run on. Its own dates lie `shift` days after `days`."""

    key: str
    pap: str
    shift: int
    capacity: int


class Use(Value, frozen=True):
    """A run's use of a catalogue section between two of its locations, by index.

    `days` are the reference days on which the section is on offer. Its own dates lie `shift` days later.
    """

    section: Section
    start: int
    end: int
    shift: int
    days: Days
    standing: Standing = Standing.WANTED
    # In a claim or an award, the index of the dossier's route.
    route: int = 0

    @property
    def span(self) -> Span:
        return Span(self.start, self.end, self.days)

    @property
    def dates(self) -> Days:
        return self.days.shifted(self.shift)

    @property
    def departure(self) -> int | None:
        """The published time, from the reference day's midnight."""
        return None if self.section.departure is None else self.section.departure + self.shift * DAY

    @property
    def arrival(self) -> int | None:
        return None if self.section.arrival is None else self.section.arrival + self.shift * DAY

    @property
    def on_pap(self) -> bool:
        return self.standing not in (Standing.LOST, Standing.SET_ASIDE)

    def holding(self, where: Span) -> Holding:
        section = self.section
        return Holding.of(where, key=section.key, pap=section.pap, shift=self.shift, capacity=section.capacity)


class Booking(Value, frozen=True):
    """One path of a section on its own dates. Each train has a `holder` of its own. Equal holders share the path."""

    key: str
    holder: str
    days: Days


class Priority(Value, frozen=True):
    """The K values in metres × days: Network PaPs alone, all PaPs, and with feeder and outflow."""

    network: int
    pap: int
    total: int


class Contender(Value, frozen=True):
    """A request as it is ranked. `lot` is its ticket: the lowest wins."""

    holder: str
    applicant: str
    priority: Priority
    lot: str
    placed: datetime


class Verdict(Value, frozen=True):
    """How a conflict on one section ended for one request.

    `days` are the section's dates in conflict, and `rivals` the nearest in rank on the other side of the
    result. `step` names what told the request from the first of them.
    """

    key: str
    network: bool
    days: Days
    rank: int
    won: bool
    step: str
    rivals: tuple[Contender, ...]


class LinkCase(StrEnum):
    """The three cases in which several dossiers are one request (3.3)."""

    BY_DAY = "by_day"
    TRANSSHIPMENT = "transshipment"
    SPLIT = "split"

    @property
    def words(self) -> str:
        return {
            LinkCase.BY_DAY: "the origin or destination differs by running day",
            LinkCase.TRANSSHIPMENT: "the load is transshipped from one train to the other",
            LinkCase.SPLIT: "an IM has asked for the split",
        }[self]


class Link(Value, frozen=True):
    one: str
    other: str
    case: LinkCase


class Beyond(Value, frozen=True):
    """A feeder or an outflow as it counts for K. It has no `metres` if a place's position is unknown."""

    start: str
    end: str
    metres: int | None
    days: int


class Award(Value, frozen=True):
    """What pre-booking gave one dossier. `bookings` also hold the `alternative` until it is answered."""

    dossier: str
    contender: Contender
    uses: tuple[Use, ...]
    bookings: tuple[Booking, ...]
    verdicts: tuple[Verdict, ...] = ()
    alternative: tuple[Use, ...] = ()
    # The links of its whole request, and its own feeders and outflows. None if they were not kept with the award.
    links: tuple[Link, ...] = ()
    beyond: tuple[Beyond, ...] | None = None

    @property
    def tied_holders(self) -> list[str]:
        """Its own request and the rivals from which only lots tell it, if there are any."""
        rivals = [verdict.rivals[0].holder for verdict in self.verdicts if verdict.step == "lots"]
        return rivals and [self.contender.holder, *rivals]


class Figures(Value, frozen=True):
    """The indicators that are fixed at pre-booking. Capacity is in metres × days."""

    offered: int
    requested: int
    requests: int
    pre_booked: int
    in_conflict: int


class Year(Struct, omit_defaults=True):
    """A timetable year's pre-booking. The secret is shown only once `pre_booked_at` is set."""

    year: int
    secret: str
    announced_at: datetime | None = None
    pre_booked_at: datetime | None = None
    pre_booked_by: str = ""
    # The holders in the order of a physical draw, which goes before the computed lots.
    draw: tuple[str, ...] = ()
    figures: Figures | None = None
    # The pre-booked capacity is to be counted again at.
    figures_open: bool = False
    # The dossiers that have been told of the lots.
    announced_to: tuple[str, ...] = ()

    @property
    def commitment(self) -> str:
        return sha256(self.secret.encode()).hexdigest()

    def lot(self, holder: str) -> str:
        if holder in self.draw:
            return f"#{self.draw.index(holder) + 1:04}"
        return sha256(f"{self.secret}:{holder}".encode()).hexdigest()

    def opens(self, corridor: Corridor) -> datetime:
        """From here on no request can still count as placed by X-8."""
        return corridor.calendar(self.year).end("request_deadline") + GRACE

    def due(self, corridor: Corridor) -> datetime | None:
        if self.pre_booked_at:
            return corridor.calendar(self.year).end("pre_booking") if self.figures_open else None
        opens = self.opens(corridor)
        return max(opens, corridor.calendar(self.year).start("alternatives")) if self.announced_at else opens
