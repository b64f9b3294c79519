"""Joining the legs' segments into paths for the whole run."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from math import floor

from msgspec.structs import replace

from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.digests import timetable_digest
from gateway.domain.model.findings import Finding
from gateway.domain.model.leg import Said, Statement
from gateway.domain.model.route import Route
from gateway.domain.path import DESTINATION, INTERMEDIATE, ORIGIN, Location, Path
from gateway.domain.spans import by_days, days_of
from gateway.domain.timetable.borders import adjoin, blocking
from gateway.domain.timetable.segments import all_running, stand_in
from gateway.domain.timetable.splicing import spliced


def merged_offer(route: Route, corridor: Corridor, segments: Sequence[Statement] | None = None) -> list[Path]:
    """Merge the offers before allocation. A leg without an offer has its two ends, and no times."""
    given = all_running(route) if segments is None else segments
    own = [each.on(days) for each in given if (days := each.days & route.leg_of(each).days)]
    offered = days_of(own) - route.impossible
    for leg in route.legs:
        if missing := leg.days - days_of(each for each in own if each.leg == leg.number):
            asked = stand_in(route, leg, missing)
            ends = (replace(at, timings=(), dwell_seconds=None, pap="") for at in (asked.stops[0], asked.stops[-1]))
            own.append(replace(asked, stops=tuple(ends)))
    return merged(route, own, offered, route.findings, corridor)


def merged(
    route: Route, segments: Sequence[Statement], days: Days, findings: Iterable[Finding], corridor: Corridor
) -> list[Path]:
    """One path for each set of days that run alike, by first day. A cancelled stretch parts a run in two."""
    faults = blocking(findings)
    paths = [
        Path(_whole(route, part, [each for each in faults if each.days & some]), some, 0)
        for some, chain in by_days(segments, days)
        for part in _contiguous(route, chain, some, corridor)
    ]
    return folded(paths)


def folded(paths: Iterable[Path]) -> list[Path]:
    """Paths that differ only in their days become one."""
    found: dict[str, Path] = {}
    for path in paths:
        same = found.setdefault(key := timetable_digest(path), path)
        found[key] = same.on(same.days | path.days)
    return sorted(found.values(), key=lambda path: (path.days.first, path.origin.position))


def _contiguous(route: Route, chain: list[Statement], days: Days, corridor: Corridor) -> Iterator[list[Statement]]:
    part = chain[:1]
    for earlier, later in pairwise(chain):
        # Two overlap where only one IM has booked a moved joint. That is a finding, and no single path.
        if earlier.end > later.start or not adjoin(route, earlier, later, days, corridor):
            yield part
            part = []
        part.append(later)
    yield part


def _whole(route: Route, chain: list[Statement], faults: list[Finding]) -> tuple[Location, ...]:
    pieces = [_locations(route, segment) for segment in chain]
    for n, (earlier, later) in enumerate(pairwise(chain), 1):
        end, start = pieces[n - 1][-1], pieces[n][0]
        harmonised = None
        if route.im_of(earlier) != route.im_of(later) or end.place != start.place:
            faulty = any(each.stretch[0] <= start.position and end.position <= each.stretch[1] for each in faults)
            harmonised = not faulty and Said.MISSING not in (earlier.said, later.said)
        pieces[n - 1][-1], pieces[n][0] = _at_joint(route, end, harmonised), _at_joint(route, start, harmonised)
    return spliced(pieces)


def _locations(route: Route, segment: Statement) -> list[Location]:
    """A segment's stops, with what its IM need not repeat taken from the request."""
    run, path = route.run, segment.path
    first, last = floor(path.origin.position), len(path.locations) - 1

    def completed(n: int, at: Location) -> Location:
        asked = run.locations[floor(at.position)]
        holder = run.locations[floor(path.locations[min(n, last - 1)].position)]
        return replace(
            at,
            name=at.name or asked.name * (asked.place == at.place),
            im=route.im_of(segment),
            applicant=at.applicant or holder.applicant,
            ru=at.ru or holder.ru,
            train=None if n == last else at.train or (run.train_at(first) if n == 0 else None),
        )

    return [completed(n, at) for n, at in enumerate(path.locations)]


def _at_joint(route: Route, offered: Location, harmonised: bool | None) -> Location:
    """An IM may call the ends of its leg origin and destination; in the whole run they are not."""
    asked = route.run.locations[floor(offered.position)]
    stated = asked.types if asked.place == offered.place else offered.types
    types = tuple(each for each in stated if each not in (ORIGIN, DESTINATION)) or (INTERMEDIATE,)
    return replace(offered, types=types, harmonised=harmonised)
