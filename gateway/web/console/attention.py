"""The first page: all that needs attention, with links to the remedies, and the next deadlines."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from fastapi.responses import Response

from gateway.domain.calendar import MILESTONES, day_of
from gateway.domain.corridor import Corridor
from gateway.store import dossiers, years
from gateway.web.console.choices import year_in_preparation
from gateway.web.console.context import SignedIn
from gateway.web.console.picture import findings_of
from gateway.web.console.routing import pages
from gateway.web.console.troubles import KINDS

router = pages()

# The page takes the same time however much is wrong: it shows a few of each kind, and stops counting here.
_SHOWN = 6
_COUNTED = 999


class Milestone(NamedTuple):
    day: date
    year: int
    name: str
    words: str
    source: str


def milestones(corridor: Corridor, year: int) -> list[Milestone]:
    calendar = corridor.calendar(year)
    return sorted(Milestone(day, year, *MILESTONES[key], calendar.sources[key]) for key, day in calendar.dates.items())


def _timelines(corridor: Corridor, today: date, with_dossiers: Iterable[int]) -> list[list[Milestone]]:
    """The year in preparation, and any later one that already has requests."""
    first = year_in_preparation(today)
    return [milestones(corridor, year) for year in sorted({first, *(year for year in with_dossiers if year > first)})]


@router.get("/")
def needs_attention(ctx: SignedIn) -> Response:
    gateway = ctx.gateway
    now = gateway.now()
    with gateway.store.read() as connection:
        counts = dossiers.counts(connection)
        held_up = {
            kind: dossiers.page(connection, dossiers.Filter(attention=kind), limit=_SHOWN).dossiers
            for kind in counts.by_attention
        }
        flagged = [dossiers.get(connection, each.id) for each in held_up.get("border", ())]
        overdue = dossiers.page(connection, dossiers.Filter(overdue_at=now), limit=_SHOWN).dossiers
        overdue_count = dossiers.overdue(connection, now, most=_COUNTED + 1)
        stuck, stuck_years = dossiers.faults(connection, limit=_SHOWN), years.faults(connection)
        open_years = [year for year in years.every(connection) if not year.pre_booked_at]
    partners = gateway.messages.partners()
    return ctx.page(
        "attention",
        counts=counts,
        held_up=held_up,
        kinds=KINDS,
        untold=gateway.messages.untold_refusals(limit=_SHOWN).messages,
        first_findings={each.id: next(findings_of(each, gateway.corridor), None) for each in flagged},
        overdue=overdue,
        overdue_count=overdue_count,
        counted_up_to=_COUNTED,
        stuck=stuck,
        stuck_years=stuck_years,
        to_pre_book=[year for year in open_years if year.opens(gateway.corridor) <= now],
        partners={partner.company: partner for partner in partners},
        dead=gateway.messages.dead_letters(limit=_SHOWN).messages,
        failed=gateway.messages.failed(limit=_SHOWN),
        unanswered=gateway.messages.overdue_receipts(limit=_SHOWN).messages,
        today=day_of(now),
        timelines=_timelines(gateway.corridor, day_of(now), counts.by_year),
    )
