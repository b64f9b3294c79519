"""The runs of a dossier as they stand: booked where they are booked, else offered, else as requested."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from enum import StrEnum
from sys import intern
from typing import NamedTuple

from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Statement
from gateway.domain.model.route import Route
from gateway.domain.model.states import CHANGING, CLOSED
from gateway.domain.path import DAY, Path
from gateway.domain.timetable.merging import merged
from gateway.domain.timetable.segments import all_running, stand_in


class Firmness(StrEnum):
    REQUESTED = "requested"
    OFFERED = "offered"
    BOOKED = "booked"


class Stop(NamedTuple):
    """Times are local, from the reference day's midnight. Where only one is stated, it stands for both.

    `im`, `number` and `offered_at` are about the oncoming stretch.
    """

    place: str
    arrival: int | None
    departure: int | None
    im: str = ""
    number: str = ""
    offered_at: datetime | None = None


class Run(NamedTuple):
    """One timetable on some reference days. `owner` is a dossier's id, or whatever else its maker knows it by."""

    owner: str
    stops: tuple[Stop, ...]
    days: Days
    firmness: Firmness = Firmness.REQUESTED
    # Its TR and PAs, each with the number of days after the reference day on which that train or path starts.
    names: tuple[tuple[str, int], ...] = ()

    @property
    def places(self) -> tuple[str, ...]:
        return tuple(stop.place for stop in self.stops)


class Timetables(NamedTuple):
    """All that is needed of one dossier. `offered` has the order of places in its IMs' paths, `orders` in its runs."""

    runs: tuple[Run, ...] = ()
    offered: frozenset[tuple[str, ...]] = frozenset()
    orders: frozenset[tuple[str, ...]] = frozenset()


def timetables_of(dossier: Dossier, corridor: Corridor) -> Timetables:
    """A closed dossier has no runs, but its offers still tell where places lie."""
    offers = (offer for leg in dossier.legs for offer in (*leg.offers, *(leg.booked or ())))
    offered = frozenset(tuple(map(intern, offer.path.places)) for offer in offers)
    if dossier.state in CLOSED:
        return Timetables((), offered)
    runs = [run for route in dossier.routes for run in _of_route(dossier, route, corridor)]
    if not dossier.routes:
        runs = [_run(dossier, each.path, Firmness.REQUESTED) for each in dossier.request.sub_paths]
    runs = [run for run in runs if run.days and len(run.stops) > 1]
    return Timetables(tuple(runs), offered, frozenset(run.places for run in runs))


def _of_route(dossier: Dossier, route: Route, corridor: Corridor) -> Iterator[Run]:
    segments = all_running(route)
    if dossier.allocated_at:
        days = Days.union(each.days for each in segments)
        for path in merged(route, segments, days, (), corridor):
            yield _run(dossier, path, Firmness.BOOKED, segments)
    elif segments:
        firmness = Firmness.OFFERED if dossier.publication else Firmness.REQUESTED
        whole = [*segments, *_still_requested(route, segments)]
        for path in merged(route, whole, route.run.days - route.impossible, (), corridor):
            yield _run(dossier, path, firmness, segments)
    else:
        yield _run(dossier, route.run, Firmness.REQUESTED)
    if route.proposal:
        yield _run(dossier, route.proposal.run, Firmness.OFFERED)
    # Until a change is settled, the train may yet run either way.
    for change in route.open_changes():
        days = change.days_in(*CHANGING)
        for part in change.parts:
            for offer in part.offers:
                path = offer.path.on(offer.path.days & days)
                yield _run(dossier, path, Firmness.OFFERED, [offer])
            if part.wanted:
                yield _run(dossier, part.wanted.on(part.wanted.days & days - part.offered), Firmness.REQUESTED)


def _still_requested(route: Route, segments: Sequence[Statement]) -> Iterator[Statement]:
    for leg in route.legs:
        if days := leg.days - Days.union(each.days for each in segments if each.leg == leg.number):
            yield stand_in(route, leg, days)


def _run(dossier: Dossier, path: Path, firmness: Firmness, segments: Sequence[Statement] = ()) -> Run:
    own = [each for each in segments if each.span & path.span]
    # A fixed PaP has no offer of its IM. It is offered when the whole run is.
    published = dossier.final_offer_at or (dossier.publication.at if dossier.publication else None)
    stretches = [(each.span, each.at or published) for each in own]
    stops, im, number = [], "", ""
    for at in path.locations:
        number = at.train_number or (number if at.im in ("", im) else "")
        im = at.im or im
        offered_at = next((moment for span, moment in stretches if span.start <= at.position < span.end), None)
        stops.append(Stop(intern(at.place), at.reached, at.left, intern(im), number, offered_at))
    names = {str(each.pa): _start_day(each.path) for each in own if each.pa}
    if firmness is Firmness.BOOKED:
        names |= {str(each.pa): _start_day(path, each.start) for each in dossier.pcs.writes if each.overlaps(path.span)}
        names[dossier.train] = _start_day(dossier.route_on(path.days).run)
    return Run(dossier.id, tuple(stops), path.days, firmness, tuple(names.items()))


def _start_day(path: Path, position: float = 0) -> int:
    times = (at.left for at in path.locations if at.position >= position)
    return next((time for time in times if time is not None), 0) // DAY
