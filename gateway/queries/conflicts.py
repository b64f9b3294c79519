"""A year's pre-booking as the staff see it: its conflicts, with the K values side by side."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime

from gateway.domain.allocation.priority import STEPS
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.model.year import Award, Verdict
from gateway.queries.years import Outcome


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


def view(outcome: Outcome, corridor: Corridor) -> PreBooking:
    year = outcome.year
    # A preview that gave away the computed lots would let the staff choose between them and a physical draw.
    drawn = bool(year.pre_booked_at or year.draw)
    tied = [award.dossier for award in outcome.tied]
    undecided = set() if drawn else set(tied)
    by_section: dict[str, list[tuple[Award, Verdict]]] = defaultdict(list)
    for award in outcome.awards:
        for verdict in award.verdicts:
            by_section[verdict.key].append((award, verdict))
    return PreBooking(
        year=year.year,
        opens=year.opens(corridor),
        runs_by_itself=max(year.opens(corridor), corridor.calendar(year.year).start("alternatives")),
        pre_booked_at=year.pre_booked_at,
        pre_booked_by=year.pre_booked_by or None,
        commitment=year.commitment,
        secret=year.secret if year.pre_booked_at else None,
        draw=list(year.draw),
        tied=sorted(tied),
        requests=len(outcome.awards),
        uncontested=sum(not award.verdicts for award in outcome.awards),
        conflicts=[_conflict(each, corridor, drawn, undecided) for each in by_section.values()],
    )


def _conflict(ranked: list[tuple[Award, Verdict]], corridor: Corridor, drawn: bool, undecided: set[str]) -> Conflict:
    first, verdict = ranked[0]
    section = next(use.section for use in first.uses if use.section.key == verdict.key)
    # Equal K values share their best rank while the lots are still to come.
    best = {award.contender.priority: verdict.rank for award, verdict in sorted(ranked, key=lambda e: -e[1].rank)}
    drawing = {award.contender.priority for award, verdict in ranked if verdict.step == "lots" and not drawn}

    def rival(award: Award, verdict: Verdict) -> Rival:
        k, waits = award.contender.priority, award.contender.priority in drawing
        instead = (use.section.pap for use in award.alternative if use.section.start == section.start)
        return Rival(
            dossier=award.dossier,
            applicant=award.contender.applicant,
            rank=best[k] if waits else verdict.rank,
            k_network=k.network / 1000,
            k_pap=k.pap / 1000,
            k_total=k.total / 1000,
            lot=award.contender.lot if drawn else None,
            result="tied" if waits else "won" if verdict.won else "lost",
            decided_by=STEPS.get("lots" if waits else verdict.step, ""),
            alternative=None if waits or award.dossier in undecided else next(instead, None),
        )

    return Conflict(
        section.pap,
        corridor.place_name(section.start),
        corridor.place_name(section.end),
        section.capacity,
        str(Days.union(verdict.days for _, verdict in ranked)),
        sorted((rival(*each) for each in ranked), key=lambda each: (each.rank, each.dossier)),
    )
