"""A year's pre-booking as the staff see it: its conflicts, with the K values side by side."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

from msgspec import Struct, json

from gateway.domain.allocation.priority import STEPS
from gateway.domain.catalogue import Section
from gateway.domain.corridor import Corridor
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.model.year import Award, Contender, Verdict, Year
from gateway.queries.reports import json_pieces
from gateway.queries.years import Outcome, YearQueries


@dataclass(frozen=True, slots=True)
class Rival:
    """K values are in km × days. `lot` is shown once the draw has taken place."""

    dossier: str
    applicant: str
    rank: int
    k_network: float
    k_pap: float
    k_total: float
    lot: str | None
    result: str
    decided_by: str
    alternative: str | None


@dataclass(frozen=True)
class Conflict:
    pap: str
    origin: str
    destination: str
    capacity: int
    days: str
    requests: list[Rival]


@dataclass(frozen=True)
class PreBooking:
    """A preview until `pre_booked_at` is set. `commitment` is the SHA-256 of the `secret`, which is shown after."""

    year: int
    opens: datetime
    runs_by_itself: datetime
    pre_booked_at: datetime | None
    pre_booked_by: str | None
    commitment: str
    secret: str | None
    draw: list[str]
    tied: list[str]
    requests: int
    uncontested: int
    conflicts: list[Conflict]


class _Place(Struct, gc=False):
    """One request's place in one conflict. It is all that the view keeps of an award."""

    dossier: str
    contender: Contender
    rank: int
    won: bool
    step: str
    alternative: str | None


@dataclass
class _Contested:
    section: Section
    days: Days = NO_DAYS
    places: list[_Place] = field(default_factory=list)


class Streamed(NamedTuple):
    """A view whose conflicts are made as they are read. Those of a large year are tens of megabytes."""

    without_conflicts: PreBooking
    conflicts: Iterator[Conflict]

    def whole(self) -> PreBooking:
        return replace(self.without_conflicts, conflicts=list(self.conflicts))

    def as_json(self) -> Iterator[bytes]:
        yield json.encode(self.without_conflicts).removesuffix(b"[]}")
        yield from json_pieces(self.conflicts)
        yield b"}"


def view(outcome: Outcome, corridor: Corridor) -> PreBooking:
    return streamed(outcome.year, outcome.awards, corridor).whole()


def of_year(years: YearQueries, number: int, corridor: Corridor) -> Streamed:
    """The view of the year's outcome, made without holding all its awards."""
    year = years.get(number)
    return streamed(year, years.awards(year), corridor)


def streamed(year: Year, awards: Iterable[Award], corridor: Corridor) -> Streamed:
    by_section: dict[str, _Contested] = {}
    holders: dict[str, str] = {}
    tied_holders: set[str] = set()
    uncontested = 0
    for award in awards:
        holders[award.dossier] = award.contender.holder
        tied_holders.update(award.tied_holders)
        uncontested += not award.verdicts
        for verdict in award.verdicts:
            _enter(award, verdict, by_section)
    tied = {dossier for dossier, holder in holders.items() if holder in tied_holders}
    # A preview that gave away the computed lots would let the staff choose between them and a physical draw.
    drawn = bool(year.pre_booked_at or year.draw)
    undecided = set() if drawn else tied
    head = PreBooking(
        year=year.year,
        opens=year.opens(corridor),
        runs_by_itself=max(year.opens(corridor), corridor.calendar(year.year).start("alternatives")),
        pre_booked_at=year.pre_booked_at,
        pre_booked_by=year.pre_booked_by or None,
        commitment=year.commitment,
        secret=year.secret if year.pre_booked_at else None,
        draw=list(year.draw),
        tied=sorted(tied),
        requests=len(holders),
        uncontested=uncontested,
        conflicts=[],
    )
    return Streamed(head, (_conflict(each, corridor, drawn, undecided) for each in by_section.values()))


def _enter(award: Award, verdict: Verdict, by_section: dict[str, _Contested]) -> None:
    if not (contested := by_section.get(verdict.key)):
        section = next(use.section for use in award.uses if use.section.key == verdict.key)
        contested = by_section[verdict.key] = _Contested(section)
    instead = (use.section.pap for use in award.alternative if use.section.start == contested.section.start)
    place = _Place(award.dossier, award.contender, verdict.rank, verdict.won, verdict.step, next(instead, None))
    contested.days |= verdict.days
    contested.places.append(place)


def _conflict(contested: _Contested, corridor: Corridor, drawn: bool, undecided: set[str]) -> Conflict:
    section, places = contested.section, contested.places
    # Equal K values share their best rank while the lots are still to come.
    best = {place.contender.priority: place.rank for place in sorted(places, key=lambda place: -place.rank)}
    drawing = {place.contender.priority for place in places if place.step == "lots" and not drawn}

    def rival(place: _Place) -> Rival:
        k, waits = place.contender.priority, place.contender.priority in drawing
        return Rival(
            dossier=place.dossier,
            applicant=place.contender.applicant,
            rank=best[k] if waits else place.rank,
            k_network=k.network / 1000,
            k_pap=k.pap / 1000,
            k_total=k.total / 1000,
            lot=place.contender.lot if drawn else None,
            result="tied" if waits else "won" if place.won else "lost",
            decided_by=STEPS.get("lots" if waits else place.step, ""),
            alternative=None if waits or place.dossier in undecided else place.alternative,
        )

    return Conflict(
        section.pap,
        corridor.place_name(section.start),
        corridor.place_name(section.end),
        section.capacity,
        str(contested.days),
        sorted(map(rival, places), key=lambda each: (each.rank, each.dossier)),
    )
