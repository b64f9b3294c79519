"""Which timetable stands for each leg on each day."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from msgspec.structs import replace

from gateway.domain.days import Days
from gateway.domain.dossier import Dossier
from gateway.domain.leg import Leg, Offer, Stage
from gateway.domain.path import Path
from gateway.domain.timetable.legs import is_fixed, requested, uses_on
from gateway.domain.timetable.uses import by_stretch
from gateway.domain.year import Standing, Use


class Piece(NamedTuple):
    """An offer, on the days for which it stands. They may include days that nobody asked for."""

    leg: Leg
    offer: Offer
    days: Days

    @property
    def path(self) -> Path:
        return self.offer.path


def standing(dossier: Dossier, leg: Leg, *, with_change: bool = True) -> list[Piece]:
    """A leg's offers with disjoint days. Where two PAs overlap, the later message wins."""
    offers = _in_force(leg.offers)
    if not any(offer.stage in (Stage.DRAFT, Stage.FINAL) for offer in offers):
        offers = [*from_catalogue(dossier, leg), *offers]
    if with_change and leg.change:
        offers += _in_force(leg.change.offers)
    pieces, taken = [], Days()
    for offer in reversed(offers):
        if days := offer.path.days - taken:
            pieces.append(Piece(leg, offer, days))
            taken |= days
    return pieces[::-1]


def _in_force(offers: list[Offer]) -> list[Offer]:
    """Oldest first, without those that another names as replaced and the drafts that a later offer firms up."""
    if len(offers) < 2:
        return list(offers)
    ordered = sorted(offers, key=lambda offer: offer.message.sent_at.timestamp() if offer.message else 0)
    replaced = {pa for offer in offers for pa in offer.supersedes if pa != offer.pa}

    def firmed_up(n: int) -> bool:
        later = (offer for offer in ordered[n + 1 :] if offer.stage is not Stage.DRAFT)
        return ordered[n].stage is Stage.DRAFT and any(offer.path.days & ordered[n].path.days for offer in later)

    return [offer for n, offer in enumerate(ordered) if offer.pa not in replaced and not firmed_up(n)]


def from_catalogue(dossier: Dossier, leg: Leg) -> list[Offer]:
    """A fixed PaP leg at its published times, once it is pre-booked."""
    if not _is_pre_booked_and_fixed(dossier, leg):
        return []
    seasons: list[tuple[Days, list[Use]]] = [(leg.days, [])]
    for rows in by_stretch(uses_on(leg, dossier.uses)).values():
        seasons = [(both, [*so_far, use]) for days, so_far in seasons for use in rows if (both := days & use.days)]
    path = requested(dossier.run, leg)
    return [Offer(Stage.CATALOGUE, _published(path, leg, rows).on(days)) for days, rows in seasons]


def _is_pre_booked_and_fixed(dossier: Dossier, leg: Leg) -> bool:
    uses = uses_on(leg, dossier.uses)
    return is_fixed(leg, uses) and all(use.standing in (Standing.HELD, Standing.GRANTED) for use in uses)


def _published(path: Path, leg: Leg, uses: list[Use]) -> Path:
    departures = {use.start: use.departure for use in uses}
    arrivals = {use.end: use.arrival for use in uses}
    locations = (
        at.at(arrivals.get(n), departures.get(n)) if n in departures or n in arrivals else at
        for n, at in enumerate(path.locations, leg.start)
    )
    return replace(path, locations=tuple(locations))


def at_published_times(dossier: Dossier, piece: Piece) -> bool:
    """Whether this is a fixed PaP that its IM has not moved."""
    return piece.offer.stage is Stage.CATALOGUE or any(
        same_times(piece.path, offer.path) for offer in from_catalogue(dossier, piece.leg)
    )


def same_times(one: Path, other: Path) -> bool:
    """Whether two paths have the same ends, and agree on every time that both state."""
    times = {at.place: at for at in other.locations}
    return (one.origin.place, one.destination.place) == (other.origin.place, other.destination.place) and all(
        mine is None or theirs is None or mine == theirs
        for at in one.locations
        if at.place in times
        for mine, theirs in ((at.arrival, times[at.place].arrival), (at.departure, times[at.place].departure))
    )


def stretches(legs: Iterable[Leg]) -> Iterator[list[Leg]]:
    """The legs of each stretch of the run, in its order."""
    return (list(alike) for _, alike in groupby(legs, lambda leg: leg.stretch))


def lacking(dossier: Dossier, wanted: Stage) -> list[Leg]:
    """The legs that have no offer of this stage yet. A later stage stands in for an earlier one."""
    order = (Stage.DRAFT, Stage.FINAL, Stage.BOOKED)
    good = order[order.index(wanted) :]

    def lacks(leg: Leg) -> bool:
        if wanted is Stage.BOOKED and is_fixed(leg, dossier.uses):
            return False
        if leg.failure and wanted is not Stage.BOOKED:
            return True
        if not leg.offers:
            return not _is_pre_booked_and_fixed(dossier, leg)
        days = dossier.days_of(leg)
        pieces = standing(dossier, leg, with_change=False)
        too_early = (each for each in pieces if each.days & days and each.offer.stage not in good)
        return not pieces or not all(at_published_times(dossier, each) for each in too_early)

    return [leg for leg in dossier.legs if dossier.days_of(leg) and lacks(leg)]
