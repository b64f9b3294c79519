"""How many paths of each section are taken on each day."""

from collections import defaultdict
from collections.abc import Iterable

from gateway.domain.days import NO_DAYS, Days
from gateway.domain.model.year import Booking, Use


class Occupancy:
    def __init__(self, bookings: Iterable[Booking] = ()) -> None:
        # Level n holds the days on which more than n paths are taken.
        self._levels: dict[str, list[Days]] = defaultdict(list)
        self._held: dict[tuple[str, str], Days] = {}
        for booking in bookings:
            self.take(booking.key, booking.holder, booking.days)

    def take(self, key: str, holder: str, dates: Days) -> None:
        held = self._held.get((key, holder), NO_DAYS)
        self._held[key, holder] = held | dates
        carry, levels = dates - held, self._levels[key]
        for n, level in enumerate(levels):
            if not carry:
                return
            levels[n], carry = level | carry, level & carry
        if carry:
            levels.append(carry)

    def at_least(self, key: str, paths: int) -> Days:
        """The dates on which so many paths of a section are taken, or more."""
        levels = self._levels.get(key, ())
        return levels[paths - 1] if 0 < paths <= len(levels) else NO_DAYS

    def blocked(self, use: Use, holder: str) -> Days:
        """The section's dates on which no path is left for this use."""
        key, capacity = use.section.key, use.section.capacity
        full = use.dates & self.at_least(key, capacity) if capacity else use.dates
        return full and full - self._held.get((key, holder), NO_DAYS)

    def admits(self, uses: Iterable[Use], holder: str) -> bool:
        return not any(self.blocked(use, holder) for use in uses)

    def book(self, uses: Iterable[Use], holder: str) -> None:
        for use in uses:
            self.take(use.section.key, holder, use.dates)
