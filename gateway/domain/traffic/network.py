"""Which places lie between which. Timetables name few places, and works lie anywhere."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from itertools import pairwise
from math import inf

from gateway.domain.catalogue import Catalogue
from gateway.domain.corridor import Corridor

# Two neighbouring places, in the direction of travel.
Link = tuple[str, str]
Order = tuple[str, ...]
# Each line's places with their metres.
Lines = Mapping[str, Sequence[tuple[str, int]]]
Graph = Mapping[str, Mapping[str, float]]

# Another way between two places is the same way if it is no longer than this, or than that for a straight line.
_SAME_WAY, _SAME_AS_STRAIGHT = 1.1, 2
_UNKNOWN_METRES = 100_000


class Network:
    """Lines count first, then the catalogue and the IMs' offers. A request only shows that its places are joined."""

    def __init__(
        self, corridor: Corridor, lines: Lines, offered: Collection[Order] = (), requested: Collection[Order] = ()
    ) -> None:
        self._corridor = corridor
        self._measured: dict[str, dict[str, float]] = defaultdict(dict)
        for section in corridor.catalogue:
            self._measured[section.start][section.end] = self._measured[section.end][section.start] = section.metres
        by_km = [sorted(places, key=lambda each: each[1]) for places in lines.values()]
        for (one, here), (other, there) in (pair for line in by_km for pair in pairwise(line)):
            self._measured[one][other] = self._measured[other][one] = there - here
        of_lines = [tuple(place for place, _ in line) for line in by_km]
        of_paths = sorted({_without_loops(order) for order in (*_pap_orders(corridor.catalogue), *offered)})
        self._lines, self._paths = _by_place(of_lines), _by_place(of_paths)
        self._joined: dict[str, dict[str, float]] = defaultdict(dict)
        orders = (*of_lines, *of_paths, *sorted({*offered, *requested}), *(each.points for each in corridor.borders))
        for one, other in (pair for order in orders for pair in pairwise(order) if pair[0] != pair[1]):
            metres = self._measured[one].get(other) or corridor.crow_flies(one, other) or _UNKNOWN_METRES
            self._joined[one][other] = self._joined[other][one] = metres
        self._links: dict[Link, frozenset[Link]] = {}

    def __contains__(self, place: str) -> bool:
        return place in self._joined

    def links(self, start: str, end: str) -> frozenset[Link]:
        """The shortest links from one place to another, on every way that is known. Empty if none is."""
        if (start, end) not in self._links:
            self._links[start, end] = frozenset(self._refined(start, end, {start, end}) if start != end else ())
        return self._links[start, end]

    def way(self, start: str, end: str) -> list[str]:
        """The places of the shortest way, with both ends. Empty if there is none."""
        return _shortest(self._joined, start, end, direct=True)[1]

    def along(self, start: str) -> dict[str, float]:
        """Each place's distance from one end of the network: the end that is nearer to `start`."""
        far = _distances(self._joined, start)
        back = _distances(self._joined, max(far, key=far.__getitem__))
        return _distances(self._joined, max(back, key=back.__getitem__))

    def _refined(self, start: str, end: str, around: set[str]) -> set[Link]:
        """`around` holds the places of the hops that this one is part of, which cannot also lie within it."""
        ways = [way for way in self._ways(start, end) if around.isdisjoint(way[1:-1])]
        if not ways:
            return {(start, end)} if end in self._joined.get(start, ()) else set()
        found: set[Link] = set()
        for one, other in {hop for way in ways for hop in pairwise(way)}:
            # Another way's places may lie within this hop, but not those of its own way.
            own = around.union(*(way for way in ways if (one, other) in pairwise(way)))
            found |= self._refined(one, other, own)
        return found

    def _ways(self, start: str, end: str) -> set[Order]:
        """The known ways that have places between the two."""
        if on_lines := set(_parts(self._lines, start, end)):
            return {way for way in on_lines if len(way) > 2}
        if detailed := {way for way in _parts(self._paths, start, end) if len(way) > 2}:
            # A way that only leaves out places of another adds nothing.
            return {way for way in detailed if not any(set(way) < set(other) for other in detailed)}
        if end not in self._joined.get(start, ()):
            return {tuple(way)} if (way := self.way(start, end)) else set()
        direct, straight = self._measured[start].get(end), self._corridor.crow_flies(start, end)
        longest = direct * _SAME_WAY if direct else straight * _SAME_AS_STRAIGHT if straight else inf
        metres, way = _shortest(self._measured, start, end, direct=False)
        return {tuple(way)} if way and metres <= longest else set()


def _pap_orders(catalogue: Catalogue) -> Iterator[Order]:
    """Each PaP's places in a row, as far as its sections join without a fork."""
    for pap in catalogue.paps:
        hops = {(section.start, section.end) for section in catalogue.of(pap)}
        following: dict[str, list[str]] = defaultdict(list)
        for start, end in hops:
            following[start].append(end)
        ends = {end for _, end in hops}
        yield from hops
        for start, end in hops:
            if start not in ends or len(following[start]) > 1:
                order = [start, end]
                while len(onward := following.get(order[-1], [])) == 1 and onward[0] not in order:
                    order.append(onward[0])
                yield tuple(order)


def _without_loops(order: Order) -> Order:
    """A train that calls twice at a place has been on a branch, which is not on the way of others."""
    kept: list[str] = []
    for place in order:
        if place in kept:
            del kept[kept.index(place) :]
        kept.append(place)
    return tuple(kept)


def _by_place(orders: Iterable[Order]) -> dict[str, list[Order]]:
    found = defaultdict(list)
    for order in orders:
        for place in order:
            found[place].append(order)
    return found


def _parts(orders: Mapping[str, list[Order]], start: str, end: str) -> Iterator[Order]:
    for order in orders.get(start, ()):
        if end in order:
            first, last = order.index(start), order.index(end)
            yield order[first : last + 1] if first < last else order[last : first + 1][::-1]


def _distances(graph: Graph, start: str) -> dict[str, float]:
    return {place: metres for metres, place, _ in _nearest_first(graph, start)}


def _shortest(graph: Graph, start: str, end: str, *, direct: bool) -> tuple[float, list[str]]:
    """Unless `direct`, the link between the two places is left out."""
    before: dict[str, str] = {}
    for metres, place, previous in _nearest_first(graph, start, None if direct else (start, end)):
        before[place] = previous
        if place == end:
            way = [end]
            while way[-1] != start:
                way.append(before[way[-1]])
            return metres, way[::-1]
    return inf, []


def _nearest_first(graph: Graph, start: str, without: Link | None = None) -> Iterator[tuple[float, str, str]]:
    """Dijkstra's algorithm. Each place comes with its distance and the place before it."""
    queue: list[tuple[float, str, str]] = [(0, start, "")]
    seen = set()
    while queue:
        metres, place, _ = nearest = heappop(queue)
        if place not in seen:
            seen.add(place)
            yield nearest
            for other, length in graph.get(place, {}).items():
                if other not in seen and (place, other) != without:
                    heappush(queue, (metres + length, other, place))
