"""What a catalogue shows of its corridor: the IMs, their countries, and the borders between them."""

from collections import defaultdict
from collections.abc import Iterator

from gateway.domain.catalogue import Catalogue, Section
from gateway.domain.path import DAY
from gateway.domain.timetable.gaps import gap_without_clock_change

Points = tuple[str, str]


def countries_by_im(catalogue: Catalogue, corridor: str) -> dict[str, list[str]]:
    """An IM runs up to a border station abroad, so a section between two countries counts only if it has no other."""
    found: dict[str, list[Section]] = defaultdict(list)
    for section in catalogue:
        if section.corridor == corridor:
            found[section.im].append(section)
    inland = {im: {s.start[:2] for s in own if s.start[:2] == s.end[:2]} for im, own in found.items()}
    taken = set().union(*inland.values())
    return {
        im: sorted(inland[im] or {place[:2] for s in own for place in (s.start, s.end)} - taken)
        for im, own in found.items()
    }


def stops_by_border(catalogue: Catalogue, corridor: str) -> dict[Points, list[int]]:
    """Where PaPs pass from one IM to another, and for how many minutes they stand there. A slot has no times."""
    found: dict[Points, set[int]] = {}
    for pap in catalogue.paps:
        for earlier, later in _handovers(catalogue.of(pap)):
            if corridor in (earlier.corridor, later.corridor):
                points = (earlier.end, later.start)
                stops = found.setdefault(points[::-1] if points[::-1] in found else points, set())
                if earlier.arrival is not None and later.departure is not None:
                    day = earlier.days.first
                    gap = gap_without_clock_change(day, earlier.end, earlier.arrival, later.start, later.departure)
                    stops.add(gap % DAY // 60)
    return {points: sorted(stops) for points, stops in found.items()}


def _handovers(rows: list[Section]) -> Iterator[tuple[Section, Section]]:
    """Sections join at one place, or across a border with a point on each side."""
    starts, ends = {row.start for row in rows}, {row.end for row in rows}
    for earlier in rows:
        others = [row for row in rows if row.im != earlier.im and row.product is earlier.product]
        if earlier.end in starts:
            yield from ((earlier, row) for row in others if row.start == earlier.end and row.end != earlier.start)
        else:
            loose = [row for row in others if row.start not in ends]
            yield from ((earlier, row) for row in loose if row.start == _start_after(earlier, rows, ends))


def _start_after(earlier: Section, rows: list[Section], ends: set[str]) -> str | None:
    """Only the order of the rows tells where a PaP goes on after a break."""
    following = rows[rows.index(earlier) + 1 :]
    return next((row.start for row in following if row.start not in ends and row.im != earlier.im), None)
