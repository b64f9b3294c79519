"""Putting a message's path on the reference train's calendar, and an IM's stops in their places on the run."""

from collections.abc import Sequence

from msgspec.structs import replace

from gateway.domain.acts import Act
from gateway.domain.corridor import Corridor
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.errors import Code, Refusal
from gateway.domain.path import DAY, Location, Path
from gateway.domain.timetable.splicing import time_near, without_restatements
from gateway.domain.timetable.visits import matched, same_place


def path_of(act: Act) -> Path:
    path = act.path and without_restatements(act.path)
    if path is None or len(path.locations) < 2:
        raise Refusal(Code.CONTRADICTORY, "PathInformation needs at least two different stops.", "PathInformation")
    return path


def on_reference(path: Path, run: Path, days: Days = NO_DAYS, near: int = 0) -> Path:
    """`path` told on the calendar of `run`: by its OffsetToReference, else by the nearest run.

    For an offer, `days` are those asked for: if it meets none of them, it is taken to be up to a day further off.
    `near` is where it should start at the earliest.
    """
    if path.offset is None:
        # Its times are on another calendar, so they cannot help to find its stops.
        untimed = [replace(at, timings=()) for at in path.locations]
        index = near + (matched(untimed, run.locations[near:], whole=True)[0] or 0)
        lead = (time_near(run, index) - time_near(path, 0)) / DAY
        offsets = sorted(range(round(lead) - 1, round(lead) + 2), key=lambda offset: abs(offset - lead))
        path = replace(path, offset=next((n for n in offsets if path.days.shifted(-n) & days), offsets[0]))
    return path.with_offset(0)


def on_own_calendar(path: Path) -> Path:
    """A path of the reference calendar, told from the day on which it leaves."""
    return path.with_offset((path.start or 0) // DAY)


def own_side(path: Path, asked: Sequence[Location], corridor: Corridor) -> Path:
    """An IM's path without the stops that it lists beyond a border at either end of what was asked for."""
    at = path.locations
    borders = [n for n in range(len(at) - 1) if corridor.border(at[n].place, at[n + 1].place)]
    borders = [n for n in borders if at[n].place != at[n + 1].place]
    known = {each.place for each in asked}
    first = next((n + 1 for n in borders if same_place(at[n + 1], asked[0]) and at[n].place not in known), 0)
    last = next((n for n in borders if same_place(at[n], asked[-1]) and at[n + 1].place not in known), len(at) - 1)
    if first >= last or last - first == len(at) - 1:
        return path
    inside = path.piece(first, last)
    inside[0] = replace(inside[0], train=path.train_at(first))
    return replace(path, locations=tuple(inside))
