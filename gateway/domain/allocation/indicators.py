"""The figures of the Framework for Capacity Allocation's Annex 3, in metres × days."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from gateway.domain.allocation.links import requests_among
from gateway.domain.allocation.occupancy import Occupancy
from gateway.domain.allocation.pre_booking import in_conflict
from gateway.domain.calendar import FIRST_YEAR, LAST_YEAR, timetable_year
from gateway.domain.catalogue import Catalogue, Product
from gateway.domain.corridor import Corridor
from gateway.domain.model.claim import Claim
from gateway.domain.model.year import Award, Figures, Standing, Use

# The products whose offer is an indicator, each with the milestone at which it is taken.
PUBLISHED_AT = {Product.ANNUAL: "catalogue", Product.RESERVE: "reserve_publication"}


def offered(product: Product, year: int, catalogue: Catalogue, corridor: Corridor) -> int | None:
    """None if the catalogue is not that year's."""
    days = corridor.calendar(year).days
    ours = [(row, n) for row in catalogue if row.corridor == corridor.id and (n := len(row.days & days))]
    return sum(row.metres * row.capacity * n for row, n in ours if row.product is product) if ours else None


def published(catalogue: Catalogue, corridor: Corridor, now: datetime) -> Iterator[tuple[int, Product, int]]:
    """The catalogue's offers whose date has come, by year and product. They are kept before it is replaced."""
    years = [timetable_year(day) for row in catalogue if row.days for day in (row.days.first, row.days.last)]
    for year in range(max(min(years), FIRST_YEAR), min(max(years), LAST_YEAR) + 1) if years else ():
        for product, milestone in PUBLISHED_AT.items():
            has_come = corridor.calendar(year).start(milestone) <= now
            if has_come and (volume := offered(product, year, catalogue, corridor)) is not None:
                yield year, product, volume


def figures_of(requested: Sequence[Claim], awards: Sequence[Award], on_offer: int, corridor: Corridor) -> Figures:
    """`requested` are the claims as they stood at X-8. Linked dossiers count as one request."""
    groups = requests_among(requested, corridor)[0].values()
    wanted = [[use for claim in own for use in claim.uses if use.standing is Standing.WANTED] for own in groups]
    demand = Occupancy(corridor.catalogue)
    demand.book(use for uses in wanted for use in uses)
    return Figures(
        offered=on_offer,
        requested=_volume((use for claim in requested for use in claim.uses), corridor),
        requests=len(groups),
        pre_booked=pre_booked((use for award in awards for use in award.uses), corridor),
        in_conflict=sum(bool(in_conflict(uses, demand)) for uses in wanted),
    )


def pre_booked(uses: Iterable[Use], corridor: Corridor) -> int:
    return _volume((use for use in uses if use.standing is Standing.HELD), corridor)


def _volume(uses: Iterable[Use], corridor: Corridor) -> int:
    return sum(use.section.metres * len(use.days) for use in uses if use.section.corridor == corridor.id)
