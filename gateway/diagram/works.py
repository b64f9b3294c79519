"""The restrictions that a journey meets, each as a block over its stretch and its time."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from gateway.diagram import svg
from gateway.diagram.sheet import Sheet
from gateway.diagram.svg import Tone
from gateway.domain.path import DAY
from gateway.domain.restrictions.hits import Met
from gateway.domain.traffic.clock import moment_of
from gateway.domain.traffic.runs import Stop

_LEAST_HEIGHT, _LEAST_WIDTH, _ROOM_FOR_A_NAME = 8, 3, 56


def draw(sheet: Sheet, works: Sequence[Met]) -> None:
    """A block spans the train's stops around the restriction, as the hit does."""
    for met in (each for each in works if sheet.journey.day in each.hit.days):
        restriction, stops = met.restriction, met.hit.run.stops
        before, after = _heights(sheet, stops[met.hit.first :: -1]), _heights(sheet, stops[met.hit.last :])
        top, bottom = next(before, sheet.distance.top), next(after, sheet.distance.bottom)
        height = max(bottom - top, _LEAST_HEIGHT)
        top, tone = (top + bottom - height) / 2, Tone.FAULT if restriction.closure else Tone.NOTE
        group = sheet.canvas.add("g", class_="works")
        group.add("title", f"{restriction.kind} {restriction.where(sheet.journey.corridor)}, {restriction.when}")
        for begins, ends in _instants(met):
            left, right = max(sheet.time.of(begins), sheet.left), min(sheet.time.of(ends), sheet.right)
            if left >= right:
                continue
            width = max(right - left, _LEAST_WIDTH)
            group.box(
                left, top, width, height, tone.colour, fill_opacity=0.14, stroke=tone.colour, stroke_dasharray="3 2"
            )
            if width > _ROOM_FOR_A_NAME and height > 2 * _LEAST_HEIGHT:
                name = svg.fitted("Closed" if restriction.closure else "Limited", width - 8, 11)
                group.text(left + 5, top + height - 9, name, fill=tone.colour, font_size=11, font_weight=600)


def _heights(sheet: Sheet, stops: Sequence[Stop]) -> Iterator[float]:
    """Of those stops that are drawn. The time tells two calls at one place apart."""
    drawn = [
        (at, y)
        for stretch in sheet.journey.stretches
        for at, y in zip(stretch.path.locations, sheet.distance.along(stretch, stretch.path), strict=True)
    ]
    for stop in stops:
        if calls := [(abs((at.left or 0) - (stop.departure or 0)), y) for at, y in drawn if at.place == stop.place]:
            yield min(calls)[1]


def _instants(met: Met) -> Iterator[tuple[datetime, datetime]]:
    for days, start, end in met.periods:
        yield from ((moment_of(day.toordinal() * DAY + start), moment_of(day.toordinal() * DAY + end)) for day in days)
