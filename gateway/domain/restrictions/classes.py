"""Which publications list a restriction (CID Part 4, 4.5), and RNE's class of it."""

from collections.abc import Iterable
from datetime import date

from dateutil.relativedelta import relativedelta

from gateway.domain.calendar import Calendar
from gateway.domain.restrictions.restriction import DISTURBANCE_AHEAD, Impact, Restriction
from gateway.domain.spans import Value


class Overview(Value, frozen=True):
    """One publication. It lists continuous closures over `closure_hours`, and all else over `days` in a row."""

    months_before: int
    closure_hours: int
    days: int

    @property
    def name(self) -> str:
        return f"X-{self.months_before}"

    def due(self, calendar: Calendar) -> date:
        return calendar.dates["timetable_change"] - relativedelta(months=self.months_before)

    def lists(self, restriction: Restriction) -> bool:
        schedule, zone = restriction.schedule, restriction.zone
        if restriction.cancelled or restriction.disturbance:
            return False
        if restriction.closure and not schedule.shift:
            return schedule.longest_hours(zone) > self.closure_hours
        return schedule.days_in_a_row(zone) > self.days


OVERVIEWS = (Overview(17, 72, 30), Overview(12, 24, 14), Overview(5, 24, 14))

# The class, its range of days in a row, and the share of traffic that must be exceeded. The first that fits counts.
_CLASSES = (
    (Impact.MAJOR, 30, None, 50),
    (Impact.HIGH, 7, None, 30),
    (Impact.MEDIUM, 0, 7, 50),
    (Impact.MINOR, 0, None, 10),
)


def publications(restriction: Restriction, overviews: Iterable[Overview]) -> list[str]:
    return [overview.name for overview in overviews if overview.lists(restriction)]


def impact(restriction: Restriction) -> Impact:
    """Its IM's own word goes first. A closure affects all traffic unless it says otherwise."""
    if restriction.stated_impact is not Impact.UNCLASSIFIED:
        return restriction.stated_impact
    days, percent = restriction.schedule.days_in_a_row(restriction.zone), restriction.traffic_percent
    if restriction.is_open_disturbance:
        days = DISTURBANCE_AHEAD.days
    if percent is None:
        percent = 100 * restriction.closure
    fitting = (name for name, over, most, share in _CLASSES if over < days <= (most or days) and percent > share)
    return next(fitting, Impact.UNCLASSIFIED)
