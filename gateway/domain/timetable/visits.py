"""Which stop of one path is which stop of another. A train may call twice at one place, so a place is no identity."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from msgspec.structs import replace

from gateway.domain.path import PLANNED_PLACE, Location, Path

# What a pair of stops scores. One more pair outweighs everything else, and a time apart costs its seconds.
_PAIR, _BOTH_ENDS, _SAME_TRACK, _UNKNOWN_TIME = 10**12, 10**8, 10**7, 10**6
# A path may call at one place hundreds of times. Only so many of those visits are tried for each stop.
_TRIED = 8


def with_positions(run: Path) -> Path:
    """The run with each stop at the position of its index."""
    at = (each if each.position == n else replace(each, position=n) for n, each in enumerate(run.locations))
    return replace(run, locations=tuple(at))


def same_place(one: Location, other: Location) -> bool:
    if one.place != other.place:
        return False
    return not (one.place.endswith(PLANNED_PLACE) and one.name and other.name and one.name != other.name)


def one_visit(earlier: Location, later: Location) -> bool:
    """Whether two locations in a row state one stop twice, as the two IMs' sides of a handover do."""
    if not same_place(earlier, later):
        return False
    for one, other in ((earlier.track, later.track), (earlier.activities, later.activities)):
        if one and other and one != other and earlier.im == later.im:
            return False
    leaves, arrives = earlier.departure, later.arrival
    return leaves is None or arrives is None or arrives < leaves or earlier.timings == later.timings


def matched(stops: Sequence[Location], known: Sequence[Location], *, whole: bool = False) -> list[int | None]:
    """For each stop its index among `known`, in the order of both. Track and time choose between two visits.

    `whole` says that the stops are meant to cover `known` from end to end.
    """
    if len(stops) == len(known) and all(map(same_place, stops, known)):
        return list(range(len(stops)))
    by_place = defaultdict(list)
    for n, at in enumerate(known):
        by_place[at.place].append(n)
    if (plain := _without_choice(stops, known, by_place)) is not None:
        return plain
    ends = {(0, 0), (len(stops) - 1, len(known) - 1)} if whole else set()
    best = _BestChains(len(known))
    for i, stop in enumerate(stops):
        alike = (j for j in by_place.get(stop.place, ()) if same_place(stop, known[j]))
        scores = sorted(((_score(stop, known[j]) + _BOTH_ENDS * ((i, j) in ends), j) for j in alike), reverse=True)
        # The last first, so that no stop extends a chain that it has just begun.
        for score, j in sorted(scores[:_TRIED], key=lambda each: -each[1]):
            best.extend(i, j, score)
    pairs = best.pairs()
    return [pairs.get(i) for i in range(len(stops))]


def _without_choice(
    stops: Sequence[Location], known: Sequence[Location], by_place: Mapping[str, list[int]]
) -> list[int | None] | None:
    """The usual case: no stop has two visits to choose from, and all are in order. Else None."""
    indexes: list[int | None] = []
    reached = -1
    for stop in stops:
        visits = by_place.get(stop.place)
        if not visits:
            indexes.append(None)
        elif len(visits) == 1 and visits[0] > reached and same_place(stop, known[visits[0]]):
            indexes.append(reached := visits[0])
        else:
            return None
    return indexes


def _score(one: Location, other: Location) -> int:
    times = [(one.arrival, other.arrival), (one.departure, other.departure), (one.left, other.left)]
    apart = min((abs(a - b) for a, b in times if a is not None and b is not None), default=_UNKNOWN_TIME)
    return _PAIR + _SAME_TRACK * (one.track == other.track) - min(apart, _UNKNOWN_TIME)


_Chain = tuple[int, "tuple[int, int, _Chain] | None"]


class _BestChains:
    """The best-scoring chain of pairs that ends before each index, kept in a Fenwick tree."""

    def __init__(self, size: int) -> None:
        self._tree: list[_Chain] = [(0, None)] * (size + 1)

    def _before(self, index: int) -> _Chain:
        best: _Chain = (0, None)
        while index:
            best = max(best, self._tree[index], key=lambda chain: chain[0])
            index -= index & -index
        return best

    def extend(self, i: int, j: int, score: int) -> None:
        before = self._before(j)
        chain, index = (before[0] + score, (i, j, before)), j + 1
        while index < len(self._tree):
            self._tree[index] = max(self._tree[index], chain, key=lambda chain: chain[0])
            index += index & -index

    def pairs(self) -> dict[int, int]:
        found, link = {}, self._before(len(self._tree) - 1)[1]
        while link:
            found[link[0]] = link[1]
            link = link[2][1]
        return found


def positioned(path: Path, known: Sequence[Location], *, whole: bool = False) -> Path:
    """The path with the positions of the `known` stops that it shares, and its own stops spread between those.

    An end that is not known takes the place of the known stop beyond the last shared one, as another terminal does.
    """
    at, last = path.locations, len(path.locations) - 1
    shared = {i: j for i, j in enumerate(matched(at, known, whole=whole)) if j is not None}
    first_known, last_known = 0, len(known) - 1
    if shared and not whole:
        first_known = shared.get(0, max(min(shared.values()) - 1, 0))
        last_known = shared.get(last, min(max(shared.values()) + 1, last_known))
    if first_known == last_known:
        # It touches the known path at one end only, and leads away from there.
        first_known, last_known = max(first_known - 1, 0), max(last_known, 1)
    inner = {i: known[j].position for i, j in shared.items() if first_known < j < last_known and 0 < i < last}
    fixed = {0: known[first_known].position, **inner, last: known[last_known].position}
    positions = [fixed[0]]
    for (i, low), (j, high) in pairwise(fixed.items()):
        positions += [low + (high - low) * (n - i) / (j - i) for n in range(i + 1, j)] + [high]
    return replace(path, locations=tuple(replace(each, position=p) for each, p in zip(at, positions, strict=True)))


def follows(path: Path, known: Sequence[Location]) -> bool:
    """Whether the path shares stops with `known`, and passes them in the same direction."""
    paired = {at.place for at, j in zip(path.locations, matched(path.locations, known), strict=True) if j is not None}
    common = {at.place for at in path.locations if not at.place.endswith(PLANNED_PLACE)} & {at.place for at in known}
    return bool(paired) and common <= paired
