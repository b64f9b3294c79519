"""The run of one reference day: what was asked for and offered on each stretch, and how the stretches meet."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from gateway.domain.corridor import Border, Corridor
from gateway.domain.days import Days
from gateway.domain.dossier import ALLOCATED, WITH_THE_IMS, Dossier
from gateway.domain.errors import Code, NotFound
from gateway.domain.findings import Finding
from gateway.domain.leg import Leg, Stage
from gateway.domain.path import Location, Path
from gateway.domain.timetable.borders import blocking
from gateway.domain.timetable.gaps import gap
from gateway.domain.timetable.legs import requested
from gateway.domain.timetable.offers import standing, stretches


@dataclass(frozen=True)
class Stretch:
    """`findings` are those about this leg alone."""

    leg: Leg
    requested: Path
    offered: Path | None
    cancelled: bool
    findings: list[Finding]

    @property
    def path(self) -> Path:
        return self.offered or self.requested

    @property
    def is_missing(self) -> bool:
        """Its IM has answered, and has left this day out."""
        return not self.offered and any(each.code is Code.BORDER_DAYS for each in self.findings)


@dataclass(frozen=True)
class Crossing:
    """Where one stretch hands the train to the next. `gap` is in real seconds."""

    earlier: Stretch
    later: Stretch
    allowed: Border | None
    gap: int | None
    findings: list[Finding]

    @property
    def end(self) -> Location:
        return self.earlier.path.destination

    @property
    def start(self) -> Location:
        return self.later.path.origin

    @property
    def is_marked(self) -> bool:
        """Every border, and a joint within one IM only if something is wrong with it."""
        return bool(self.findings) or self.earlier.leg.im != self.later.leg.im or self.end.place != self.start.place


def drawable_days(dossier: Dossier) -> Days:
    """The requested days, and any that an IM has offered unasked."""
    return dossier.run.days | Days.union(finding.days for finding in dossier.findings)


def telling_day(dossier: Dossier) -> date:
    """The first day that fails, else the first on which the train runs."""
    failing = Days.union(finding.days for finding in blocking(dossier.findings))
    running = dossier.running(*dossier.stretch)
    return (failing & running or failing or running or dossier.run.days).first


class Journey:
    def __init__(self, dossier: Dossier, corridor: Corridor, day: date | None = None) -> None:
        self.dossier = dossier
        self.corridor = corridor
        self.day = day or telling_day(dossier)
        if self.day not in drawable_days(dossier):
            raise NotFound(f"{dossier.id} does not run on {self.day}. It runs on {dossier.run.days}.")
        self._findings = [finding for finding in dossier.findings if self.day in finding.days]
        # A run that is nothing but a border hop has no leg.
        self.stretches = [self._stretch(legs) for legs in stretches(dossier.legs)]
        if not self.stretches:
            raise NotFound(f"{dossier.id} has no leg to draw.")
        self.crossings = [self._crossing(*pair) for pair in pairwise(self.stretches)]

    @property
    def is_requested(self) -> bool:
        return self.day in self.dossier.run.days

    def name(self, location: Location) -> str:
        return location.name or self.corridor.place_name(location.place)

    def im(self, leg: Leg) -> str:
        return (self.corridor.ims[leg.im].name if leg.im in self.corridor.ims else "") or f"IM {leg.im}".strip()

    def crossing_of(self, finding: Finding) -> Crossing | None:
        return next((crossing for crossing in self.crossings if finding in crossing.findings), None)

    def _stretch(self, legs: list[Leg]) -> Stretch:
        dossier, day = self.dossier, self.day
        asked = [leg for leg in legs if day in leg.days]
        offers = [
            piece
            for leg in (asked or legs if dossier.state in WITH_THE_IMS | ALLOCATED else ())
            for piece in standing(dossier, leg)
            # In a check of files, the requested times stand in for a missing offer under this stage.
            if day in piece.days and not (piece.offer.stage is Stage.CATALOGUE and piece.offer in leg.offers)
        ]
        leg = offers[0].leg if offers else (asked or legs)[0]
        cancelled = bool(asked) and day not in dossier.days_of(leg)
        ends = dossier.run.locations[leg.start].place, dossier.run.locations[leg.end].place
        own = [finding for finding in self._findings if (finding.leg, finding.places) == (leg.start, ends)]
        offered = offers[0].path if offers and not cancelled else None
        return Stretch(leg, requested(dossier.run, leg), offered, cancelled, own)

    def _crossing(self, earlier: Stretch, later: Stretch) -> Crossing:
        end, start = earlier.path.destination, later.path.origin
        places = tuple(dict.fromkeys((end.place, start.place)))
        findings = [
            finding
            for finding in self._findings
            if finding.places == places and finding.leg in (earlier.leg.start, later.leg.start)
        ]
        arrival, departure = end.reached, start.left
        between = (
            None if arrival is None or departure is None else gap(self.day, end.place, arrival, start.place, departure)
        )
        return Crossing(earlier, later, self.corridor.border(end.place, start.place), between, findings)
