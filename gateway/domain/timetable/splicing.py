"""Cutting a run at a location and joining it again."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from gateway.domain.corridor import Corridor
from gateway.domain.path import ARRIVALS, DEPARTURES, HANDOVER_TYPES, Location, Path


def _only(location: Location, qualifiers: tuple[str, ...]) -> Location:
    return replace(location, timings=tuple(each for each in location.timings if each.qualifier in qualifiers))


def piece(run: Path, start: int, end: int) -> list[Location]:
    """The locations between two indexes. The arrival at a cut stays before it, and the departure after it."""
    locations = list(run.locations[start : end + 1])
    if start > 0:
        locations[0] = _only(locations[0], DEPARTURES)
    if end < len(run.locations) - 1:
        locations[-1] = _only(locations[-1], ARRIVALS)
    return locations


def between(path: Path, run: Path, start: int, end: int) -> Path:
    """What of a path lies between two of the run's locations. An end that it does not pass cuts nothing off."""
    places, first, last = path.places, run.locations[start].place, run.locations[end].place
    begins = places.index(first) if first in places[:-1] else 0
    ends = len(places) - 1 - places[::-1].index(last) if last in places[begins + 1 :] else len(places) - 1
    return replace(path, locations=tuple(piece(path, begins, ends)))


def joined(earlier: Location, later: Location) -> Location:
    """One location from two statements of it: the arrival of the first, the departure of the second."""
    arrivals = _only(earlier, ARRIVALS).timings or _only(later, ARRIVALS).timings
    departures = _only(later, DEPARTURES).timings or _only(earlier, DEPARTURES).timings
    return replace(
        later,
        timings=tuple(dict.fromkeys(arrivals + departures)),
        name=later.name or earlier.name,
        pap=later.pap or earlier.pap,
        train=later.train or earlier.train,
        carried=later.carried or earlier.carried,
        parameters=tuple(dict.fromkeys(earlier.parameters * (earlier.im == later.im) + later.parameters)),
    )


def spliced(pieces: Iterable[Sequence[Location]]) -> tuple[Location, ...]:
    """The pieces end to end. A place stated twice in a row becomes one location."""
    locations: list[Location] = []
    for each in pieces:
        for location in each:
            if locations and locations[-1].place == location.place:
                locations[-1] = joined(locations[-1], location)
            else:
                locations.append(location)
    return tuple(locations)


def is_border_hop(one: Location, other: Location, corridor: Corridor) -> bool:
    """Whether the hop lies between the two points of a border, and so belongs to no leg."""
    if corridor.ims:
        return corridor.border(one.place, other.place) is not None
    return (
        one.country != other.country
        and not HANDOVER_TYPES.isdisjoint(one.types)
        and not HANDOVER_TYPES.isdisjoint(other.types)
        and one.departure is None
        and other.arrival is None
    )


def border_hops(run: Path, corridor: Corridor) -> set[int]:
    at = run.locations
    return {hop for hop in range(len(at) - 1) if is_border_hop(at[hop], at[hop + 1], corridor)}


def time_near(run: Path, index: int) -> int:
    """When the train leaves a location; where that is not stated, the nearest time that is."""
    at = run.locations
    order = (*range(index, -1, -1), *range(index + 1, len(at)))
    return next((time for n in order if (time := at[n].left) is not None), 0)
