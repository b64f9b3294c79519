"""Comparing the IMs' paths with those that PCS holds."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from msgspec.structs import replace

from gateway.domain.acts import Identifier
from gateway.domain.digests import hop_digest
from gateway.domain.model.leg import Said, Statement
from gateway.domain.model.pcs import PcsPath
from gateway.domain.model.route import Route
from gateway.domain.spans import Span, days_of, under, united
from gateway.domain.timetable.segments import part_of, uncut, with_gaps_filled


def hops_of(route: Route, segment: Statement) -> Iterator[tuple[Span, str]]:
    """Give each hop of a segment with its digest. Until the IM states a train, the requested one counts."""
    stated = None
    for start, end in pairwise(segment.stops):
        stated = start.train or stated
        train = stated or route.run.train_at(int(start.position))
        yield Span(start.position, end.position, segment.days), hop_digest(start, end, train)


def not_held(route: Route, segments: Iterable[Statement], held: Sequence[PcsPath]) -> list[Span]:
    """Return the hops and days on which these paths of PCS lack the segments' timetable."""
    found = []
    for segment in segments:
        own = [each for each in held if each.overlaps(segment)]
        for hop, known in hops_of(route, segment):
            found += hop.without(each for each in own if known in each.hops)
    return found


def not_running(route: Route, held: Sequence[PcsPath]) -> Iterator[tuple[Statement, Statement | None]]:
    """Give each stretch that PCS holds and on which the train has no path, with the cut that is the reason, if any."""
    cuts = [
        cut
        for said in (Said.SUSPENDED, Said.TAKEN_BACK, Said.CANCELLED)
        for leg in route.legs
        for cut in leg.stated(said)
    ]
    # Where an IM does not list the stop at which a cut ends, its path runs on beyond the last stop that it does list.
    done = [rest for leg in route.legs for each in uncut(route, leg) for rest in each.span.without(leg.cuts)]
    for gap in (each for each in with_gaps_filled(route, days_of(held)) if each.said is Said.MISSING):
        for cut in (*cuts, None):
            areas = (gap.span if cut is None else gap.span & cut).without(done)
            done += areas
            own = [each.span for each in held if each.stands or not (cut and cut.said is Said.SUSPENDED)]
            yield from ((part_of(route, gap, area), cut) for area in united(under(own, *areas)))


def with_earlier_pas(paths: Sequence[PcsPath], before: Sequence[PcsPath]) -> list[PcsPath]:
    """Give each path the earlier PA that has its times, or else most of its days. The others get none."""
    by_sub_path = defaultdict(list)
    for m, old in enumerate(before):
        by_sub_path[old.sub_path].append((m, old))
    likeness = sorted(
        (old.digest != each.digest, -len(old.days & each.days), n, m)
        for n, each in enumerate(paths)
        for m, old in by_sub_path[each.sub_path]
        if old.overlaps(each)
    )
    heirs: dict[int, Identifier | None] = {}
    used: set[Identifier | None] = set()
    for _, _, n, m in likeness:
        if n not in heirs and before[m].pa not in used:
            heirs[n] = before[m].pa
            used.add(before[m].pa)
    return [replace(each, pa=heirs.get(n)) for n, each in enumerate(paths)]
