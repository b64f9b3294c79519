"""Restrictions: the corridor by place and week, the list, and each one with what it hits."""

import re
from collections.abc import Sequence
from datetime import date

from fastapi.responses import Response

from gateway.domain.calendar import day_of, timetable_year
from gateway.domain.days import Days
from gateway.domain.restrictions import coordination
from gateway.queries import works_map
from gateway.queries.reports import Format
from gateway.store.dossiers import folded
from gateway.web.console import rendering
from gateway.web.console.choices import Pagination, Year, years
from gateway.web.console.context import SignedIn
from gateway.web.console.routing import pages

router = pages("/restrictions")


@router.get("")
def show_corridor(
    ctx: SignedIn, year: Year = None, q: str = "", publication: str = "", page: int = 1, format: Format | None = None
) -> Response:
    gateway, corridor, now = ctx.gateway, ctx.gateway.corridor, ctx.gateway.now()
    queries = gateway.operations.restrictions
    year, choice = years(gateway, year)
    if format:
        name = "-".join(filter(None, ("restrictions", str(year), publication)))
        return rendering.download(queries.as_file(format, year, publication), format.media_type, f"{name}.{format}")
    days, words = corridor.calendar(year).days, folded(q).split()
    chosen = [
        each
        for each in queries.listed(year, publication)
        if all(word in folded(f"{each.id} {each.where(corridor)} {each.description}") for word in words)
    ]
    closures, pagination = coordination.closures(chosen, days, now), Pagination(chosen, page, 25)
    every = queries.listed()
    others = {timetable_year(day_of(each.schedule.begins)) for each in every}
    return ctx.page(
        "restrictions",
        year=year,
        years=sorted({*choice, *others}),
        q=q,
        publication=publication,
        overviews={each.name: f"{each.name}, due {each.due(corridor.calendar(year))}" for each in queries.overviews},
        days=days,
        weeks=[(n, day) for n, day in enumerate(days) if day.weekday() == 0],
        months=[(n, day) for n, day in enumerate(days) if day.day == 1],
        stretches=works_map.stretches(gateway.operations.traffic.snapshot().layout, chosen, days, now)
        if chosen
        else [],
        bars=lambda dates: _bars(dates, days.first),
        closed=coordination.closed_days(closures),
        chances=coordination.chances(closures, 8),
        not_placed=queries.not_placed(chosen) if chosen else [],
        disturbances=[each for each in every if each.disturbance and each.holds_at(now)],
        pagination=pagination,
        views=list(queries.views(pagination.rows)),
    )


def _bars(dates: Days, first: date) -> Sequence[tuple[int, int]]:
    """The offset and the length of each unbroken row of dates."""
    lead = (dates.first - first).days if dates else 0
    return [(lead + row.start(), len(row[0])) for row in re.finditer("1+", dates.bitmap)]


@router.get("/{name}")
def show_restriction(ctx: SignedIn, name: str, page: int = 1) -> Response:
    queries = ctx.gateway.operations.restrictions
    restriction = queries.get(name)
    view = next(queries.views([restriction]))
    return ctx.page(
        "restriction",
        view=view,
        holds_now=restriction.holds_at(ctx.gateway.now()),
        pagination=Pagination(queries.hits(restriction), page, 50),
        trains=queries.trains(restriction),
        sections=[(each, Days.of(each.dates)) for each in view.sections],
    )
