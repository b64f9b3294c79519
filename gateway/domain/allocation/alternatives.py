"""The alternative PaP for a request that has lost sections (3.4.17)."""

from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import replace

from gateway.domain.acts import Process
from gateway.domain.allocation.claims import blocks
from gateway.domain.allocation.occupancy import Occupancy
from gateway.domain.corridor import Corridor
from gateway.domain.model.year import Standing, Use
from gateway.domain.path import DAY, Path
from gateway.domain.timetable.pap_limits import breaches, excess
from gateway.domain.timetable.retiming import moved_onto
from gateway.domain.timetable.splicing import time_near
from gateway.domain.timetable.uses import offered


def alternative(run: Path, uses: Sequence[Use], taken: Occupancy, corridor: Corridor) -> list[Use]:
    """For each run of lost sections, the nearest PaP among those that are free on the most of them and fit."""
    chosen: list[Use] = []
    for lost in blocks(run, (use for use in uses if use.standing is Standing.LOST), corridor):
        best: list[list[Use]] = []
        for pap in _nearest_first(run, [rows[0] for rows in lost], corridor):
            free = [rows for old in lost if (rows := _free(run, old, pap, taken, corridor))]
            trial = [*chosen, *(use for rows in free for use in rows)]
            if len(free) > len(best) and _fits(run, trial, uses, corridor):
                best = free
                if len(best) == len(lost):
                    break
        chosen += (replace(use, standing=Standing.HELD) for rows in best for use in rows)
    return chosen


def _fits(run: Path, new: list[Use], uses: Sequence[Use], corridor: Corridor) -> bool:
    moved = moved_onto(run, new, swapped(uses, new), corridor)
    return moved is not None and not breaches(moved, new, Process.ANNUAL, corridor)


def swapped(uses: Iterable[Use], new: Sequence[Use]) -> list[Use]:
    """`uses` with `new` in the place of those over the same sections."""
    starts = {use.start for use in new}
    return sorted((*(use for use in uses if use.start not in starts), *new), key=lambda use: use.start)


def on_pap(run: Path, use: Use, pap: str, corridor: Corridor) -> list[Use]:
    """The same section on another PaP of this corridor."""
    rows = corridor.catalogue.leaving(pap, use.section.start)
    ours = [row for row in rows if row.end == use.section.end and row.corridor == corridor.id]
    return offered(run, use.start, use.end, ours, corridor, Process.ANNUAL)


def _nearest_first(run: Path, lost: list[Use], corridor: Corridor) -> Iterator[str]:
    distances: dict[str, int] = {}
    for use in lost:
        wanted = time_near(run, use.start)
        for row in corridor.catalogue.between(use.section.start, use.section.end):
            if row.pap not in distances and row.pap != use.section.pap:
                late = 0 if row.departure is None else (row.departure - wanted) % DAY
                distances[row.pap] = min(late, DAY - late)
    return iter(sorted(distances, key=lambda pap: (distances[pap], pap)))


def _free(run: Path, lost: list[Use], pap: str, taken: Occupancy, corridor: Corridor) -> list[Use]:
    rows = on_pap(run, lost[0], pap, corridor)
    # A PaP that misses most of the days is no alternative, however near it lies.
    serves = 2 * sum(len(use.days) for use in rows) >= sum(len(use.days) for use in lost)
    return rows if serves and taken.admits(rows) and not any(excess(run, use) for use in rows) else []
