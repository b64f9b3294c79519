"""What a dossier holds of the catalogue. It is derived from the dossier after every act, never counted up or down."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import zip_longest

from gateway.domain.allocation.claims import holder_name
from gateway.domain.allocation.occupancy import Occupancy, stack
from gateway.domain.allocation.overlaps import overlapping
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.decision import Decision
from gateway.domain.model.change import ChangeKind
from gateway.domain.model.dossier import Attention, Dossier, Incident
from gateway.domain.model.route import Route
from gateway.domain.model.states import CHANGING, CLOSED
from gateway.domain.model.year import Booking, Holding, Standing, Use
from gateway.domain.path import PathSpan
from gateway.domain.spans import hull, on_days
from gateway.domain.timetable.changing import set_apart_from
from gateway.domain.timetable.segments import all_running

# What an IM has taken back is held under a name of its own.
_TAKEN_BACK = " (taken back)"

# A section's key and its shift: the reference days. Two shifts that reach one date are two trains.
Trains = dict[tuple[str, int], Days]


def hold(decision: Decision, dossier: Dossier) -> None:
    """Hold exactly what the dossier runs on, has asked for or has been offered, and what an IM has taken back."""
    holder = dossier.capacity.holder or holder_name(dossier.applicant, dossier.id)
    if not dossier.allocated_at:
        offered = (use for route in dossier.routes if route.proposal for use in route.proposal.uses)
        dossier.capacity.bookings = [] if dossier.state in CLOSED else bookings_of((*dossier.uses, *offered), holder)
        return
    before, lost = dossier.capacity.bookings, _trains(each for route in dossier.routes for each in route.taken_back)
    used = _trains(each for route in dossier.routes for each in _in_use(route))
    own = {train: days - lost.get(train, NO_DAYS) for train, days in used.items()}
    dossier.capacity.bookings = [*_bookings(own, holder), *_bookings(lost, holder + _TAKEN_BACK)]
    if dossier.capacity.bookings != before and (gained := _gained(before, dossier.capacity.bookings)):
        _report_oversold(decision, dossier, gained)


def bookings_of(uses: Iterable[Use], holder: str) -> list[Booking]:
    """For the sections that are held."""
    return _bookings(_trains(use.holding(use.span) for use in uses if use.standing is Standing.HELD), holder)


def occupancy(decision: Decision, dossier: Dossier, uses: Iterable[Use]) -> Occupancy:
    """What stands in the way of these uses: others' bookings, what IMs have taken back, and its own other trains."""
    catalogue, uses = decision.corridor.catalogue, list(uses)
    keys = overlapping(catalogue, (use.section.key for use in uses))
    own = [each for each in dossier.capacity.bookings if _TAKEN_BACK in each.holder]
    for route in dossier.routes:
        held = _trains(_in_use(route) if dossier.allocated_at else route.holdings)
        for key, shift in held:
            # A train is not in its own way, unless it moves onto a date that it holds for another of its runs.
            beside = overlapping(catalogue, [key]) - {key}
            same = (use.days for use in uses if use.shift == shift or use.section.key in beside)
            own.append(Booking(key, f"{dossier.id} {shift}", (held[key, shift] - Days.union(same)).shifted(shift)))
    return Occupancy(catalogue, [*decision.ledger.bookings(keys, dossier.id), *own])


def holdings_under(route: Route, paths: Iterable[PathSpan]) -> Iterator[Holding]:
    """Give the route's PaP sections that these paths run on, each for those days."""
    on_pap = [path for path in paths if path.stops[0].pap]
    for each in route.holdings:
        if days := each.days_under(path for path in on_pap if path.stops[0].pap == each.pap):
            yield each.on(days)


def _in_use(route: Route) -> Iterator[Holding]:
    paths: list[PathSpan] = [*all_running(route), *set_apart_from(route)]
    for change in route.open_changes(ChangeKind.MODIFICATION):
        paths += on_days(
            (PathSpan.along(part.wanted) for part in change.parts if part.wanted), change.days_in(*CHANGING)
        )
    return holdings_under(route, paths)


def _trains(holdings: Iterable[Holding]) -> Trains:
    found: Trains = {}
    for each in holdings:
        found[each.key, each.shift] = found.get((each.key, each.shift), NO_DAYS) | each.days
    return found


def _bookings(trains: Trains, holder: str) -> list[Booking]:
    """A second train on one section and date gets a holder of its own."""
    paths = _paths((key, days.shifted(shift)) for (key, shift), days in trains.items())
    return [
        Booking(key, f"{holder} (train {n})" if n > 1 else holder, dates)
        for key, levels in paths.items()
        for n, dates in enumerate(levels, 1)
    ]


def _paths(dates: Iterable[tuple[str, Days]]) -> defaultdict[str, list[Days]]:
    levels: defaultdict[str, list[Days]] = defaultdict(list)
    for key, days in dates:
        stack(levels[key], days)
    return levels


def _gained(before: list[Booking], after: list[Booking]) -> dict[str, Days]:
    """The dates on which more paths of a section are held than before."""
    old, new = (_paths((each.key, each.days) for each in bookings) for bookings in (before, after))
    more = {
        key: Days.union(now - was for now, was in zip_longest(levels, old[key], fillvalue=NO_DAYS))
        for key, levels in new.items()
    }
    return {key: dates for key, dates in more.items() if dates}


def _report_oversold(decision: Decision, dossier: Dossier, gained: dict[str, Days]) -> None:
    """A day that comes back may have been sold meanwhile. Only people can decide who gives way."""
    catalogue = decision.corridor.catalogue
    capacities = {each.key: each.capacity for route in dossier.routes for each in route.holdings}
    others = decision.ledger.bookings(overlapping(catalogue, gained), dossier.id)
    taken = Occupancy(catalogue, [*others, *dossier.capacity.bookings])
    for key, dates in gained.items():
        for other in others if (beyond := dates & taken.at_least(key, capacities[key] + 1)) else ():
            if days := beyond & Occupancy(catalogue, [other]).at_least(key, 1):
                rival = other.holder.partition(" (")[0].partition("/")[2]
                text = f"{key} is held beyond its capacity on {days}, by {dossier.id} and by {rival}."
                decision.record_own(dossier, text)
                own = (each for route in dossier.routes for each in route.holdings if each.key == key)
                decision.alert(
                    dossier, Attention.OVERSOLD, text, where=hull(each.on(days.shifted(-each.shift)) for each in own)
                )
                decision.elsewhere.append((rival, Incident(Attention.OVERSOLD, text)))
