"""What a modification asks of each IM: the new path, the rest of each leg as booked, and any further PaP."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from math import ceil, floor
from typing import NamedTuple

from msgspec.structs import replace

from gateway.domain.corridor import Corridor
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.errors import Code, Refusal
from gateway.domain.model.change import ChangeKind
from gateway.domain.model.leg import Leg, LegKind, Said, Statement
from gateway.domain.model.route import Route
from gateway.domain.model.year import Holding
from gateway.domain.path import Location, Path, PathSpan, Train
from gateway.domain.spans import Span, by_days
from gateway.domain.timetable.gaps import gap_without_clock_change
from gateway.domain.timetable.legs import im_from, requested
from gateway.domain.timetable.segments import same_times, with_gaps_filled
from gateway.domain.timetable.splicing import spliced
from gateway.domain.timetable.visits import follows, matched, positioned


class Hop(NamedTuple):
    """One hop of the changed run. `old` is the segment that has it now. `needs_pap`: its PaP is not held yet."""

    im: str
    pap: str
    old: Statement | None
    needs_pap: bool = False


class LegRequest(NamedTuple):
    """One IM's request. `old` are the segments of `leg` that it takes the place of. Without a leg it is a new one."""

    im: str
    path: Path
    leg: Leg | None
    old: list[Statement]


@dataclass
class Plan:
    """A modification on days that are booked alike. `path` is the applicant's, with its stops in their positions."""

    route: Route
    path: Path
    touched: list[Statement]
    corridor: Corridor
    whole: Path = field(init=False)
    hops: list[Hop | None] = field(init=False)

    def __post_init__(self) -> None:
        self.whole = self._with_the_rest()
        names = any(at.pap for at in self.path.locations)
        self.hops = [self._hop(one, other, names) for one, other in pairwise(self.whole.locations)]

    @property
    def adds(self) -> bool:
        """Whether it asks for capacity that the train does not have."""
        return any(hop.needs_pap or (hop.old and not has_path(hop.old)) for hop in self.hops if hop)

    def _with_the_rest(self) -> Path:
        """The new path, and before and after it what remains of the booked segments in which it starts and ends."""
        first, last, (start, *middle, end) = self.touched[0], self.touched[-1], self.path.locations
        before = [self._as_asked(at) for at in first.stops if has_path(first) and at.position <= start.position]
        after = [self._as_asked(at) for at in last.stops if has_path(last) and at.position >= end.position]
        if len(before) > 1 and (arrival := before[-1].arrival) is not None and start.arrival is None:
            start = start.at(min(arrival, arrival if start.departure is None else start.departure), start.departure)
        if len(after) > 1 and (departure := after[0].departure) is not None and end.departure is None:
            end = end.at(end.arrival, max(departure, departure if end.arrival is None else end.arrival))
        before, after = (
            [at for at in before if at.position < start.position],
            [at for at in after if at.position > end.position],
        )
        if after and not after[0].train:
            end = replace(end, train=end.train or _train_at(self.route, last.path, end.position))
        stops = [*before, start, *middle, end, *after]
        stops[0] = replace(stops[0], train=stops[0].train or _train_at(self.route, first.path, stops[0].position))
        for one, other in (*zip(before[-1:], [start], strict=False), *zip([end], after[:1], strict=False)):
            self._require_in_order(one, other)
        return Path(tuple(stops), self.path.days, 0)

    def _as_asked(self, booked: Location) -> Location:
        """The applicant's own words for a stop, with the times that are booked."""
        asked = self.route.run.locations[floor(booked.position)]
        if (floor(booked.position), asked.place) != (booked.position, booked.place):
            return replace(booked, harmonised=None, parameters=(), applicant=asked.applicant, ru=asked.ru, im=asked.im)
        return replace(asked, timings=booked.timings, position=booked.position, train=booked.train or asked.train)

    def _require_in_order(self, one: Location, other: Location) -> None:
        if one.left is None or other.reached is None:
            return
        if gap_without_clock_change(self.path.days.first, one.place, one.left, other.place, other.reached) < 0:
            text = (
                f"With the rest of the leg at its booked times, the train would reach {other.label} before it leaves "
                f"{one.label}. Give the new times of more stops."
            )
            raise Refusal(Code.CONTRADICTORY, text, "PathInformation")

    def _hop(self, one: Location, other: Location, names_paps: bool) -> Hop | None:
        """None between the two points of a border. A path that names no PaP at all keeps those that it has."""
        middle = (one.position + other.position) / 2
        old = next((each for each in self.touched if each.start <= middle <= each.end), None)
        if one.place != other.place and self.corridor.border(one.place, other.place):
            return None
        held = old.path.origin.pap if old and has_path(old) else ""
        if old and not self.path.span.start < middle < self.path.span.end:
            return Hop(self.route.im_of(old), held, old)
        stated = self.corridor.ims.get(one.im)
        is_stated = stated is not None and (not old or not stated.countries or one.country in stated.countries)
        im = one.im if is_stated else self.route.im_of(old) if old else im_from(one, self.corridor)
        pap = (one.pap if other.pap else "") if names_paps else held
        if pap and not held and has_path(old) and self.route.run.locations[floor(middle)].pap == pap:
            # The request named it too, and did not get it.
            pap = ""
        return Hop(im, pap, old, needs_pap=bool(pap) and pap != held)

    def requests(self, granted: Sequence[Holding]) -> Iterator[LegRequest]:
        """One for each leg of the changed run and each set of days with the same PaPs."""
        groups = [self.path.days]
        for holding in granted:
            groups = [some for days in groups for some in (days & holding.days, days - holding.days) if some]
        for days in groups:
            yield from self._requests([each for each in granted if each.days & days], days)

    def _requests(self, granted: Sequence[Holding], days: Days) -> Iterator[LegRequest]:
        stops, keys = self.whole.locations, []
        used: list[Leg | None] = []
        for hop, (one, other) in zip(self.hops, pairwise(stops), strict=True):
            if hop and hop.needs_pap and not Span(one.position, other.position, days).days_under(granted):
                hop = hop._replace(pap="")
            keys.append(hop)
        start = 0
        for (im, pap, _), alike in groupby(_legs_of(self.route, keys)):
            end = start + len(list(alike))
            if im:
                path = _piece(self.whole, start, end, im, pap).on(days)
                leg = self._leg_to_reuse(im, path, used)
                used.append(leg)
                old = [each for each in self.touched if leg and each.leg == leg.number and each.overlaps(path.span)]
                yield LegRequest(im, path, leg, old)
            start = end

    def _leg_to_reuse(self, im: str, path: Path, used: list[Leg | None]) -> Leg | None:
        """The leg under whose PR a request goes: the IM's own that shares most with it."""

        def likeness(segment: Statement) -> tuple[bool, bool, float]:
            both = segment.span & path.span
            return has_path(segment), segment.path.origin.pap == path.origin.pap, both.end - both.start

        own = [each for each in self.touched if self.route.im_of(each) == im and each.overlaps(path.span)]
        best = max(
            (each for each in own if all(self.route.leg_of(each) is not leg for leg in used)),
            key=likeness,
            default=None,
        )
        return self.route.leg_of(best) if best else None


def _legs_of(route: Route, hops: list[Hop | None]) -> Iterator[tuple[str, str, int]]:
    """A key for each hop that changes where a leg ends: with the IM, the PaP, or at a joint that stays."""
    joints = 0
    for before, hop in pairwise([None, *hops]):
        if before and hop and before.old and hop.old and before.old.leg != hop.old.leg:
            joints += all(
                each.old and (each.im, each.pap) == (route.im_of(each.old), each.old.path.origin.pap)
                for each in (before, hop)
            )
        yield (hop.im, hop.pap, joints) if hop else ("", "", joints)


def _piece(whole: Path, start: int, end: int, im: str, pap: str) -> Path:
    asked = requested(whole, Leg(start=start, end=end, im=im, kind=LegKind.TAILOR_MADE, days=whole.days, pap=pap))
    placed = (
        replace(at, position=own.position) for at, own in zip(asked.locations, whole.locations[start:], strict=False)
    )
    return replace(asked, locations=tuple(placed))


def _train_at(route: Route, path: Path, position: float) -> Train | None:
    stated = next((at.train for at in reversed(path.locations) if at.position <= position and at.train), None)
    return stated or route.run.train_at(floor(position))


def has_path(segment: Statement | None) -> bool:
    return segment is not None and segment.said is not Said.MISSING


def is_unchanged(route: Route, wanted: LegRequest) -> bool:
    """Whether it asks for the booked times of one path, and otherwise for what the request asked for."""
    if len(wanted.old) != 1 or not has_path(old := wanted.old[0]) or wanted.leg is None:
        return False
    new, asked = wanted.path, requested(route.run, wanted.leg)
    if new.places != asked.places or new.origin.pap != old.path.origin.pap or not same_times(PathSpan.along(new), old):
        return False

    def details(path: Path) -> list[object]:
        return [(replace(at, timings=(), train=None), path.train_at(n)) for n, at in enumerate(path.locations)]

    was_modified = any(part.booked & new.days for _, part in route.parts_of(wanted.leg, ChangeKind.MODIFICATION))
    return not was_modified and not old.span.on(new.days).without([new.span]) and details(new) == details(asked)


def new_leg(route: Route, wanted: LegRequest) -> Leg:
    """It has no days until it is booked."""
    span, pap = wanted.path.span, wanted.path.origin.pap
    kind = LegKind.PAP if pap else LegKind.TAILOR_MADE
    return Leg(
        number=len(route.legs),
        start=floor(span.start),
        end=ceil(span.end),
        im=wanted.im,
        kind=kind,
        days=NO_DAYS,
        pap=pap,
        booked=[],
    )


def plans(route: Route, path: Path, corridor: Corridor) -> Iterator[Plan]:
    """The modification for each set of its days that are booked alike."""
    for days, chain in by_days(with_gaps_filled(route, path.days), path.days):
        stops = spliced(each.stops for each in chain)
        indexes, ends = matched(path.locations, stops), (stops[0].position, stops[-1].position)
        new = positioned(path.on(days), stops)
        astray = (indexes[0] is None and new.span.start != ends[0]) or (indexes[-1] is None and new.span.end != ends[1])
        if not follows(path, stops) or astray:
            text = (
                f"The path from {path.origin.label} to {path.destination.label} does not follow the booked run. "
                "It must start and end on that run, unless it moves the run's origin or destination."
            )
            raise Refusal(Code.UNKNOWN, text, "PathInformation")
        if not (touched := [each for each in chain if each.overlaps(new.span)]):
            text = "The path lies between the two points of a border, and on no leg."
            raise Refusal(Code.UNKNOWN, text, "PathInformation")
        yield Plan(route, new, touched, corridor)
