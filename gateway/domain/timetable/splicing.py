"""Joining pieces of a run at their common stops."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from gateway.domain.corridor import Corridor
from gateway.domain.path import ARRIVALS, DEPARTURES, HANDOVER_TYPES, Location, Path
from gateway.domain.timetable.visits import one_visit, same_place


def _one_stop(earlier: Location, later: Location) -> Location:
    """One location from two statements of it: the arrival of the first, the departure of the second."""
    arrivals = earlier.only(ARRIVALS).timings or later.only(ARRIVALS).timings
    departures = later.only(DEPARTURES).timings or earlier.only(DEPARTURES).timings
    source = later if later.carried else earlier
    return replace(
        later,
        timings=tuple(dict.fromkeys(arrivals + departures)),
        name=later.name or earlier.name,
        pap=later.pap or earlier.pap,
        train=later.train or earlier.train,
        carried=source.carried,
        track=source.track,
        train_number=source.train_number,
        activities=source.activities,
        parameters=tuple(dict.fromkeys(earlier.parameters * (earlier.im == later.im) + later.parameters)),
    )


def spliced(pieces: Iterable[Sequence[Location]]) -> tuple[Location, ...]:
    """The pieces end to end. Where one ends at the place at which the next starts, that is one stop."""
    locations: list[Location] = []
    for each in pieces:
        if each and locations and same_place(locations[-1], each[0]):
            locations[-1:] = _one_stop(locations[-1], each[0]), *each[1:]
        else:
            locations += each
    return tuple(locations)


def without_restatements(path: Path) -> Path:
    """A message may state one stop twice in a row. Two calls at one place stay two stops."""
    locations: list[Location] = []
    for at in path.locations:
        if locations and one_visit(locations[-1], at):
            locations[-1] = _one_stop(locations[-1], at)
        else:
            locations.append(at)
    return path if len(locations) == len(path.locations) else replace(path, locations=tuple(locations))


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
