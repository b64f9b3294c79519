"""Which timetable stands for each leg on each day: the IMs' offers, or after allocation their bookings.

A segment is such a statement, narrowed to the stretch and the days for which it stands.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from msgspec.structs import replace

from gateway.domain.catalogue import Kind
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.model.leg import Leg, LegKind, Said, Statement
from gateway.domain.model.route import Route
from gateway.domain.model.year import Standing, Use
from gateway.domain.path import Path, PathSpan
from gateway.domain.spans import Span, days_of, on_days, without
from gateway.domain.timetable.legs import is_fixed, requested, uses_on
from gateway.domain.timetable.uses import by_stretch
from gateway.domain.timetable.visits import with_positions

_FIRMNESS = (Said.DRAFT, Said.FINAL, Said.BOOKED)
_WITH_PUBLISHED_TIMES = (Standing.HELD, Standing.GRANTED, Standing.STUDIED)


def stand_in(route: Route, leg: Leg, days: Days, said: Said = Said.MISSING, **known: Any) -> Statement:
    """Return a statement with the leg's requested stops."""
    return Statement.along(requested(route.run, leg).on(days), said=said, leg=leg.number, **known)


def part_of(route: Route, segment: Statement, span: Span) -> Statement:
    """Return a segment's part under a span. An end that the IM does not list is taken from the request."""
    area, listed = span & segment, {at.position for at in segment.stops}
    omitted = [at for at in with_positions(route.run).locations if at.position in {area.start, area.end} - listed]
    whole = Path(tuple(sorted((*segment.stops, *omitted), key=lambda at: at.position)), area.days, 0)
    return segment.having(whole.within(area) or whole)


def parts_under(route: Route, segments: Iterable[Statement], span: Span) -> list[Statement]:
    return [part_of(route, each, span) for each in segments if each.overlaps(span)]


def uncut(route: Route, *legs: Leg) -> list[Statement]:
    """Return the legs' paths as their IMs last gave them, whatever has been cancelled since."""
    paths = (_latest(route, leg) if leg.booked is None else leg.booked for leg in legs)
    return [each for own in paths for each in own if each.said is not Said.IMPOSSIBLE]


def running(route: Route, leg: Leg) -> list[Statement]:
    """Return the leg's paths without what is cancelled or taken back."""
    return without(uncut(route, leg), leg.cuts)


def all_running(route: Route) -> list[Statement]:
    return [segment for leg in route.legs for segment in running(route, leg)]


def with_gaps_filled(route: Route, days: Days) -> list[Statement]:
    """Return what runs on these days. Where nothing does, what was cancelled or requested stands, marked as missing."""
    segments = [each for each in all_running(route) if each.days & days]
    cancelled = (each for each in uncut(route, *route.legs) if each.days & days)
    for filler in (*cancelled, *(stand_in(route, leg, days) for leg in route.legs if leg.days)):
        segments += replace(filler, said=Said.MISSING).without(segments)
    return segments


def impossible(route: Route, leg: Leg) -> list[Statement]:
    """Return what the IM has said that it cannot build, where no later offer has taken its place."""
    return [each for each in _latest(route, leg) if each.said is Said.IMPOSSIBLE] if leg.stated(Said.IMPOSSIBLE) else []


def _latest(route: Route, leg: Leg) -> list[Statement]:
    """Return a leg's offers with disjoint days. Where two PAs overlap, the later message wins."""
    offers = _in_force(leg.offers)
    if not leg.needs_offer and not any(offer.said in (Said.DRAFT, Said.FINAL) for offer in offers):
        offers = [*from_catalogue(route, leg), *offers]
    found, taken = [], NO_DAYS
    for offer in reversed(offers):
        if days := offer.days - taken:
            found.append(offer.on(days))
            taken |= days
    return found[::-1]


def _in_force(offers: list[Statement]) -> list[Statement]:
    """Return them oldest first, without those withdrawn or replaced, and the drafts that a later offer firms up."""
    if len(offers) < 2:
        return [offer for offer in offers if offer.said is not Said.WITHDRAWN]
    ordered = sorted(offers, key=lambda offer: offer.at.timestamp() if offer.at else 0)
    replaced = {pa for offer in offers for pa in offer.supersedes if pa != offer.pa}

    def firmed_up(n: int) -> bool:
        later = (offer for offer in ordered[n + 1 :] if offer.said in (Said.FINAL, Said.BOOKED))
        return ordered[n].said is Said.DRAFT and bool(ordered[n].days & days_of(later))

    return [
        offer
        for n, offer in enumerate(ordered)
        if offer.said is not Said.WITHDRAWN and offer.pa not in replaced and not firmed_up(n)
    ]


def from_catalogue(route: Route, leg: Leg) -> tuple[Statement, ...]:
    """Return a fixed PaP leg at its published times, once it is pre-booked."""
    uses = uses_on(leg, route.uses)
    if not uses or any(use.section.kind is not Kind.FIX or use.standing not in _WITH_PUBLISHED_TIMES for use in uses):
        return ()
    return _catalogue_offers(route.run, leg.number, leg.span, leg.im, leg.pap, tuple(uses))


# One decision asks for the same few legs again and again.
@lru_cache(32)
def _catalogue_offers(
    run: Path, number: int, span: Span, im: str, pap: str, uses: tuple[Use, ...]
) -> tuple[Statement, ...]:
    seasons: list[tuple[Days, list[Use]]] = [(span.days, [])]
    for rows in by_stretch(uses).values():
        seasons = [(both, [*so_far, use]) for some, so_far in seasons for use in rows if (both := some & use.days)]
    path = requested(
        run, Leg(start=int(span.start), end=int(span.end), im=im, kind=LegKind.PAP, days=span.days, pap=pap)
    )
    return tuple(
        Statement.along(_published(path, rows).on(some), said=Said.CATALOGUE, leg=number) for some, rows in seasons
    )


def _published(path: Path, uses: list[Use]) -> Path:
    departures: dict[float, int | None] = {use.start: use.departure for use in uses}
    arrivals: dict[float, int | None] = {use.end: use.arrival for use in uses}
    locations = (
        at.at(arrivals.get(n), departures.get(n)) if (n := at.position) in departures or n in arrivals else at
        for at in path.locations
    )
    return replace(path, locations=tuple(locations))


def at_published_times(route: Route, segment: Statement) -> bool:
    """Whether this is a fixed PaP that its IM has not moved."""
    return segment.said is Said.CATALOGUE or any(
        same_times(segment, offer) for offer in from_catalogue(route, route.leg_of(segment))
    )


def same_times(path: PathSpan, other: PathSpan) -> bool:
    """Whether both ends of a path are stops of the other, and they agree on every time that both state."""
    known = {(at.position, at.place): at for at in other.stops}
    pairs = [(at, known.get((at.position, at.place))) for at in path.stops]
    return bool(pairs[0][1] and pairs[-1][1]) and all(
        mine is None or theirs is None or mine == theirs
        for at, same in pairs
        if same
        for mine, theirs in ((at.arrival, same.arrival), (at.departure, same.departure))
    )


def is_firm(route: Route, segment: Statement, wanted: Said) -> bool:
    """Whether a segment will do as an offer of this stage. A later stage stands in for an earlier one."""
    if segment.said in _FIRMNESS[_FIRMNESS.index(wanted) :]:
        return True
    leg = route.leg_of(segment)
    is_given = wanted is Said.BOOKED and is_fixed(leg, route.uses)
    return not leg.needs_offer and not leg.failure and (is_given or at_published_times(route, segment))


def lacking(route: Route, wanted: Said) -> list[Leg]:
    """Return the legs that have no offer of this stage yet."""

    def lacks(leg: Leg) -> bool:
        days = leg.days - route.impossible
        segments = on_days(running(route, leg), days)
        if wanted is not Said.BOOKED and (leg.failure or not segments):
            return bool(days)
        return not all(is_firm(route, each, wanted) for each in segments)

    return [leg for leg in route.legs if lacks(leg)]
