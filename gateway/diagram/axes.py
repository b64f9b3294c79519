"""Where a place lies down the diagram, and an instant across it."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import accumulate, pairwise
from zoneinfo import ZoneInfo

from gateway.diagram.journey import Journey, Stretch
from gateway.domain.path import Path
from gateway.domain.timetable.visits import matched
from gateway.domain.zones import instant

_HEIGHT, _LEAST_FOR_A_LEG = 400, 38
# A border has no length, but it gets room for its verdict.
BORDER_HEIGHT = 46
_METRES_A_SECOND = 16
_QUARTER = 15
_STEPS_IN_MINUTES = (15, 30, 60, 120, 180, 240, 360, 720, 1440)
_LEAST_BETWEEN_TICKS = 54


class Distance:
    """Lengths are the catalogue's, else as the crow flies, else estimated from the running time."""

    def __init__(self, journey: Journey, top: float) -> None:
        self._journey = journey
        self._at: dict[int, list[float]] = {}
        hops = {each.leg.start: self._hops(each) for each in journey.stretches}
        total = sum(map(sum, hops.values()))
        self.top = self.bottom = top
        for stretch, crossing in zip(journey.stretches, [*journey.crossings, None], strict=True):
            metres = hops[stretch.leg.start]
            scale = max(_HEIGHT / total, _LEAST_FOR_A_LEG / sum(metres))
            self._at[stretch.leg.start] = list(accumulate((each * scale for each in metres), initial=self.bottom))
            self.bottom = self.span(stretch)[1] + (BORDER_HEIGHT if crossing and crossing.is_marked else 0)

    def _hops(self, stretch: Stretch) -> list[float]:
        corridor, hops = self._journey.corridor, []
        for one, other in pairwise(stretch.requested.locations):
            rows = corridor.catalogue.between(one.place, other.place)
            seconds = 0 if one.left is None or other.reached is None else other.reached - one.left
            known = rows[0].metres if rows else corridor.crow_flies(one.place, other.place)
            hops.append(float(known or max(seconds, 600) * _METRES_A_SECOND))
        return hops

    def span(self, stretch: Stretch) -> tuple[float, float]:
        at = self._at[stretch.leg.start]
        return at[0], at[-1]

    def along(self, stretch: Stretch, path: Path) -> list[float]:
        """For each location of a path. Those that the request does not name lie between its neighbours by time."""
        heights = self._at[stretch.leg.start]
        found = enumerate(matched(path.locations, stretch.requested.locations, whole=True))
        known = {0: heights[0], len(path.locations) - 1: heights[-1]} | {
            n: heights[i] for n, i in found if i is not None
        }
        result = []
        for one, other in pairwise(sorted(known)):
            result += [known[one] + (known[other] - known[one]) * share for share in _shares(path, one, other)]
        return [*result, known[len(path.locations) - 1]]


def _shares(path: Path, one: int, other: int) -> list[float]:
    times = [path.locations[one].left, *(at.reached for at in path.locations[one + 1 : other + 1])]
    stated = [time for time in times if time is not None]
    if len(stated) == len(times) and stated == sorted(stated) and stated[-1] > stated[0]:
        return [(time - stated[0]) / (stated[-1] - stated[0]) for time in stated[:-1]]
    return [n / (other - one) for n in range(other - one)]


class Time:
    """Real time, so that a change of zone or of the clocks does not bend the line."""

    def __init__(self, journey: Journey, left: float, right: float) -> None:
        self._day = journey.day
        self.left, self.right = left, right
        instants = [
            instant(at.place, journey.day, seconds)
            for stretch in journey.stretches
            for path in (stretch.requested, stretch.path)
            for at in path.locations
            for seconds in (at.arrival, at.departure)
            if seconds is not None
        ] or [instant(journey.route.run.origin.place, journey.day, 12 * 3600)]
        margin = max((max(instants) - min(instants)) / 25, timedelta(minutes=10))
        self._first, self._last = min(instants) - margin, max(instants) + margin

    def of(self, moment: datetime) -> float:
        return self.left + (self.right - self.left) * ((moment - self._first) / (self._last - self._first))

    def at(self, place: str, seconds: int) -> float:
        return self.of(instant(place, self._day, seconds))

    def ticks(self, zone: ZoneInfo) -> Iterator[datetime]:
        """The instants at which the clocks of a zone show a round time."""
        minutes = (self._last - self._first) // timedelta(minutes=1)
        most = int(self.right - self.left) // _LEAST_BETWEEN_TICKS
        step = next((each for each in _STEPS_IN_MINUTES if minutes / each <= most), _STEPS_IN_MINUTES[-1])
        every_days = minutes // (step * most + 1) + 1
        first = int(self._first.timestamp()) // 60 // _QUARTER + 1
        for quarter in range(first, int(self._last.timestamp()) // 60 // _QUARTER + 1):
            moment = datetime.fromtimestamp(quarter * _QUARTER * 60, UTC)
            local = moment.astimezone(zone)
            if (local.hour * 60 + local.minute) % step == 0 and local.toordinal() % every_days == 0:
                yield moment
