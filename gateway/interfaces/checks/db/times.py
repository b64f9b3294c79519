"""The times of a request."""

import re

from gateway.interfaces.checks.db.reading import DB, activities, is_request, place, product
from gateway.interfaces.checks.node import PATH, RUN, Node
from gateway.interfaces.checks.rule import Faults, Rule, matches

# Earliest, latest and exact, in the same order. DB ignores the codes for running through.
_ARRIVALS = ("ELA", "LLA", "ALA")
_DEPARTURES = ("ELD", "LLD", "ALD")
_PUBLIC = {"PLA": _ARRIVALS, "PLD": _DEPARTURES}
_TIMING = "TimingAtLocation/Timing"
_HOUR, _DAY = 3600, 86400


def _code(timing: Node) -> str:
    return timing.attribute("TimingQualifierCode")


def _timings(location: Node, codes: tuple[str, ...]) -> list[Node]:
    return [timing for timing in location.all(_TIMING) if _code(timing) in codes]


def _in_order(location: Node) -> list[Node]:
    return _timings(location, _ARRIVALS) + _timings(location, _DEPARTURES)


def _seconds(timing: Node) -> int | None:
    clock, offset = re.match(r"(\d\d):(\d\d):(\d\d)", timing.value("Time")), timing.number("Offset")
    if clock is None or offset is None:
        return None
    return offset * _DAY + int(clock[1]) * _HOUR + int(clock[2]) * 60 + int(clock[3])


def _untimed(message: Node) -> Faults:
    for path in (RUN, PATH):
        if not any(map(_in_order, message.all(path))):
            block = path.partition("/")[0]
            yield message.nearest(block), f"{block} has no time."


def _untimed_reference(message: Node) -> Faults:
    for reference in message.all("TrainInformation/PathPlanningReferenceLocation"):
        visits = [location for location in message.all(PATH) if place(location) == place(reference)]
        if visits and not any(map(_in_order, visits)):
            yield visits[0], "This location has no time."


def _second_time(message: Node) -> Faults:
    for location in message.all(f"{RUN}|{PATH}"):
        for codes in (_ARRIVALS, _DEPARTURES):
            for timing in _timings(location, codes)[1:]:
                yield timing, f"{_code(timing)} is a second time of its kind."


def _backwards(message: Node) -> Faults:
    for path in (RUN, PATH):
        last: tuple[int, str] | None = None
        for location in message.all(path):
            country = place(location)[0]
            for timing in _timings(location, _ARRIVALS)[:1] + _timings(location, _DEPARTURES)[:1]:
                if (seconds := _seconds(timing)) is None:
                    continue
                # Times are local, so the clock may go back at a state border.
                if last and seconds < last[0] - _HOUR * (country != last[1]):
                    yield timing, f"{_code(timing)} is earlier than the time before it."
                last = seconds, country


def _wrong_offset(message: Node) -> Faults:
    path, im = message.all(PATH), DB
    for location in path:
        arrives_on, im = im, location.value("ResponsibleIM") or im
        is_last = location == path[-1] or im != DB
        for n, timing in enumerate(_in_order(location)):
            most = 2 if is_last and _code(timing) in _DEPARTURES else 1
            if location == path[0] and n == 0:
                most = 0
            offset = timing.number("Offset") or 0
            if offset < 0 or (offset > most and DB in (arrives_on, im)):
                yield timing.nearest("Offset"), f"Offset is {offset}."


def _uneven_run_through(message: Node) -> Faults:
    for location in message.all(PATH):
        arrivals = [(_ARRIVALS.index(_code(each)), _seconds(each)) for each in _timings(location, _ARRIVALS)]
        departures = [(_DEPARTURES.index(_code(each)), _seconds(each)) for each in _timings(location, _DEPARTURES)]
        if "0040" in activities(location) and arrivals != departures:
            yield location.nearest("TimingAtLocation"), "Arrival and departure differ."


def _stray_public_time(message: Node) -> Faults:
    for location in message.all(PATH):
        is_allowed = product(message) in ("TRA", "KFB") and bool({"0001", "0030"}.intersection(activities(location)))
        for timing in _timings(location, tuple(_PUBLIC)):
            if not (is_allowed and _timings(location, _PUBLIC[_code(timing)])):
                yield timing, f"{_code(timing)} is present."


RULES = (
    Rule(
        "some-time", 6001, "3.8.2",
        "The whole run and the path each have at least one arrival or departure.",
        "State one as ELA, LLA, ALA, ELD, LLD or ALD.",
        is_request, _untimed,
    ),
    Rule(
        "reference-time", 6001, "3.11",
        "The PathPlanningReferenceLocation has a time, if it lies on the path.",
        "State its arrival or departure in PathInformation.",
        is_request, _untimed_reference,
    ),
    Rule(
        "one-time", 6001, "3.8.2",
        "A location has at most one arrival and one departure.", "Keep the earliest, the latest or the exact time.",
        is_request, _second_time,
    ),
    Rule(
        "time-form", 6001, "3.8.2",
        "A time is hh:mm:ss, in steps of six seconds.", "Round the seconds, and leave out fractions and zones.",
        is_request, matches(".//Timing/Time", r"([01]\d|2[0-3]):[0-5]\d:(00|06|12|18|24|30|36|42|48|54)"),
    ),
    Rule(
        "time-order", 6001, "3.6.1, 3.8.2",
        "Times ascend.", "Correct the time, or raise Offset after midnight.",
        is_request, _backwards,
    ),
    Rule(
        "offset", 6001, "3.8.2, 3.9.1",
        "In the path, Offset starts at 0 and is at most 1. The last departure on DB's network may have 2.",
        "Count from the path's first location, and move its calendar with OffsetToReference.",
        is_request, _wrong_offset,
    ),
    Rule(
        "run-through", 6001, "3.8.2",
        "A run-through (0040) with times has an equal arrival and departure of one kind.",
        "State the same time twice, as ELA and ELD, LLA and LLD, or ALA and ALD.",
        is_request, _uneven_run_through,
    ),
    Rule(
        "public-time", 6001, "3.8.2",
        "PLA and PLD stand only beside an arrival or departure, at an ordered stop of the product TRA or KFB.",
        "Leave it out.",
        is_request, _stray_public_time,
    ),
)  # fmt: skip
