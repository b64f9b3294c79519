"""A request may name a PaP only at its ends. The points between its sections then come from the catalogue."""

from collections.abc import Sequence
from itertools import pairwise

from msgspec.structs import replace

from gateway.domain.catalogue import Section
from gateway.domain.office import Office
from gateway.domain.path import DAY, INTERMEDIATE, Location, Path


def with_section_points(run: Path, paps_of_hops: Sequence[Sequence[str]], office: Office) -> Path:
    """`paps_of_hops` are the PaPs that each hop may be on."""
    at, places = run.locations, run.places
    locations, start = [at[0]], 0
    while start < len(at) - 1:
        chains = ((pap, _chain(pap, places, start, office)) for pap in paps_of_hops[start])
        pap, chain = next(((pap, chain) for pap, chain in chains if chain), ("", []))
        end = places.index(chain[-1].end, start + 1) if chain else start + 1
        between = list(at[start + 1 : end])
        if not all(pap in paps for paps in paps_of_hops[start:end]):
            between, end = [], start + 1
        elif len(chain) > 1:
            for point in _points(chain, at[start], at[end], office):
                before = [n for n, each in enumerate(between) if (each.left or 0) <= (point.reached or 0)]
                between.insert(max(before, default=-1) + 1, point)
        locations += (*between, at[end])
        start = end
    return replace(run, locations=tuple(locations)) if len(locations) > len(at) else run


def _chain(pap: str, places: list[str], start: int, office: Office) -> list[Section]:
    """The PaP's sections from this location to the next that the run states; none if they do not lead to one."""
    chain: list[Section] = []
    place = places[start]
    while rows := [row for row in office.catalogue.leaving(pap, place) if row not in chain]:
        chain.append(next((row for row in rows if row.end in places[start + 1 :]), rows[0]))
        place = chain[-1].end
        if place in places[start + 1 :]:
            return chain
    return []


def _points(chain: list[Section], first: Location, last: Location, office: Office) -> list[Location]:
    """At the published times, as early or late as the run is at the first location, and not after the last."""
    points, time = [], first.departure
    for before, after in pairwise(chain):
        point = Location(after.start, office.place_name(after.start), im=after.im, pap=first.pap, types=(INTERMEDIATE,))
        point = replace(point, applicant=first.applicant, ru=first.ru)
        if time is None or before.departure is None or before.arrival is None or after.departure is None:
            time = None
        else:
            arrival = time + before.arrival - before.departure
            time = arrival + (after.departure - before.arrival) % DAY
            latest = time if last.reached is None else last.reached
            point = point.at(min(arrival, latest), min(time, latest))
        points.append(point)
    return points
