"""What a dossier claims of the catalogue."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar, cast

from msgspec.structs import replace

from gateway.domain.acts import Process
from gateway.domain.corridor import Corridor
from gateway.domain.decision import Decision
from gateway.domain.model.claim import Claim
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.route import Route
from gateway.domain.model.states import AWAITING_PRE_BOOKING, State
from gateway.domain.model.year import Standing, Use
from gateway.domain.path import Location, Path
from gateway.domain.timetable.pap_limits import with_exceptions
from gateway.domain.timetable.splicing import is_border_hop
from gateway.domain.timetable.uses import by_stretch, related_paps, uses_of

T = TypeVar("T")


class Sharing:
    """Gives one object for all values that are equal. A year's requests repeat most of their stops, times and days."""

    def __init__(self) -> None:
        self._known: dict[Any, Any] = {}

    def __call__(self, value: T) -> T:
        known: T = self._known.setdefault(value, value)
        return known

    def bare(self, at: Location) -> Location:
        """A location with only what the checks need."""
        train = at.train and replace(at.train, carried="")
        bare = Location(at.place, timings=at.timings, dwell_seconds=at.dwell_seconds, train=train)
        if known := self._known.get(bare):
            return cast(Location, known)
        return self(replace(bare, place=self(at.place), timings=tuple(map(self, at.timings)), train=self(train)))


def claim_of(dossier: Dossier, corridor: Corridor, shared: Sharing | None = None) -> Claim:
    """Against the catalogue as it is now. Claims that are made with one `shared` take little memory together."""
    runs, shared = [], shared or Sharing()
    uses: list[Use] = []
    for n, route in enumerate(dossier.routes):
        # A request whose correction is open can only get its PaPs as corrected.
        run = route.proposal.run if route.proposal and dossier.state is State.CORRECTION_PROPOSED else route.run
        runs.append(Path(shared(tuple(map(shared.bare, run.locations))), shared(run.days), run.offset))
        wanted = () if route.forwarded else wanted_by(dossier, route, run, corridor)
        uses += (replace(use, route=n, days=shared(use.days)) for use in wanted)
    names, rulings = (dossier.id, dossier.train), dict(dossier.linking.rulings)
    applicant = shared(dossier.applicant)
    return Claim(dossier.id, applicant, names, dossier.links, dossier.placed, tuple(runs), tuple(uses), rulings)


def wanted_by(dossier: Dossier, route: Route, run: Path, corridor: Corridor) -> list[Use]:
    """The route's sections in the catalogue as it is now."""
    uses = with_exceptions(
        uses_of(run, related_paps(dossier.messages), corridor, dossier.process), dossier.capacity.exceptions
    )
    return _set_aside(run, uses, route.construction_start, corridor) if dossier.process is Process.ANNUAL else uses


def keep_request_of_deadline(decision: Decision, dossier: Dossier) -> None:
    """Before a request that waits for pre-booking changes or ends. The indicators count it as it was at X-8."""
    waits = dossier.process is Process.ANNUAL and dossier.state in AWAITING_PRE_BOOKING and not dossier.capacity.award
    deadline = decision.corridor.calendar(dossier.year).end("request_deadline")
    if waits and not dossier.capacity.at_deadline and decision.counts_at >= deadline:
        dossier.capacity.at_deadline = claim_of(dossier, decision.corridor)


def on_route(uses: Iterable[Use], route: int) -> list[Use]:
    return [use if use.route == route else replace(use, route=route) for use in uses]


def of_route(uses: Iterable[Use], route: int) -> list[Use]:
    return [use for use in uses if use.route == route]


def holder_name(applicant: str, dossier: str) -> str:
    return f"{applicant}/{dossier}"


def blocks(run: Path, uses: Iterable[Use], corridor: Corridor) -> list[list[list[Use]]]:
    """The sections, each with its rows, in runs that nothing but a border interrupts."""
    found: list[list[list[Use]]] = []
    reached = -2
    for (start, end), rows in by_stretch(uses).items():
        at_border = start == reached + 1 and is_border_hop(run.locations[reached], run.locations[start], corridor)
        if start != reached and not at_border:
            found.append([])
        found[-1].append(rows)
        reached = end
    return found


def _set_aside(run: Path, uses: Sequence[Use], construction_start: int, corridor: Corridor) -> list[Use]:
    """Of PaP, tailor-made, PaP only one block is pre-booked (3.4.16)."""
    parts = blocks(run, uses, corridor)
    if len(parts) < 2:
        return list(uses)
    if construction_start <= uses[0].start:
        kept = parts[0]
    elif construction_start >= uses[-1].end:
        kept = parts[-1]
    else:
        kept = max(parts, key=lambda block: sum(rows[0].section.metres for rows in block))
    starts = {rows[0].start for rows in kept}
    return [use if use.start in starts else replace(use, standing=Standing.SET_ASIDE) for use in uses]
