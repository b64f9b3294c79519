"""Chaining a request's sub-paths, day by day, into the runs of its routes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from msgspec.structs import replace

from gateway.domain.corridor import Corridor
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.model.request import SubPath
from gateway.domain.model.route import Route, Share
from gateway.domain.path import Location, Path
from gateway.domain.timetable.splicing import is_border_hop, spliced
from gateway.domain.timetable.visits import matched, same_place

_NAMED = 5


class Missing(NamedTuple):
    text: str
    stretch: str = ""


class Assembly(NamedTuple):
    """The routes of a whole request. Otherwise none, and what is `missing` or does not fit, each with PRs and days."""

    routes: list[Route]
    missing: list[Missing]

    @property
    def stretch(self) -> str:
        """Such as "Forbach to Hendaye", if one section is all that is missing."""
        return self.missing[0].stretch if len(self.missing) == 1 else ""

    @property
    def lack(self) -> str:
        more = len(self.missing) - _NAMED
        return "; ".join(each.text for each in self.missing[:_NAMED]) + (f"; and {more} more" if more > 0 else "")


class _Stretch(NamedTuple):
    """The sub-paths of a route that have the same two ends, by index, and all their days."""

    sub_paths: list[int]
    sample: SubPath
    days: Days


def whole_routes(
    sub_paths: Sequence[SubPath], outlines: Mapping[str, Path], corridor: Corridor, first: int = 0
) -> list[Route]:
    """Return the routes of the sub-paths from the index `first` on, or none while anything is missing."""
    own = sub_paths[first:]
    # Mostly a count of the trains that start and end tells that at once.
    ends = {key: len(outlines[key].locations) - 1 for key in {each.outline for each in own}}
    starting = sum(len(each.path.days) for each in own if not each.first)
    ending = sum(len(each.path.days) for each in own if each.last == ends[each.outline])
    is_whole = min(starting, ending) >= sum(len(outlines[key].days) for key in ends)
    return assemble(sub_paths, outlines, corridor, first).routes if is_whole else []


def assemble(
    sub_paths: Sequence[SubPath], outlines: Mapping[str, Path], corridor: Corridor, first: int = 0
) -> Assembly:
    by_outline: dict[str, list[int]] = defaultdict(list)
    for n, each in enumerate(sub_paths[first:], first):
        by_outline[each.outline].append(n)
    days = [outlines[key].days for key in by_outline]
    are_disjoint = sum(map(len, days)) == len(Days.union(days))
    missing = [
        Missing(f"one TrainInformation for {both}, on which {sub_paths[a[0]].name} and {sub_paths[b[0]].name} differ")
        for (one, a), (other, b) in (() if are_disjoint else combinations(by_outline.items(), 2))
        if (both := outlines[one].days & outlines[other].days)
    ]
    chains: list[tuple[Days, list[_Stretch]]] = []
    for key, numbers in by_outline.items():
        stretches = _stretches(sub_paths, numbers, missing)
        chains += _chains(_Walk(sub_paths, outlines[key], stretches, corridor, missing), outlines[key].days, [])
    if missing:
        return Assembly([], missing)
    routes = [route for days, chain in chains for route in _routes(sub_paths, days, chain)]
    return Assembly(sorted(routes, key=lambda route: route.run.days.first), [])


def _stretches(sub_paths: Sequence[SubPath], numbers: list[int], missing: list[Missing]) -> list[_Stretch]:
    by_ends: dict[object, list[int]] = defaultdict(list)
    for n in numbers:
        each = sub_paths[n]
        by_ends[each.first, each.last, each.path.origin.place, each.path.destination.place].append(n)
    found = []
    for alike in by_ends.values():
        days = NO_DAYS
        for n in alike:
            if both := days & sub_paths[n].path.days:
                missing.append(_twice(sub_paths, alike, both))
            days |= sub_paths[n].path.days
        found.append(_Stretch(alike, sub_paths[alike[0]], days))
    return sorted(found, key=lambda each: each.sample.first or 0)


def _twice(sub_paths: Sequence[SubPath], numbers: list[int], days: Days) -> Missing:
    return Missing(f"a choice between {' and '.join(_names(sub_paths, numbers, days))}, which overlap on {days}")


def _names(sub_paths: Sequence[SubPath], numbers: list[int], days: Days) -> list[str]:
    return [sub_paths[n].name for n in numbers if sub_paths[n].path.days & days][:_NAMED]


class _Walk(NamedTuple):
    sub_paths: Sequence[SubPath]
    outline: Path
    stretches: list[_Stretch]
    corridor: Corridor
    missing: list[Missing]


def _chains(walk: _Walk, days: Days, chain: list[_Stretch]) -> Iterator[tuple[Days, list[_Stretch]]]:
    """Every way on from the end of `chain` to the route's destination. Days without one are noted as missing."""
    outline, unused = walk.outline, [each for each in walk.stretches if all(each is not used for used in chain)]
    at = chain[-1].sample.path.destination if chain else outline.origin
    reached = chain[-1].sample.last if chain else 0
    if reached == len(outline.locations) - 1:
        for extra in (each for each in unused if each.days & days):
            numbers = [n for each in (*chain, extra) for n in each.sub_paths]
            walk.missing.append(_twice(walk.sub_paths, numbers, extra.days & days))
        yield days, chain
        return
    for each in unused:
        is_ahead = (each.sample.first is None or each.sample.first >= (reached or 0)) and (
            chain or not each.sample.first
        )
        if is_ahead and (both := days & each.days) and _continues(at, each.sample.path.origin, walk, bool(chain)):
            yield from _chains(walk, both, [*chain, each])
            days -= both
    if days:
        later = [each for each in unused if each.days & days and (each.sample.first or 0) > (reached or 0)]
        until = later[0].sample.path.origin if later else outline.destination
        beside = [n for each in (*chain[-1:], *later[:1]) for n in each.sub_paths]
        names = ", ".join(_names(walk.sub_paths, beside, days) or [walk.stretches[0].sample.name])
        stretch = f"{at.label} to {until.label}"
        walk.missing.append(
            Missing(f"the section from {stretch} on {days}, beside {names}", stretch * (days == outline.days))
        )


def _continues(at: Location, origin: Location, walk: _Walk, under_way: bool) -> bool:
    if same_place(at, origin):
        return True
    crosses = at.country != origin.country and (at.place, origin.place) in pairwise(walk.outline.places)
    return under_way and (crosses or is_border_hop(at, origin, walk.corridor))


def _routes(sub_paths: Sequence[SubPath], days: Days, chain: list[_Stretch]) -> Iterator[Route]:
    """Sub-paths that differ only in their days and PRs give one run."""
    runs: list[tuple[Days, list[list[int]]]] = [(days, [])]
    for stretch in chain:
        alike: dict[object, list[int]] = defaultdict(list)
        for n in stretch.sub_paths:
            message = sub_paths[n].message
            alike[sub_paths[n].path.locations, message.texts, message.parameters, message.contact].append(n)
        choices = [(Days.union(sub_paths[n].path.days for n in own), own) for own in alike.values()]
        runs = [(both, [*so_far, own]) for some, so_far in runs for on, own in choices if (both := some & on)]
    return (route_of(sub_paths, some, parts) for some, parts in runs)


def route_of(sub_paths: Sequence[SubPath], days: Days, parts: list[list[int]]) -> Route:
    """`parts` are, in the order of the run, the sub-paths that ask alike for each stretch."""
    locations: tuple[Location, ...] = ()
    shares = []
    for alike in parts:
        first = sub_paths[alike[0]]
        locations = spliced([locations, first.path.locations])
        end = len(locations) - 1
        own = [Share(end - len(first.path.locations) + 1, end, days & sub_paths[n].path.days, n) for n in alike]
        shares += sorted(filter(None, own), key=lambda share: share.days.first)
    start = sub_paths[shares[0].sub_path].message.construction_start
    return Route(
        run=Path(locations, days, 0),
        shares=shares,
        construction_start=(matched([start], locations)[0] or 0) if start else 0,
    )


def partial_routes(sub_paths: Sequence[SubPath], corridor: Corridor) -> list[Route]:
    """What there is of a request that is not whole: on each day, its first sub-path and those that follow on."""
    routes, ordered = [], sorted(range(len(sub_paths)), key=lambda n: sub_paths[n].first or 0)
    left = Days.union(each.path.days for each in sub_paths)
    while left:
        first, *rest = (n for n in ordered if sub_paths[n].path.days & left)
        chain, days = [first], sub_paths[first].path.days & left
        for n in rest:
            end, path = sub_paths[chain[-1]].path.destination, sub_paths[n].path
            if (same_place(end, path.origin) or is_border_hop(end, path.origin, corridor)) and days & path.days:
                chain, days = [*chain, n], days & path.days
        routes.append(route_of(sub_paths, days, [[n] for n in chain]))
        left -= days
    return routes


def complete(route: Route, run: Path) -> None:
    """Give a route its run with the points that the catalogue has added, each sub-path keeping its stops."""
    if len(run.locations) != len(route.run.locations):
        found = matched(route.run.locations, run.locations, whole=True)
        index = [n if each is None else each for n, each in enumerate(found)]
        route.shares = [replace(each, start=index[int(each.start)], end=index[int(each.end)]) for each in route.shares]
        route.construction_start = index[route.construction_start]
    route.run = run
