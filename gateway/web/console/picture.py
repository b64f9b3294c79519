"""The graphics of a dossier's page: its findings in close-up, its diagram, and the calendar of its days."""

from calendar import Calendar
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby
from typing import NamedTuple

from markupsafe import Markup

from gateway import diagram
from gateway.diagram.journey import drawable_days, running_days
from gateway.domain.corridor import Corridor
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.findings import Finding
from gateway.domain.restrictions.hits import Met
from gateway.domain.restrictions.restriction import Restriction


class NumberedFinding(NamedTuple):
    """A finding, numbered so that the calendar can refer to it."""

    number: int
    finding: Finding
    where: str
    fault: str
    close_up: Markup


class Cell(NamedTuple):
    """`kind` is "fails", "noted", "cancelled", "reduced", "runs", or "" on a day without a run."""

    day: date
    kind: str
    reasons: list[NumberedFinding]


class Month(NamedTuple):
    first: date
    weeks: list[list[Cell | None]]


def findings_of(dossier: Dossier, corridor: Corridor) -> Iterator[NumberedFinding]:
    """Number the findings. Those that block the offer come before the notes."""
    for number, finding in enumerate(sorted(dossier.findings, key=lambda finding: finding.note), 1):
        journey = diagram.Journey(dossier, corridor, finding.days.first)
        names = {at.place: at.name for each in journey.stretches for at in each.path.locations if at.name}
        names |= {at.place: journey.name(at) for at in journey.route.run.locations}
        between = " / " if journey.crossing_of(finding) else " → "
        where = between.join(names.get(place) or corridor.place_name(place) for place in finding.places)
        fault = diagram.fault(finding, journey)
        yield NumberedFinding(number, finding, where, fault, Markup(diagram.close_up(finding, journey)))


class Picture:
    def __init__(self, dossier: Dossier, corridor: Corridor, day: date | None = None, met: Sequence[Met] = ()) -> None:
        self._dossier, self._corridor = dossier, corridor
        self.day = day or diagram.telling_day(dossier)
        # The style sheet shows the one that suits the screen.
        journeys = [diagram.Journey(dossier, corridor, day)] if dossier.legs else []
        self.svg = Markup(
            "".join(diagram.draw(each, heading=False, narrow=n, met=met) for each in journeys for n in (False, True))
        )
        self.findings = list(findings_of(dossier, corridor))
        # Each restriction that hits the dossier, with its reference days.
        self.works: dict[Restriction, Days] = {}
        for restriction, hit, _ in met:
            self.works[restriction] = self.works.get(restriction, NO_DAYS) | hit.days
        self.restricted = Days.union(self.works.values())
        self.cells = self._cells()
        self.months = self._months()

    def _cells(self) -> dict[date, Cell]:
        dossier = self._dossier
        kinds = {
            "fails": Days.union(each.days for each in dossier.findings if not each.note),
            "cancelled": dossier.days - running_days(dossier),
            "reduced": Days.union(cut.days for leg in dossier.legs for cut in leg.cuts),
            "noted": Days.union(each.days for each in dossier.findings),
        }
        return {
            day: Cell(
                day,
                next((kind for kind, days in kinds.items() if day in days), "runs"),
                [numbered for numbered in self.findings if day in numbered.finding.days],
            )
            for day in drawable_days(dossier)
        }

    def _months(self) -> list[Month]:
        """The months of the timetable year, and any other month in which a day is offered."""
        shown = self._corridor.calendar(self._dossier.year).days | drawable_days(self._dossier)
        return [
            Month(
                date(year, month, 1),
                [
                    [
                        self.cells.get(day, Cell(day, "", [])) if day.month == month and day in shown else None
                        for day in week
                    ]
                    for week in Calendar().monthdatescalendar(year, month)
                ],
            )
            for (year, month), _ in groupby(shown, lambda day: (day.year, day.month))
        ]
