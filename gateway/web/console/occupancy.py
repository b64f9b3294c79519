"""The catalogue's occupancy: one strip for each section, one column for each day."""

import re
from collections import defaultdict
from datetime import date

from fastapi.responses import Response

from gateway.domain.days import Days
from gateway.queries.years import Occupied
from gateway.store.dossiers import folded
from gateway.web.console.choices import Day, Pagination, Year, years
from gateway.web.console.context import SignedIn
from gateway.web.console.routing import pages

router = pages("/pre-booking")

_MOST_SECTIONS = 60


class Strip:
    """The outlines of a section's bars, in a box that is one unit wide for each day and 1 high."""

    def __init__(self, occupied: Occupied, first: date, day: date | None) -> None:
        self.section = section = occupied.section
        self._first = first
        self.paths = len(occupied.offered) * section.capacity
        self.taken = sum(map(len, occupied.taken))
        full = occupied.taken[-1] if occupied.taken else Days()
        self.offered = self._bars(occupied.offered, 1)
        self.full = self._bars(full, 1)
        self.partly = "".join(self._bars(days - full, n / section.capacity) for n, days in enumerate(occupied.taken, 1))
        self.taken_that_day = sum(day in days for days in occupied.taken) if day and day in occupied.offered else None

    def _bars(self, days: Days, height: float) -> str:
        lead = (days.first - self._first).days if days else 0
        return "".join(
            f"M{lead + run.start()} 1v-{height:.3g}H{lead + run.end()}V1z" for run in re.finditer("1+", days.bitmap)
        )


@router.get("/occupancy")
def show_occupancy(ctx: SignedIn, year: Year = None, q: str = "", day: Day = None, page: int = 1) -> Response:
    gateway, corridor = ctx.gateway, ctx.gateway.corridor
    year, choice = years(gateway, year)
    days, words = corridor.calendar(year).days, folded(q).split()

    def is_wanted(row: Occupied) -> bool:
        named = f"{row.section.pap} {corridor.place_name(row.section.start)} {corridor.place_name(row.section.end)}"
        return all(word in folded(named) for word in words)

    pagination = Pagination(list(filter(is_wanted, gateway.years.occupancy(year))), page, _MOST_SECTIONS)
    paps: dict[tuple[str, str], list[Strip]] = defaultdict(list)
    for row in pagination.rows:
        paps[row.section.pap, row.section.product].append(Strip(row, days.first, day))
    months = [(n, each) for n, each in enumerate(days) if each.day == 1]
    return ctx.page(
        "occupancy", year=year, years=choice, q=q, day=day, days=days, months=months, pagination=pagination, paps=paps
    )
