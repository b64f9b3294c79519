"""The figures of the Framework for Capacity Allocation's Annex 3, in metres × days."""

from collections.abc import Iterable, Sequence

from gateway.domain.catalogue import Product
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.model.year import Award, Figures, Standing


def offered(product: Product, year: int, corridor: Corridor) -> int:
    days = corridor.calendar(year).days
    ours = (row for row in corridor.catalogue if row.product is product and row.corridor == corridor.id)
    return sum(row.metres * row.capacity * len(row.days & days) for row in ours)


def figures_of(awards: Sequence[Award], year: int, corridor: Corridor) -> Figures:
    """Linked dossiers count as one request, and only this corridor's sections count."""
    return Figures(
        offered=offered(Product.ANNUAL, year, corridor),
        requested=_capacity(awards, set(Standing), corridor),
        requests=len({award.contender.holder for award in awards}),
        pre_booked=_capacity(awards, {Standing.HELD}, corridor),
        in_conflict=len({award.contender.holder for award in awards if award.verdicts}),
    )


def _capacity(awards: Iterable[Award], standings: set[Standing], corridor: Corridor) -> int:
    dates: dict[tuple[str, str, int], Days] = {}
    for award in awards:
        for use in award.uses:
            if use.standing in standings and use.section.corridor == corridor.id:
                key = award.contender.holder, use.section.key, use.section.metres
                dates[key] = dates.get(key, Days()) | use.dates
    return sum(metres * len(days) for (_, _, metres), days in dates.items())
