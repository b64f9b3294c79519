"""How many paths of each section are taken on each day."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from gateway.domain.allocation.overlaps import starts_passed
from gateway.domain.catalogue import Catalogue, Section
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.model.year import Booking, Use


def stack(levels: list[Days], dates: Days) -> None:
    """Count one more on these dates. Level n holds the dates that have been counted more than n times."""
    for n, level in enumerate(levels):
        if not dates:
            return
        levels[n], dates = level | dates, level & dates
    if dates:
        levels.append(dates)


class Occupancy:
    """A booking also takes the sections of its PaP that it overlaps. Bookings of one holder share a path."""

    def __init__(self, catalogue: Catalogue, bookings: Iterable[Booking] = ()) -> None:
        self._catalogue = catalogue
        self._levels: dict[str, list[Days]] = defaultdict(list)
        held: dict[tuple[str, str], Days] = {}
        for booking in bookings:
            for start, later in starts_passed(catalogue, booking.key):
                held[start, booking.holder] = held.get((start, booking.holder), NO_DAYS) | booking.days.shifted(later)
        for (start, _), dates in held.items():
            stack(self._levels[start], dates)

    def at_least(self, key: str, paths: int) -> Days:
        """The dates on which so many paths are taken, or more, anywhere on a section."""
        dates = NO_DAYS
        for start, later in starts_passed(self._catalogue, key):
            if 0 < paths <= len(levels := self._levels.get(start, ())):
                dates |= levels[paths - 1].shifted(-later)
        return dates

    def free(self, section: Section, paths: int = 1) -> Days:
        """The row's dates on which at least so many of its paths are left."""
        if paths > section.capacity:
            return NO_DAYS
        return section.days - self.at_least(section.key, section.capacity - paths + 1)

    def admits(self, uses: Sequence[Use]) -> bool:
        """Whether each has a path on all its dates. Two of them on one section and date are two trains."""
        for n, use in enumerate(uses):
            dates, section = use.dates, use.section
            # Level n has the dates on which it comes after n trains of its own.
            levels = [dates]
            for earlier in uses[:n]:
                if earlier.section.key == section.key:
                    stack(levels, earlier.dates & dates)
            for ahead, level in enumerate(levels):
                if section.capacity <= ahead or level & self.at_least(section.key, section.capacity - ahead):
                    return False
        return True

    def book(self, uses: Iterable[Use]) -> None:
        for use in uses:
            for start, later in starts_passed(self._catalogue, use.section.key):
                stack(self._levels[start], use.days.shifted(use.shift + later))
