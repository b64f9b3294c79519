"""The timetable of a PaP, as the catalogue publishes it."""

from collections.abc import Sequence
from dataclasses import replace

from gateway.domain.acts import Process
from gateway.domain.catalogue import Section
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.errors import GatewayError
from gateway.domain.path import DAY
from gateway.domain.timetable.uses import products
from gateway.sheets.timetable import Stop, Time
from gateway.testkit.partners.options import unknown


def stops_of(pap: str, start: str, end: str, days: Days, process: Process | None, corridor: Corridor) -> list[Stop]:
    """From `start` to `end`, or between the PaP's own ends. `days` are dates at the start."""
    if pap not in corridor.catalogue:
        raise GatewayError(unknown("PaP", pap, list(corridor.catalogue.paps)[:200]))
    rows = [row for row in corridor.catalogue.of(pap) if row.product in products(process or Process.STUDY, corridor)]
    if not rows:
        raise GatewayError(f"PaP {pap} is not on offer in the process {process}.")
    stops: list[Stop] = []
    for section in _chain(rows, start or _first_place(rows, corridor), end, days, corridor):
        if section.departure is None or section.arrival is None:
            raise GatewayError(f"PaP {pap} is a slot without times from {section.start}. Write a table with yours.")
        if not stops or stops[-1].place != section.start:
            stops.append(Stop(f"PaP {pap}", section.start, pap=pap))
        stops[-1] = replace(stops[-1], departure=Time(section.departure), im=section.im)
        stops.append(Stop(f"PaP {pap}", section.end, Time(section.arrival % DAY), im=section.im, pap=pap))
    return stops


def _leaving(rows: Sequence[Section], place: str, corridor: Corridor) -> list[Section]:
    """The sections that go on from a place, or else from the other point of its border."""
    return [row for row in rows if row.start == place] or [row for row in rows if corridor.border(place, row.start)]


def _first_place(rows: Sequence[Section], corridor: Corridor) -> str:
    following = {each.start for end in {row.end for row in rows} for each in _leaving(rows, end, corridor)}
    firsts = list(dict.fromkeys(row.start for row in rows if row.start not in following))
    if len(firsts) != 1:
        raise GatewayError(f"PaP {rows[0].pap} has no single start. Choose with --from. {_places(rows)}")
    return firsts[0]


def _chain(rows: Sequence[Section], start: str, end: str, days: Days, corridor: Corridor) -> list[Section]:
    pap, place, arrival = rows[0].pap, start, 0
    chain: list[Section] = []
    while not (chain and place == end):
        onward = _leaving([row for row in rows if all(row.start != each.start for each in chain)], place, corridor)
        if not onward:
            break
        # A section's dates are those on which it departs itself.
        shifts = {row: -(((row.departure or 0) - arrival) // DAY) for row in onward}
        running = [row for row in onward if row.days & days.shifted(shifts[row])]
        if not running:
            raise GatewayError(f"PaP {pap} does not leave {place} on these days. It does on {onward[0].days}.")
        if len({(row.end, row.departure, row.arrival) for row in running}) > 1:
            raise GatewayError(
                f"From {place}, PaP {pap} has several ways or times on these days. "
                "Narrow --days or --weekdays, name the --process, or write a table."
            )
        chain.append(section := running[0])
        place = section.end
        # An hour is allowed for, because the next section may count by a clock that is behind.
        arrival = shifts[section] * DAY + (section.arrival or 0) - 3600
    if not chain or end not in ("", place):
        raise GatewayError(f"PaP {pap} does not lead from {start}{f' to {end}' * bool(end)}. {_places(rows)}")
    return chain


def _places(rows: Sequence[Section]) -> str:
    return f"Its places are {', '.join(dict.fromkeys(place for row in rows for place in (row.start, row.end)))}."
