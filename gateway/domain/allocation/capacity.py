"""What a dossier holds of the catalogue. It is derived from the dossier after every act, never counted up or down."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from gateway.domain.allocation.occupancy import Occupancy
from gateway.domain.allocation.pre_booking import bookings_of
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.decision import Decision
from gateway.domain.model.change import ChangeKind
from gateway.domain.model.dossier import Attention, Dossier, Incident
from gateway.domain.model.route import Route
from gateway.domain.model.states import CHANGING, CLOSED
from gateway.domain.model.year import Booking, Holding
from gateway.domain.path import Path
from gateway.domain.timetable.segments import all_running

# What an IM has taken back is held under a name of its own, so that no linked dossier can share it.
_TAKEN_BACK = " (taken back)"


def hold(decision: Decision, dossier: Dossier) -> None:
    """Hold exactly what the dossier runs on, has asked for or has been offered, and what an IM has taken back."""
    if not dossier.allocated_at:
        offered = (use for route in dossier.routes if route.proposal for use in route.proposal.uses)
        held = bookings_of((*dossier.uses, *offered), dossier.holder)
        dossier.bookings = [] if dossier.state in CLOSED else list(held)
        return
    before = _by_key((each.key, each.days) for each in dossier.bookings)
    lost = _by_key((each.key, each.days.shifted(each.shift)) for route in dossier.routes for each in route.taken_back)
    used = _by_key(each for route in dossier.routes for each in _in_use(route))
    dossier.bookings = [
        *(Booking(key, dossier.holder, own) for key, days in used.items() if (own := days - lost[key])),
        *(Booking(key, dossier.holder + _TAKEN_BACK, days) for key, days in lost.items() if days),
    ]
    if gained := {key: more for key in (*used, *lost) if (more := (used[key] | lost[key]) - before[key])}:
        _report_oversold(decision, dossier, gained)


def occupancy(decision: Decision, dossier: Dossier, keys: Iterable[str]) -> Occupancy:
    """What others hold of these sections, and what an IM has taken back from this dossier."""
    own = (each for each in dossier.bookings if each.holder.endswith(_TAKEN_BACK))
    return Occupancy([*decision.ledger.bookings(keys, dossier.id), *own])


def holdings_under(route: Route, paths: Iterable[Path]) -> Iterator[Holding]:
    """The route's PaP sections that these paths run on, each for those days."""
    on_pap = [path for path in paths if path.origin.pap]
    for each in route.holdings:
        if days := each.days_under(path.span for path in on_pap if path.origin.pap == each.pap):
            yield Holding(each.start, each.end, days, each.key, each.pap, each.shift, each.capacity)


def _in_use(route: Route) -> Iterator[tuple[str, Days]]:
    paths = [segment.path for segment in all_running(route)]
    for change in route.open_changes(ChangeKind.MODIFICATION):
        paths += (part.wanted.on(part.wanted.days & change.among(CHANGING)) for part in change.parts if part.wanted)
    return ((each.key, each.days.shifted(each.shift)) for each in holdings_under(route, paths))


def _by_key(dates: Iterable[tuple[str, Days]]) -> defaultdict[str, Days]:
    found: defaultdict[str, Days] = defaultdict(lambda: NO_DAYS)
    for key, days in dates:
        found[key] |= days
    return found


def _report_oversold(decision: Decision, dossier: Dossier, gained: dict[str, Days]) -> None:
    """A day that comes back may have been sold meanwhile. Only people can decide who gives way."""
    capacities = {each.key: each.capacity for route in dossier.routes for each in route.holdings}
    others = [each for each in decision.ledger.bookings(gained, dossier.id) if each.holder != dossier.holder]
    taken = Occupancy(others)
    for other in others:
        if days := gained[other.key] & other.days & taken.at_least(other.key, capacities[other.key]):
            rival = other.holder.removesuffix(_TAKEN_BACK).partition("/")[2]
            text = f"{other.key} is held beyond its capacity on {days}, by {dossier.id} and by {rival}."
            decision.record(dossier, text)
            decision.alert(dossier, Attention.OVERSOLD, text)
            decision.elsewhere.append((rival, Incident(Attention.OVERSOLD, text)))
