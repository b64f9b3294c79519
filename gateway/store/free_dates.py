"""The free dates of sections, for a reader that may ask about thousands of them."""

from collections import defaultdict
from collections.abc import Collection
from functools import cache

from sqlalchemy import Connection, select

from gateway.domain.allocation.occupancy import Occupancy
from gateway.domain.catalogue import Catalogue, Section
from gateway.domain.days import Days
from gateway.domain.model.year import Booking
from gateway.store.tables import bookings


class FreeDates:
    """The ledger is read at once. A PaP's bookings are decoded only when one of its sections is asked about."""

    def __init__(self, connection: Connection, catalogue: Catalogue, years: Collection[int]) -> None:
        self._catalogue = catalogue
        self._stored: dict[str, list[tuple[str, str, str]]] = defaultdict(list)
        query = select(bookings.c.key, bookings.c.holder, bookings.c.days).where(bookings.c.year.in_(years))
        for key, holder, days in connection.execute(query).all():
            self._stored[key.rpartition("/")[0]].append((key, holder, days))
        self._days = cache(Days.from_text)
        self._taken = cache(self._occupancy)

    def __call__(self, section: Section, paths: int = 1) -> Days:
        return self._taken(section.pap).free(section, paths)

    def _occupancy(self, pap: str) -> Occupancy:
        held = (Booking(key, holder, self._days(days)) for key, holder, days in self._stored[pap])
        return Occupancy(self._catalogue, held)
