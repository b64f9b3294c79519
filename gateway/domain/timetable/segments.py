"""Which timetable stands for each leg on each day: the IMs' offers, or after allocation their bookings."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from msgspec.structs import replace

from gateway.domain.catalogue import Kind
from gateway.domain.days import Days
from gateway.domain.model.leg import Leg, LegKind, Offer, Stage
from gateway.domain.model.route import Route
from gateway.domain.model.year import Standing, Use
from gateway.domain.path import Path, Span
from gateway.domain.timetable.legs import is_fixed, requested, uses_on
from gateway.domain.timetable.splicing import between, outside
from gateway.domain.timetable.uses import by_stretch
from gateway.domain.timetable.visits import with_positions

_FIRMNESS = (Stage.DRAFT, Stage.FINAL, Stage.BOOKED)
_WITH_PUBLISHED_TIMES = (Standing.HELD, Standing.GRANTED, Standing.STUDIED)


class Segment(NamedTuple):
    """An offer or a booking, narrowed to the stretch and the days for which it stands."""

    leg: Leg
    offer: Offer

    @property
    def path(self) -> Path:
        return self.offer.path

    @property
    def days(self) -> Days:
        return self.offer.path.days

    @property
    def span(self) -> Span:
        return self.offer.path.span

    def having(self, path: Path) -> "Segment":
        return self if path is self.offer.path else Segment(self.leg, replace(self.offer, path=path))

    def between(self, route: Route, span: Span) -> Path:
        """Its part under a span. An end that the IM does not list is taken from the request."""
        area, run = self.span & span, with_positions(route.run).locations
        listed = {at.position for at in self.path.locations}
        omitted = [at for at in run if at.position in (area.start, area.end) and at.position not in listed]
        stops = sorted((*self.path.locations, *omitted), key=lambda at: at.position)
        whole = Path(tuple(stops), area.days, 0)
        return between(whole, area.start, area.end) or whole

    def without(self, spans: Sequence[Span]) -> list["Segment"]:
        return [self.having(path) for path in outside(self.path, spans)] if spans else [self]


def uncut(route: Route, leg: Leg) -> list[Segment]:
    """The leg's paths as its IM last gave them, whatever has been cancelled since."""
    if leg.booked is not None:
        return [Segment(leg, offer) for offer in leg.booked]
    return [Segment(leg, offer) for offer in _latest(route, leg) if offer.stage is not Stage.IMPOSSIBLE]


def running(route: Route, leg: Leg) -> list[Segment]:
    """The leg's paths without what is cancelled or taken back."""
    segments = uncut(route, leg)
    return [rest for segment in segments for rest in segment.without(leg.cuts)] if leg.cuts else segments


def all_running(route: Route) -> list[Segment]:
    return [segment for leg in route.legs for segment in running(route, leg)]


def impossible(route: Route, leg: Leg) -> list[Offer]:
    """What the IM has said that it cannot build, where no later offer has taken its place."""
    if all(offer.stage is not Stage.IMPOSSIBLE for offer in leg.offers):
        return []
    return [offer for offer in _latest(route, leg) if offer.stage is Stage.IMPOSSIBLE]


def _latest(route: Route, leg: Leg) -> list[Offer]:
    """A leg's offers with disjoint days. Where two PAs overlap, the later message wins."""
    offers = _in_force(leg.offers)
    if not leg.needs_offer and not any(offer.stage in (Stage.DRAFT, Stage.FINAL) for offer in offers):
        offers = [*from_catalogue(route, leg), *offers]
    if len(offers) == 1 and offers[0].path.days:
        return offers
    found, taken = [], Days()
    for offer in reversed(offers):
        if days := offer.path.days - taken:
            found.append(offer if days == offer.path.days else replace(offer, path=offer.path.on(days)))
            taken |= days
    return found[::-1]


def _in_force(offers: list[Offer]) -> list[Offer]:
    """Oldest first, without those withdrawn or named as replaced, and the drafts that a later offer firms up."""
    if len(offers) < 2:
        return [offer for offer in offers if offer.stage is not Stage.WITHDRAWN]
    ordered = sorted(offers, key=lambda offer: offer.message.sent_at.timestamp() if offer.message else 0)
    replaced = {pa for offer in offers for pa in offer.supersedes if pa != offer.pa}

    def firmed_up(n: int) -> bool:
        later = (offer for offer in ordered[n + 1 :] if offer.stage in (Stage.FINAL, Stage.BOOKED))
        return ordered[n].stage is Stage.DRAFT and any(offer.path.days & ordered[n].path.days for offer in later)

    return [
        offer
        for n, offer in enumerate(ordered)
        if offer.stage is not Stage.WITHDRAWN and offer.pa not in replaced and not firmed_up(n)
    ]


def from_catalogue(route: Route, leg: Leg) -> tuple[Offer, ...]:
    """A fixed PaP leg at its published times, once it is pre-booked."""
    uses = uses_on(leg, route.uses)
    if not uses or any(use.section.kind is not Kind.FIX or use.standing not in _WITH_PUBLISHED_TIMES for use in uses):
        return ()
    return _catalogue_offers(route.run, leg.stretch, leg.im, leg.pap, leg.days, tuple(uses))


# One decision asks for the same few legs again and again.
@lru_cache(32)
def _catalogue_offers(
    run: Path, stretch: tuple[int, int], im: str, pap: str, days: Days, uses: tuple[Use, ...]
) -> tuple[Offer, ...]:
    seasons: list[tuple[Days, list[Use]]] = [(days, [])]
    for rows in by_stretch(uses).values():
        seasons = [(both, [*so_far, use]) for some, so_far in seasons for use in rows if (both := some & use.days)]
    leg = Leg(start=stretch[0], end=stretch[1], im=im, kind=LegKind.PAP, days=days, pap=pap)
    path = requested(run, leg)
    return tuple(Offer(Stage.CATALOGUE, _published(path, leg, rows).on(some)) for some, rows in seasons)


def _published(path: Path, leg: Leg, uses: list[Use]) -> Path:
    departures = {use.start: use.departure for use in uses}
    arrivals = {use.end: use.arrival for use in uses}
    locations = (
        at.at(arrivals.get(n), departures.get(n)) if n in departures or n in arrivals else at
        for n, at in enumerate(path.locations, leg.start)
    )
    return replace(path, locations=tuple(locations))


def at_published_times(route: Route, segment: Segment) -> bool:
    """Whether this is a fixed PaP that its IM has not moved."""
    return segment.offer.stage is Stage.CATALOGUE or any(
        same_times(segment.path, offer.path) for offer in from_catalogue(route, segment.leg)
    )


def same_times(path: Path, other: Path) -> bool:
    """Whether both ends of a path are stops of the other, and they agree on every time that both state."""
    known = {(at.position, at.place): at for at in other.locations}
    pairs = [(at, known.get((at.position, at.place))) for at in path.locations]
    return bool(pairs[0][1] and pairs[-1][1]) and all(
        mine is None or theirs is None or mine == theirs
        for at, same in pairs
        if same
        for mine, theirs in ((at.arrival, same.arrival), (at.departure, same.departure))
    )


def lacking(route: Route, wanted: Stage) -> list[Leg]:
    """The legs that have no offer of this stage yet. A later stage stands in for an earlier one."""
    good = _FIRMNESS[_FIRMNESS.index(wanted) :]

    def lacks(leg: Leg) -> bool:
        days = leg.days - route.impossible
        segments = [each for each in running(route, leg) if each.days & days]
        if not segments:
            return bool(days) and wanted is not Stage.BOOKED
        if leg.failure and (wanted is not Stage.BOOKED or any(each.offer.stage not in good for each in segments)):
            return True
        if wanted is Stage.BOOKED and is_fixed(leg, route.uses) and not leg.needs_offer:
            return False
        early = [each for each in segments if each.offer.stage not in good]
        return bool(early) and (leg.needs_offer or not all(at_published_times(route, each) for each in early))

    return [leg for leg in route.legs if lacks(leg)]


def by_days(segments: Iterable[Segment], days: Days) -> Iterator[tuple[Days, list[Segment]]]:
    """The days in sets that have the same segments, each with those in the order of the run."""
    groups: list[tuple[Days, list[Segment]]] = [(days, [])] if days else []
    for segment in sorted(segments, key=lambda each: each.path.origin.position):
        split = []
        for some, chain in groups:
            if both := some & segment.days:
                split.append((both, [*chain, segment]))
            if both != some:
                split.append((some - both, chain))
        groups = split
    return (group for group in groups if group[1])
