"""Cutting a run into legs."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from msgspec.structs import replace

from gateway.domain.catalogue import Kind
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.errors import Code, Refusal
from gateway.domain.model.leg import Leg, LegKind
from gateway.domain.model.route import Route
from gateway.domain.model.year import Use
from gateway.domain.path import DAY, Location, Path, Timing
from gateway.domain.timetable.splicing import border_hops, time_near
from gateway.domain.timetable.uses import by_stretch, named_paps


class _Hop(NamedTuple):
    """Consecutive hops that are alike form a leg."""

    im: str
    pap: str = ""
    corridor: str = ""
    # A PaP was asked for here, whether or not it was given.
    asked: bool = False
    # The days on which its section is on offer. A leg ends where they change, so the train uses all that it holds.
    days: Days | None = None


def plan(run: Path, uses: Sequence[Use], corridor: Corridor) -> list[Leg]:
    """The legs in the order of the run. The days on which a PaP is not on offer get a tailor-made leg beside it."""
    hops = _hops(run, uses, corridor)
    asked = [n for n, hop in enumerate(hops) if hop and hop.asked]
    legs, start = list[Leg](), 0
    for hop, alike in groupby(hops):
        end = start + len(list(alike))
        if hop:
            on_pap = (run.days if hop.days is None else run.days & hop.days) if hop.pap else Days()
            if on_pap:
                legs.append(
                    Leg(number=len(legs), start=start, end=end, im=hop.im, kind=LegKind.PAP, days=on_pap, pap=hop.pap)
                )
            if rest := run.days - on_pap:
                legs.append(
                    Leg(number=len(legs), start=start, end=end, im=hop.im, kind=_kind(start, end, asked), days=rest)
                )
        start = end
    return legs


def _kind(start: int, end: int, asked: list[int]) -> LegKind:
    if asked and end <= asked[0]:
        return LegKind.FEEDER
    return LegKind.OUTFLOW if asked and start > asked[-1] else LegKind.TAILOR_MADE


def _hops(run: Path, uses: Sequence[Use], corridor: Corridor) -> list[_Hop | None]:
    on_section = {hop: rows for stretch, rows in by_stretch(uses).items() for hop in range(*stretch)}
    # Without settings there is no catalogue, and the request's own word is all there is.
    named = [""] * len(run.locations) if corridor.ims else named_paps(run)
    borders = border_hops(run, corridor)
    hops: list[_Hop | None] = []
    for n, at in enumerate(run.locations[:-1]):
        if n in borders:
            hops.append(None)
        elif rows := on_section.get(n):
            section, days = rows[-1].section, Days.union(use.days for use in rows if use.on_pap)
            hops.append(
                _Hop(section.im or im_from(at, corridor), section.pap if days else "", section.corridor, True, days)
            )
        else:
            hops.append(_Hop(im_from(at, corridor), named[n], asked=bool(named[n])))
    return hops


def im_from(at: Location, corridor: Corridor) -> str:
    if not corridor.ims or at.im in corridor.ims:
        return at.im
    of_the_country = [im.company for im in corridor.ims.values() if at.country in im.countries]
    if not at.im and len(of_the_country) == 1:
        return of_the_country[0]
    fault = f"ResponsibleIM {at.im} at {at.label} is no partner" if at.im else f"{at.label} has no ResponsibleIM"
    raise Refusal(
        Code.UNKNOWN,
        f"{fault}. This one-stop shop works with {', '.join(corridor.ims)}.",
        "PathInformation/PlannedJourneyLocation/ResponsibleIM",
    )


def uses_on(leg: Leg, uses: Sequence[Use]) -> list[Use]:
    if leg.kind is not LegKind.PAP:
        return []
    return [use for use in uses if use.start < leg.end and leg.start < use.end and use.days & leg.days]


def is_fixed(leg: Leg, uses: Sequence[Use]) -> bool:
    """Whether the leg runs on fixed PaP sections only."""
    return {use.section.kind for use in uses_on(leg, uses)} == {Kind.FIX}


def requested(run: Path, leg: Leg) -> Path:
    """A leg as it is asked for, on the reference calendar."""
    at = run.piece(leg.start, leg.end)
    at[0] = replace(at[0], train=run.train_at(leg.start), im=leg.im)
    at[-1] = replace(at[-1], train=None)
    # The time of the neighbouring leg bounds an end that has none of its own.
    if not at[0].timings and (reached := run.locations[leg.start].arrival) is not None:
        at[0] = replace(at[0], timings=(Timing("ELD", reached + (at[0].dwell_seconds or 0)),))
    if not at[-1].timings and (left := run.locations[leg.end].departure) is not None:
        at[-1] = replace(at[-1], timings=(Timing("LLA", left),))
    return Path(tuple(replace(each, pap=leg.pap, position=n) for n, each in enumerate(at, leg.start)), leg.days, 0)


def day_offset(run: Path, leg: Leg) -> int:
    """OffsetToReference: how many days after the reference day the leg leaves."""
    return time_near(run, leg.start) // DAY


def describe(route: Route, leg: Leg) -> str:
    at = route.run.locations
    return f"the {leg.kind.words} leg from {at[leg.start].label} to {at[leg.end].label}"
