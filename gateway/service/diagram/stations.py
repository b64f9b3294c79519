"""The margins of the diagram: each place's name on the left, and its local times on the right."""

from typing import NamedTuple

from gateway.domain.path import DAY, Location, clock
from gateway.service.diagram.axes import Distance, Time
from gateway.service.diagram.journey import Journey
from gateway.service.diagram.svg import FAINT, INK, QUIET, RULE, Canvas, fitted

_LINE_HEIGHT = 14
_ARRIVAL, _DEPARTURE, _SHIFT = 16, 74, 166


class _Stated(NamedTuple):
    """A time, and the one that was requested if this one is offered."""

    seconds: int
    offered: bool
    asked: int | None


class _Row(NamedTuple):
    y: float
    place: str
    name: str
    ends_a_leg: bool
    arrival: _Stated | None
    departure: _Stated | None


def draw_stations(canvas: Canvas, journey: Journey, distance: Distance, time: Time) -> None:
    rows = _legible(_rows(journey, distance))
    heads = canvas.add("g", font_size=11, fill=QUIET)
    heads.text(time.right + _ARRIVAL, distance.top - 18, "Arrival")
    heads.text(time.right + _DEPARTURE, distance.top - 18, "Departure")
    if any(map(_shift, rows)):
        heads.text(time.right + _SHIFT + 8, distance.top - 32, "To request", "end")
        heads.text(time.right + _SHIFT + 8, distance.top - 18, "min", "end")
    for row in rows:
        canvas.line([(time.left - 5, row.y), (time.right + 5, row.y)], RULE if row.ends_a_leg else FAINT)
        name = fitted(row.name, time.left - 24)
        weight, colour = (600, INK) if row.ends_a_leg else (400, QUIET)
        label = canvas.text(time.left - 12, row.y, name, "end", font_weight=weight, fill=colour)
        label.add("title", f"{row.name} ({row.place})")
        for x, stated in ((_ARRIVAL, row.arrival), (_DEPARTURE, row.departure)):
            if stated:
                style = {} if stated.offered else {"fill": QUIET, "font_style": "italic"}
                text = canvas.add("g", **style).text(time.right + x, row.y, clock(stated.seconds)[:5])
                if days := stated.seconds // DAY:
                    text.add("tspan", f"{days:+}", dx=2, dy=-3, font_size=9, fill=QUIET)
        if shift := _shift(row):
            canvas.text(time.right + _SHIFT + 8, row.y, f"{shift:+}".replace("-", "−"), "end", font_weight=600)


def _shift(row: _Row) -> int:
    """By how many minutes the offer leaves the request."""
    both = (each.seconds - each.asked for each in (row.departure, row.arrival) if each and each.asked is not None)
    return round(next(filter(None, both), 0) / 60)


def _rows(journey: Journey, distance: Distance) -> list[_Row]:
    rows: list[_Row] = []
    for stretch in journey.stretches:
        path, offered = stretch.path, stretch.offered is not None
        asked = dict(zip(distance.along(stretch, stretch.requested), stretch.requested.locations, strict=True))
        for n, (y, at) in enumerate(zip(distance.along(stretch, path), path.locations, strict=True)):
            wanted = asked[y] if y in asked and asked[y].place == at.place else Location(at.place)
            arrival, departure = (
                None if seconds is None else _Stated(seconds, offered, was if offered else None)
                for seconds, was in ((at.arrival, wanted.arrival), (at.departure, wanted.departure))
            )
            if n == 0 and rows and (rows[-1].y, rows[-1].place) == (y, at.place):
                arrival = rows.pop().arrival or arrival
            name = at.name or journey.name(wanted)
            rows.append(_Row(y, at.place, name, n in (0, len(path.locations) - 1), arrival, departure))
    return rows


def _legible(rows: list[_Row]) -> list[_Row]:
    """The ends of the legs, and as many of the other places as there is room for."""
    kept = [row for row in rows if row.ends_a_leg]
    for row in rows:
        if all(abs(row.y - other.y) >= _LINE_HEIGHT for other in kept):
            kept.append(row)
    return sorted(kept, key=lambda row: row.y)
