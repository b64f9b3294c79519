"""The corridor by place and day, with its restrictions."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from math import inf
from typing import NamedTuple

from gateway.domain.days import NO_DAYS, Days
from gateway.domain.restrictions.hits import is_placed
from gateway.domain.restrictions.restriction import Restriction
from gateway.domain.traffic.network import Link
from gateway.queries.traffic import Layout


class Stretch(NamedTuple):
    """Two neighbouring places, or one place twice. `days` are by kind: "closed", "periodic" and "limited"."""

    start: str
    end: str
    days: dict[str, Days]
    restrictions: list[Restriction]


def stretches(layout: Layout, restrictions: Sequence[Restriction], days: Days, now: datetime) -> list[Stretch]:
    """The catalogue's stretches and all that are restricted, from one end of the corridor to the other."""
    network, sections = layout.network, layout.catalogue.sections
    placed = [each for each in restrictions if is_placed(each, network)]
    if not (sections or placed):
        return []
    along = network.along((sections or placed)[0].start)

    def rank(place: str) -> tuple[float, str]:
        return along.get(place, inf), place

    def rows(start: str, end: str) -> set[Link]:
        links = network.links(start, end) | network.links(end, start) or {(start, end)}
        return {(min(link, key=rank), max(link, key=rank)) for link in links}

    found: dict[Link, Stretch] = {}

    def stretch(link: Link) -> Stretch:
        return found.setdefault(link, Stretch(*link, defaultdict(lambda: NO_DAYS), []))

    for ends in {(section.start, section.end) for section in sections}:
        for link in rows(*ends):
            stretch(link)
    for each in placed:
        kind = "limited" if not each.closure else "periodic" if each.schedule.shift else "closed"
        dates = each.schedule.dates(each.zone, each.horizon(now)) & days
        for row in map(stretch, rows(each.start, each.end)):
            row.days[kind] |= dates
            row.restrictions.append(each)
    return [found[link] for link in sorted(found, key=lambda link: (rank(link[0]), rank(link[1])))]
