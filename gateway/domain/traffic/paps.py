"""The catalogue's sections as runs, alone and joined along their PaP."""

from collections.abc import Iterator
from typing import NamedTuple

from gateway.domain.catalogue import Catalogue, Section
from gateway.domain.days import Days
from gateway.domain.path import DAY
from gateway.domain.traffic.runs import Run, Stop


class Way(NamedTuple):
    """Sections of one PaP in a row. Each departs some days after the first, whose dates `days` are."""

    sections: tuple[tuple[Section, int], ...]
    days: Days

    def run(self, owner: str) -> Run:
        stops: list[Stop] = []
        arrival = None
        for section, shift in self.sections:
            departure, reached = (time + shift * DAY for time in _times(section))
            stops.append(Stop(section.start, departure if arrival is None else arrival, departure, section.im))
            arrival = reached
        return Run(owner, (*stops, Stop(self.sections[-1][0].end, arrival, arrival)), self.days)


def alone(section: Section) -> Way:
    return Way(((section, 0),), section.days)


def ways(catalogue: Catalogue, pap: str, start: str, end: str) -> Iterator[Way]:
    """One for each set of a PaP's rows that leads from `start` to `end`."""
    waiting = [alone(section) for section in catalogue.leaving(pap, start)]
    while waiting:
        way = waiting.pop()
        last, shift = way.sections[-1]
        if last.end == end:
            yield way
            continue
        for section in catalogue.leaving(pap, last.end):
            later = shift - (_times(section)[0] - _times(last)[1]) // DAY
            days = way.days & section.days.shifted(-later)
            if days and all(section.end != each.start for each, _ in way.sections):
                waiting.append(Way((*way.sections, (section, later)), days))


def _times(section: Section) -> tuple[int, int]:
    """A slot may leave at any time of its day."""
    if section.departure is None or section.arrival is None:
        return 0, DAY + 60 * (section.running_minutes or 0)
    return section.departure, section.arrival
