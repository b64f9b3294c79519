"""What pre-booking has left of the catalogue, to publish again or to hand back to the IMs (3.4.18)."""

from collections.abc import Callable, Iterable, Iterator

from msgspec.structs import replace

from gateway.domain.allocation.occupancy import Occupancy
from gateway.domain.catalogue import Catalogue, Product, Section
from gateway.domain.days import Days
from gateway.domain.model.year import Booking

_IN_ORDER = list(Product)


def republished(
    rows: Iterable[Section], product: Product, days: Days, catalogue: Catalogue, free_on: Callable[[Section, int], Days]
) -> Iterator[Section]:
    """Rows of `product` for the free dates that it does not offer yet. They can be added to the catalogue.

    Each keeps its whole capacity, because the bookings of its section go on counting against it.
    """
    offered = _offered_as(catalogue, [product])
    added: dict[str, Days] = {}
    # Where a late and an annual row offer the same day, the late one is the newer.
    for row in sorted(rows, key=lambda row: row.product is Product.ANNUAL):
        before = added.get(row.key, Days())
        if free := (free_on(row, 1) & days) - offered.at_least(row.key, 1) - before:
            added[row.key] = before | free
            yield replace(row, product=product, days=free)


def handed_back(
    rows: Iterable[Section], product: Product, days: Days, catalogue: Catalogue, free_on: Callable[[Section, int], Days]
) -> Iterator[Section]:
    """A row for each number of free paths, without the dates that are on offer again after `product`."""
    kept = _offered_as(catalogue, _IN_ORDER[_IN_ORDER.index(product) + 1 :])
    for row in rows:
        free = (free_on(row, 1) & days) - kept.at_least(row.key, 1)
        paths = 1
        while free:
            more = free & free_on(row, paths + 1)
            if exactly := free - more:
                yield replace(row, days=exactly, capacity=paths)
            free, paths = more, paths + 1


def _offered_as(catalogue: Catalogue, products: list[Product]) -> Occupancy:
    """These products' rows as if they were booked, so that one counts for every section that it overlaps."""
    rows = (row for row in catalogue if row.product in products and row.capacity)
    return Occupancy(catalogue, (Booking(row.key, "", row.days) for row in rows))
