"""The margins of the diagram: places on the left, their local times on the right, clocks above and below."""

from typing import NamedTuple

from gateway.diagram.axes import Distance
from gateway.diagram.journey import Journey
from gateway.diagram.sheet import AS_REQUESTED, OFF_PAP, ON_PAP, Sheet
from gateway.diagram.svg import FAINT, INK, QUIET, RULE, Tone, fitted, width_of
from gateway.domain.path import DAY, Location, clock
from gateway.domain.zones import zone_of

_PENS = {"Offered on a PaP": ON_PAP, "Offered feeder, outflow or tailor-made": OFF_PAP, "Requested": AS_REQUESTED}
_SIGNS = {"Harmonised": Tone.GOOD, "Not harmonised": Tone.FAULT, "Note": Tone.NOTE, "Not checked": Tone.OPEN}
_DATE_WIDTH = 76
_LINE_HEIGHT = 14
_ARRIVAL, _DEPARTURE, _SHIFT = 16, 74, 180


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


def clocks(sheet: Sheet) -> None:
    """The origin's clock above, and the destination's below."""
    run, time, top, bottom = sheet.journey.route.run, sheet.time, sheet.distance.top, sheet.distance.bottom
    above, below = zone_of(run.origin.place), zone_of(run.destination.place)
    labels = sheet.canvas.add("g", font_size=11, fill=QUIET)
    labels.text(sheet.left - 24, top - 18, f"Local time in {run.origin.country}", "end")
    labels.text(sheet.left - 24, bottom + 20, f"Local time in {run.destination.country}", "end")
    for n, moment in enumerate(time.ticks(above)):
        x, local = time.of(moment), moment.astimezone(above)
        is_midnight = not (local.hour or local.minute)
        sheet.canvas.line([(x, top - 6), (x, bottom + 6)], RULE if is_midnight else FAINT)
        if x > sheet.right - 8:
            continue
        labels.text(x, top - 18, f"{local:%H:%M}", "middle")
        labels.text(x, bottom + 20, f"{moment.astimezone(below):%H:%M}", "middle")
        # The first day is named only if that leaves room for the name of the second.
        if is_midnight or (n == 0 and time.of(local.replace(hour=23, minute=59)) - x > _DATE_WIDTH):
            middle = min(x, sheet.width - _DATE_WIDTH / 2)
            labels.text(middle, top - 34, f"{local:%a} {local.day} {local:%b}", "middle", fill=INK, font_weight=600)


def places(sheet: Sheet) -> None:
    rows, size = _legible(_rows(sheet.journey, sheet.distance)), 11 if sheet.narrow else 12
    for row in rows:
        sheet.canvas.line([(sheet.left - 5, row.y), (sheet.right + 5, row.y)], RULE if row.ends_a_leg else FAINT)
        name = fitted(row.name, sheet.left - 16, size)
        weight, colour = (600, INK) if row.ends_a_leg else (400, QUIET)
        label = sheet.canvas.text(sheet.left - 10, row.y, name, "end", font_size=size, font_weight=weight, fill=colour)
        label.add("title", f"{row.name} ({row.place})")
    if not sheet.narrow:
        _times(sheet, rows)


def _times(sheet: Sheet, rows: list[_Row]) -> None:
    canvas, right, top = sheet.canvas, sheet.right, sheet.distance.top
    heads = canvas.add("g", font_size=11, fill=QUIET)
    heads.text(right + _ARRIVAL, top - 18, "Arrival")
    heads.text(right + _DEPARTURE, top - 18, "Depart.")
    if any(map(_shift, rows)):
        heads.text(right + _SHIFT, top - 32, "Off the", "end")
        heads.text(right + _SHIFT, top - 18, "request", "end")
    for row in rows:
        for x, stated in ((_ARRIVAL, row.arrival), (_DEPARTURE, row.departure)):
            if stated:
                style = {} if stated.offered else {"fill": QUIET, "font_style": "italic"}
                text = canvas.add("g", **style).text(right + x, row.y, clock(stated.seconds)[:5])
                if days := stated.seconds // DAY:
                    text.add("tspan", f"{days:+}", dx=2, dy=-3, font_size=9, fill=QUIET)
        if shift := _shift(row):
            canvas.text(right + _SHIFT, row.y, f"{shift:+} min".replace("-", "−"), "end", font_weight=600)


def legend(sheet: Sheet) -> None:
    start = 14.0 if sheet.narrow else sheet.left
    x, y = start, sheet.distance.bottom + 56
    group = sheet.canvas.add("g", font_size=11, fill=QUIET)
    for name, pen in _PENS.items():
        if x + 31 + width_of(name, 10.5) > sheet.width:
            x, y = start, y + 20
        group.line([(x, y), (x + 24, y)], *pen)
        group.text(x + 31, y, name)
        x += 50 + width_of(name, 10.5)
    for name, tone in _SIGNS.items():
        if not sheet.narrow and any(verdict.tone is tone for _, verdict in sheet.verdicts):
            group.sign(x + 8, y, tone)
            group.text(x + 22, y, name)
            x += 40 + width_of(name, 10.5)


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
