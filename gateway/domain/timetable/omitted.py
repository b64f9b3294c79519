"""A request may name a PaP only at its ends. The points between its sections then come from the catalogue."""

from collections.abc import Sequence
from heapq import merge
from itertools import zip_longest

from msgspec.structs import replace

from gateway.domain.catalogue import Section
from gateway.domain.corridor import Corridor
from gateway.domain.errors import Code, Refusal
from gateway.domain.path import DAY, INTERMEDIATE, Location, Path


def with_section_points(run: Path, paps_of_hops: Sequence[Sequence[str]], corridor: Corridor) -> Path:
    """`paps_of_hops` are the PaPs that each hop may be on."""
    at, places = run.locations, run.places
    locations, start = [at[0]], 0
    while start < len(at) - 1:
        if not _may_leave_out(paps_of_hops[start], places[start], places[start + 1], corridor):
            start += 1
            locations.append(at[start])
            continue
        chains = ((pap, _chain(pap, places, start, corridor)) for pap in paps_of_hops[start])
        pap, chain = next(((pap, chain) for pap, chain in chains if chain), ("", []))
        end = places.index(chain[-1].end, start + 1) if chain else start + 1
        between = list(at[start + 1 : end])
        # Of two calls at the PaP's first place, the later one begins it.
        if not all(pap in paps for paps in paps_of_hops[start:end]) or places[start] in places[start + 1 : end]:
            between, end = [], start + 1
        elif len(chain) > 1:
            between = _in_order(_points(chain, at[start], at[end], corridor), between, at[start], corridor)
        locations += (*between, at[end])
        start = end
    return replace(run, locations=tuple(locations)) if len(locations) > len(at) else run


def _may_leave_out(paps: Sequence[str], place: str, following: str, corridor: Corridor) -> bool:
    """Whether a section leaves the place for another than the next stated one."""
    return any(row.end != following for pap in paps for row in corridor.catalogue.leaving(pap, place))


def _chain(pap: str, places: list[str], start: int, corridor: Corridor) -> list[Section]:
    """The PaP's sections from this location to the next that the run states; none if they do not lead to one."""
    chain: list[Section] = []
    place = places[start]
    while rows := [row for row in corridor.catalogue.leaving(pap, place) if row not in chain]:
        chain.append(next((row for row in rows if row.end in places[start + 1 :]), rows[0]))
        place = chain[-1].end
        if place in places[start + 1 :]:
            return chain
    return []


def _points(chain: list[Section], first: Location, last: Location, corridor: Corridor) -> list[Location]:
    """At the published times from the first location's, stretched evenly to meet the last one's."""
    # From the first departure to each arrival and each further departure. Slots go by distance.
    timed = all(row.departure is not None and row.arrival is not None for row in chain)
    spans = [0]
    for row, following in zip_longest(chain, chain[1:]):
        running = (row.arrival or 0) - (row.departure or 0) if timed else row.metres
        standing = ((following.departure or 0) - (row.arrival or 0)) % DAY if timed and following else 0
        spans += [spans[-1] + running, spans[-1] + running + standing]
    leaves, arrives = first.departure, last.arrival
    pace = (arrives - leaves) / spans[-1] if leaves is not None and arrives is not None and spans[-1] else None
    pace = 1 if pace is None and timed else pace
    points = []
    for n, row in enumerate(chain[1:]):
        point = Location(row.start, corridor.place_name(row.start), im=row.im, pap=first.pap, types=(INTERMEDIATE,))
        if leaves is not None and pace is not None:
            point = point.at(*(leaves + round(span * pace / 60) * 60 for span in spans[2 * n + 1 : 2 * n + 3]))
        points.append(replace(point, applicant=first.applicant, ru=first.ru))
    return points


def _in_order(points: list[Location], stated: list[Location], first: Location, corridor: Corridor) -> list[Location]:
    """The request's own locations among the points: by time, or where one has none by distance from `first`."""
    if not stated:
        return points
    both = [*stated, *points]
    if all(at.left is not None for at in both):
        return list(merge(stated, points, key=lambda at: at.left or 0))
    distances = {at.place: corridor.crow_flies(first.place, at.place) for at in both}
    if None in distances.values():
        raise Refusal(
            Code.CONTRADICTORY,
            f"It is not clear where {', '.join(at.label for at in points)} of the PaP lie among the locations after "
            f"{first.label}. State these points too, or a time at each location.",
            "PathInformation/PlannedJourneyLocation",
        )
    return list(merge(stated, points, key=lambda at: distances[at.place] or 0))
