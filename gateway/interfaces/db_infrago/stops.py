"""A location's times and kind of stop, as DB wants them (3.8.2, 3.16.2)."""

import re

from msgspec.structs import replace

from gateway.domain.path import ARRIVALS, DEPARTURES, Location, Timing
from gateway.taf.carried import tagged, value_in

_STOP, _RUN_THROUGH = "0001", "0040"
_KINDS = (_STOP, "0002", "0030", _RUN_THROUGH)
_WITH_DWELL = {_STOP, "0003", "0030"}
_KNOWN_ACTIVITY = re.compile(r"00(0[1-9]|[1-4]\d)|DE(0[1-9]|1[0-3])")
_INTERCHANGE = "06"
_ACTIVITY = "<TrainActivity>"
_STEP_SECONDS = 6


def timed(at: Location) -> Location:
    """With one arrival and one departure at most. DB ignores the codes for running through, so those become both."""
    return replace(at, timings=(*_one(at, ARRIVALS, "LA"), *_one(at, DEPARTURES, "LD")))


def _one(at: Location, qualifiers: tuple[str, ...], ending: str) -> list[Timing]:
    stated = [each for code in qualifiers for each in at.timings if each.qualifier == code]
    # The first letter says earliest, latest or exact.
    return [
        Timing(f"{code if code in ('E', 'L') else 'A'}{ending}", each.seconds - each.seconds % _STEP_SECONDS)
        for each in stated[:1]
        for code in [each.qualifier[:1]]
    ]


def without_activities(at: Location) -> Location:
    return replace(at, carried=tuple(each for each in at.carried if not each.startswith(_ACTIVITY)))


def with_kind_of_stop(at: Location, is_end: bool) -> Location:
    """With exactly one kind of stop. Where the applicant gave none, the times tell."""
    stated = {value_in(each, "TrainActivityType"): each for each in at.carried if each.startswith(_ACTIVITY)}
    others = {code: xml for code, xml in stated.items() if _KNOWN_ACTIVITY.fullmatch(code) and code not in _KINDS}
    stands = is_end or others or at.dwell_seconds or at.arrival != at.departure or _INTERCHANGE in at.types
    kind = next((code for code in stated if code in _KINDS), _STOP if stands else _RUN_THROUGH)
    activity = stated.get(kind) or f"{_ACTIVITY}{tagged('TrainActivityType', kind)}</TrainActivity>"
    at = replace(at, carried=(*without_activities(at).carried, activity, *others.values()))
    if kind == _RUN_THROUGH and at.timings:
        last = at.timings[-1]
        at = replace(at, timings=tuple(Timing(last.qualifier[0] + end, last.seconds) for end in ("LA", "LD")))
    if _WITH_DWELL & {kind, *others} and at.dwell_seconds is None:
        is_exact = [each.qualifier for each in at.timings] == ["ALA", "ALD"]
        at = replace(at, dwell_seconds=at.timings[1].seconds - at.timings[0].seconds if is_exact else 0)
    return at
