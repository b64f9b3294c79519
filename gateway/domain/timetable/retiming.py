"""Moving a run onto other PaP times, and its flexible parts no further than they must."""

from collections.abc import Iterable, Mapping
from itertools import groupby

from msgspec.structs import replace

from gateway.domain.corridor import Corridor
from gateway.domain.model.year import Use
from gateway.domain.path import Location, Path, Timing
from gateway.domain.timetable.gaps import gap_without_clock_change
from gateway.domain.timetable.splicing import border_hops, spliced
from gateway.domain.timetable.uses import with_pap_names

Stretch = tuple[int, int]


def retimed(
    run: Path, times: Mapping[Stretch, tuple[int, int]], uses: Iterable[Use], corridor: Corridor
) -> Path | None:
    """The run with these departures and arrivals, its other PaP sections as they are. None if it does not fit."""
    pinned = {hop: (use.start, use.end) for use in uses if use.on_pap for hop in range(use.start, use.end)}
    borders = border_hops(run, corridor)
    hops = (hop for hop in range(len(run.locations) - 1) if hop not in borders)
    # A border parts two flexible blocks, so each can move on its own.
    kinds = groupby(hops, lambda hop: pinned.get(hop) or sum(border < hop for border in borders))
    stretches = [(block[0], block[-1] + 1) for _, alike in kinds if (block := list(alike))]
    before = [run.piece(*stretch) for stretch in stretches]
    after = [_on_times(at, *times[each]) if each in times else at for each, at in zip(stretches, before, strict=True)]

    def stands(blocks: list[list[Location]], n: int) -> int | None:
        """How long the train stands between blocks n - 1 and n."""
        one, other = blocks[n - 1][-1], blocks[n][0]
        if one.arrival is None or other.departure is None:
            return None
        return gap_without_clock_change(run.days.first, one.place, one.arrival, other.place, other.departure)

    def excess(n: int, at_least: int | None) -> int:
        """By how much the stop before block n is too long, or if negative too short."""
        if (seconds := stands(after, n)) is None:
            return 0
        border = corridor.border(after[n - 1][-1].place, after[n][0].place)
        low = border.min_minutes * 60 if border else at_least or 0
        high = border.max_minutes * 60 if border and border.max_minutes is not None else max(seconds, low)
        return seconds - min(max(seconds, low), high)

    free = [start not in pinned for start, _ in stretches]
    first_pin = free.index(False)
    for n in range(first_pin - 1, -1, -1):
        after[n] = _moved(after[n], excess(n + 1, stands(before, n + 1)))
    for n in range(first_pin + 1, len(after)):
        if free[n]:
            after[n] = _moved(after[n], -excess(n, stands(before, n)))
    if any(excess(n, 0) and stands(after, n) != stands(before, n) for n in range(1, len(after))):
        return None
    return replace(run, locations=spliced(after))


def moved_onto(run: Path, new: Iterable[Use], uses: Iterable[Use], corridor: Corridor) -> Path | None:
    """The run on the PaP sections `new`, which are among its `uses`."""
    uses = list(uses)
    times = {
        (use.start, use.end): (use.departure, use.arrival)
        for use in reversed(list(new))
        if use.departure is not None and use.arrival is not None
    }
    moved = retimed(run, times, uses, corridor)
    return moved and with_pap_names(moved, uses)


def _moved(locations: list[Location], seconds: int) -> list[Location]:
    return [at.shifted(seconds) for at in locations] if seconds else locations


def _on_times(locations: list[Location], departure: int, arrival: int) -> list[Location]:
    """Times between the ends move with the departure, and stay within the section."""
    first, *between, last = locations
    delay = 0 if first.departure is None else departure - first.departure

    def within(at: Location) -> Location:
        times = (Timing(each.qualifier, min(max(each.seconds + delay, departure), arrival)) for each in at.timings)
        return replace(at, timings=tuple(times))

    return [first.at(None, departure), *map(within, between), last.at(arrival, None)]
