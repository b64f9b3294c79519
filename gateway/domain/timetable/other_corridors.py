"""Another corridor's PaP that our catalogue lacks: the request's own word stands in for its rows (3.4.4)."""

import re
from collections.abc import Container, Sequence
from itertools import pairwise

from gateway.domain.catalogue import Kind, Section
from gateway.domain.corridor import Corridor
from gateway.domain.model.year import Standing, Use
from gateway.domain.path import DAY, Path
from gateway.domain.timetable.splicing import time_near

# Such as RFC02PAP0001 or C02NP0001.
_CORRIDOR = re.compile(r"(?:RFC|C)[ _-]?(\d\d?)", re.IGNORECASE)


def corridor_of_unlisted(pap: str, corridor: Corridor) -> str:
    """The other corridor whose number begins this name. Empty for a PaP that is listed, or may be meant as ours."""
    if pap in corridor.catalogue or not (theirs := _CORRIDOR.match(pap)):
        return ""
    ours = _CORRIDOR.match(corridor.id)
    return f"RFC{int(theirs[1])}" if ours and int(ours[1]) != int(theirs[1]) else ""


def unlisted_use(run: Path, start: int, named: Sequence[str], borders: Container[int], corridor: Corridor) -> list[Use]:
    """From this hop on, for as long as PaP and IM stay the same. Its length is at least that as the crow flies."""
    at, pap = run.locations, named[start]
    if start in borders or not (other := corridor_of_unlisted(pap, corridor)):
        return []
    end = start + 1
    while end < len(named) and named[end] == pap and at[end].im == at[start].im and end not in borders:
        end += 1
    departure, arrival = at[start].departure, at[end].arrival
    shift = time_near(run, start) // DAY
    times = None if departure is None or arrival is None else (departure - shift * DAY, arrival - shift * DAY)
    section = Section(
        pap=pap,
        corridor=other,
        im=at[start].im,
        start=at[start].place,
        end=at[end].place,
        metres=sum(corridor.crow_flies(*ends) or 0 for ends in pairwise(run.places[start : end + 1])),
        days=run.days.shifted(shift),
        departure=times[0] if times else None,
        arrival=times[1] if times else None,
        kind=Kind.FIX if times else Kind.SLOT,
        listed=False,
    )
    return [Use(section, start, end, shift, run.days, Standing.ELSEWHERE)]
