"""A route: the train's way on some of its days, with its legs, PaP sections and changes."""

from __future__ import annotations

from collections.abc import Iterator

from msgspec import Struct

from gateway.domain.days import NO_DAYS, Days
from gateway.domain.model.change import Change, ChangeKind
from gateway.domain.model.findings import Finding
from gateway.domain.model.leg import Leg, Statement
from gateway.domain.model.states import CHANGING
from gateway.domain.model.year import Holding, Standing, Use
from gateway.domain.path import FAR, Path, Span, Value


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
    # What PCS has said about the allocated path.
    statements: list[Statement] = []
    # The days on which PCS has yet to hear what is booked, and what it believes gone although it runs again.
    untold: Days = NO_DAYS
    restored: list[Span] = []

    @property
    def days(self) -> Days:
        """With the days that an open modification adds."""
        return Days.union([self.run.days, *(change.days_in(*CHANGING) for change in self.changes)])

    @property
    def span(self) -> Span:
        return Span(0, FAR, self.days)

    @property
    def is_domestic(self) -> bool:
        return len({at.country for at in self.run.locations}) < 2

    @property
    def is_relayed(self) -> bool:
        return any(leg.pr for leg in self.legs)

    @property
    def holdings(self) -> list[Holding]:
        return [Holding.of(use, use.start, use.end) for use in self.uses if use.standing is Standing.HELD] + self.added

    def restore(self, span: Span) -> None:
        self.untold |= span.days
        self.restored.append(span)

    def index(self, leg: Leg) -> int:
        return next(n for n, each in enumerate(self.legs) if each is leg)

    def open_changes(self, *kinds: ChangeKind) -> list[Change]:
        return [change for change in self.changes if change.is_open and (not kinds or change.kind in kinds)]

    def shares_of(self, span: Span) -> Iterator[Share]:
        """A span, divided among the sub-paths. Days that a modification has added go to the first of each stretch."""
        added = span.days - Days.union(share.days for share in self.shares)
        seen = set()
        for share in self.shares:
            own = share.days if (share.start, share.end) in seen else share.days | added
            seen.add((share.start, share.end))
            if both := span & share.on(own):
                yield Share(both.start, both.end, both.days, share.sub_path)
