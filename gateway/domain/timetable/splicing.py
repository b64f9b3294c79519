"""Cutting a run at a location and joining it again."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from gateway.domain.corridor import Corridor
from gateway.domain.path import ARRIVALS, DEPARTURES, HANDOVER_TYPES, Location, Path, Span
from gateway.domain.timetable.visits import one_visit, same_place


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


def between(path: Path, start: float, end: float) -> Path | None:
    """What of a path lies between two positions, with the train that runs there. None if that is no hop."""
    inside = [n for n, at in enumerate(path.locations) if start <= at.position <= end]
    if len(inside) < 2:
        return None
    if len(inside) == len(path.locations):
        return path
    at = piece(path, inside[0], inside[-1])
    at[0], at[-1] = replace(at[0], train=path.train_at(inside[0])), replace(at[-1], train=None)
    return replace(path, locations=tuple(at))


def within(path: Path, span: Span) -> Path | None:
    days = path.days & span.days
    return between(path.on(days), span.start, span.end) if days else None


def outside(path: Path, spans: Iterable[Span]) -> list[Path]:
    """The paths that remain when these spans are taken out."""
    return [rest for span in path.span.without(spans) if (rest := within(path, span))]


def joined(earlier: Location, later: Location) -> Location:
    """One location from two statements of it: the arrival of the first, the departure of the second."""
    arrivals = _only(earlier, ARRIVALS).timings or _only(later, ARRIVALS).timings
    departures = _only(later, DEPARTURES).timings or _only(earlier, DEPARTURES).timings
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
            locations[-1:] = joined(locations[-1], each[0]), *each[1:]
        else:
            locations += each
    return tuple(locations)


def without_restatements(path: Path) -> Path:
    """A message may state one stop twice in a row. Two calls at one place stay two stops."""
    locations: list[Location] = []
    for at in path.locations:
        if locations and one_visit(locations[-1], at):
            locations[-1] = joined(locations[-1], at)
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
