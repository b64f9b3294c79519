"""The run of one reference day: what was asked for and offered on each stretch, and how the stretches meet."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import groupby, pairwise

from gateway.domain.corridor import Border, Corridor
from gateway.domain.days import Days
from gateway.domain.errors import Code, NotFound
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.findings import Finding
from gateway.domain.model.leg import Leg, Said, Statement
from gateway.domain.model.route import Route
from gateway.domain.model.states import ALLOCATED, WITH_THE_IMS
from gateway.domain.path import Location, Path
from gateway.domain.timetable.borders import blocking
from gateway.domain.timetable.changing import proposed, with_changes
from gateway.domain.timetable.gaps import gap
from gateway.domain.timetable.legs import requested
from gateway.domain.timetable.segments import uncut
from gateway.domain.timetable.splicing import spliced


@dataclass(frozen=True)
class Stretch:
    """`findings` are those about this leg alone."""

    leg: Leg
    requested: Path
    offered: Path | None
    cancelled: bool
    # The positions between which it is cancelled on this day.
    cuts: list[tuple[float, float]]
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
    return dossier.days | Days.union(finding.days for finding in dossier.findings)


def running_days(dossier: Dossier) -> Days:
    """The days on which the train still runs anywhere."""
    if not dossier.allocated_at:
        return dossier.days
    return Days.union(each.days for route in dossier.routes for each in with_changes(route, proposed))


def telling_day(dossier: Dossier) -> date:
    """The first day that fails, else the first on which the train runs."""
    failing = Days.union(finding.days for finding in blocking(dossier.findings))
    running = running_days(dossier)
    return (failing & running or failing or running or dossier.days).first


class Journey:
    def __init__(self, dossier: Dossier, corridor: Corridor, day: date | None = None) -> None:
        self.dossier = dossier
        self.corridor = corridor
        self.day = day or telling_day(dossier)
        if self.day not in drawable_days(dossier):
            raise NotFound(f"{dossier.id} does not run on {self.day}. It runs on {dossier.days}.")
        if not dossier.legs:
            raise NotFound(f"{dossier.id} has no leg to draw.")
        self.route = self._route()
        self._findings = [finding for finding in self.route.findings if self.day in finding.days]
        self.stretches = list(self._stretches())
        self.crossings = [self._crossing(*pair) for pair in pairwise(self.stretches)]

    @property
    def is_requested(self) -> bool:
        return self.day in self.dossier.days

    def name(self, location: Location) -> str:
        return location.name or self.corridor.place_name(location.place)

    def im(self, leg: Leg) -> str:
        return (self.corridor.ims[leg.im].name if leg.im in self.corridor.ims else "") or f"IM {leg.im}".strip()

    def crossing_of(self, finding: Finding) -> Crossing | None:
        return next((crossing for crossing in self.crossings if finding in crossing.findings), None)

    def _route(self) -> Route:
        """The one that runs on the day. A day that nobody asked for is drawn on the route whose IM offered it."""
        offering = (route for route in self.dossier.routes if any(self.day in each.days for each in route.findings))
        return next((route for route in self.dossier.routes if self.day in route.days), None) or next(offering)

    def _stretches(self) -> Iterator[Stretch]:
        route, day = self.route, self.day
        own = uncut(route, *route.legs)
        shown = with_changes(route, proposed, own) if self.dossier.state in WITH_THE_IMS | ALLOCATED else []
        # In a check of files, the requested times stand in for a missing offer under this stage.
        offers = [s for s in shown if day in s.days and not (s.said is Said.CATALOGUE and s in route.leg_of(s).offers)]
        ordered = sorted(
            (leg for leg in route.legs if leg.days or any(s.leg == leg.number for s in offers)),
            key=lambda leg: leg.stretch,
        )
        for _, alike in groupby(ordered, lambda leg: leg.stretch):
            legs = list(alike)
            asked = [leg for leg in legs if day in leg.days] or legs
            offered = [each for each in offers if any(each.leg == leg.number for leg in asked)]
            yield self._stretch(route.leg_of(offered[0]) if offered else asked[0], offered)

    def _stretch(self, leg: Leg, offers: list[Statement]) -> Stretch:
        route, day = self.route, self.day
        live = [each.span for each in with_changes(route, proposed) if each.leg == leg.number and day in each.days]
        whole = leg.span.on(Days.of([day]))
        has_cuts = any(day in cut.days for cut in leg.cuts)
        cuts = [(each.start, each.end) for each in whole.without(live)] if has_cuts else []
        ends = route.run.locations[leg.start].place, route.run.locations[leg.end].place
        own = [finding for finding in self._findings if (finding.leg, finding.places) == (leg.start, ends)]
        paths = sorted((each.path for each in offers if each.leg == leg.number), key=lambda path: path.origin.position)
        cancelled = has_cuts and not live
        offered = Path(spliced(path.locations for path in paths), paths[0].days, 0) if paths and not cancelled else None
        return Stretch(leg, requested(route.run, leg), offered, cancelled, cuts, own)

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
