"""A route: the train's way on some of its days, with its legs, PaP sections and changes."""

from __future__ import annotations

from collections.abc import Iterator

from msgspec import Struct

from gateway.domain.days import NO_DAYS, Days
from gateway.domain.model.change import Change, ChangeKind, LegChange
from gateway.domain.model.findings import Finding
from gateway.domain.model.leg import Leg, Statement
from gateway.domain.model.states import CHANGING, DayState
from gateway.domain.model.year import Holding, Standing, Use
from gateway.domain.path import Path
from gateway.domain.spans import Span, Value, anywhere, days_of


class Share(Span, frozen=True):
    """The part of a route that one sub-path, by index, has asked for."""

    sub_path: int


class Proposal(Value, frozen=True):
    """A correction or an alternative PaP: the run and its PaP sections as they would be."""

    run: Path
    uses: tuple[Use, ...]


class Route(Struct, omit_defaults=True, kw_only=True):
    """No reference day is in two routes of a dossier. `run` and every offer are on the reference calendar.

    Where the sub-paths of one RO differ by day, each set of days that run alike is a Route of its own.
    """

    run: Path
    shares: list[Share]
    # The index of PathPlanningReferenceLocation; the origin if the run does not pass it.
    construction_start: int = 0
    # It is not the one-stop shop's business, and goes to the IMs without a PaP.
    forwarded: bool = False
    # One reason for that is that it stays in one country, which a linked dossier can mend.
    lacks_border: bool = False
    uses: list[Use] = []
    legs: list[Leg] = []
    proposal: Proposal | None = None
    findings: list[Finding] = []
    # The days that an IM cannot build while others can be offered.
    impossible: Days = NO_DAYS

    changes: list[Change] = []
    # PaP sections that modifications have taken.
    added: list[Holding] = []
    # What an IM has taken back is sold to nobody, whatever becomes of the train.
    taken_back: list[Holding] = []
    # What the applicants have asked for since allocation.
    statements: list[Statement] = []

    @property
    def days(self) -> Days:
        """With the days that an open modification adds."""
        return self.run.days | self.days_in(*CHANGING)

    @property
    def all_days(self) -> Days:
        """With the days of every change that there has been."""
        return self.run.days | days_of(change.span for change in self.changes)

    def days_in(self, *states: DayState) -> Days:
        """Return the days on which any change is in one of these states."""
        return Days.union(change.days_in(*states) for change in self.changes)

    @property
    def span(self) -> Span:
        return anywhere(self.days)

    @property
    def is_domestic(self) -> bool:
        first, last = self.run.origin.country, self.run.destination.country
        return first == last and all(at.country == first for at in self.run.locations)

    @property
    def is_relayed(self) -> bool:
        return any(leg.pr for leg in self.legs)

    @property
    def holdings(self) -> list[Holding]:
        return [use.holding(use.span) for use in self.uses if use.standing is Standing.HELD] + self.added

    def leg_of(self, each: Statement | LegChange) -> Leg:
        return self.legs[each.leg]

    def im_of(self, each: Statement | LegChange) -> str:
        return self.legs[each.leg].im

    def parts_of(self, leg: Leg, *kinds: ChangeKind) -> list[tuple[Change, LegChange]]:
        """Return a leg's parts in the changes of these kinds, or of any, open or not, the newest first."""
        own = (change for change in reversed(self.changes) if not kinds or change.kind in kinds)
        return [(change, part) for change in own for part in change.parts if part.leg == leg.number]

    def paths_of(self, leg: Leg) -> list[Statement]:
        """Return all that a leg's IM has offered or booked, for the request or for a change."""
        offers = (offer for _, part in reversed(self.parts_of(leg)) for offer in part.offers)
        return [*leg.offers, *(leg.booked or ()), *offers]

    def open_changes(self, *kinds: ChangeKind) -> list[Change]:
        return [change for change in self.changes if change.is_open and (not kinds or change.kind in kinds)]

    def shares_of(self, span: Span) -> Iterator[Share]:
        """A span, divided among the sub-paths. Days that a modification has added go to the first of each stretch."""
        added = span.days - days_of(self.shares)
        seen = set()
        for share in self.shares:
            own = share.days if (share.start, share.end) in seen else share.days | added
            seen.add((share.start, share.end))
            if both := share.on(own) & span:
                yield both
