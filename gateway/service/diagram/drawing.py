"""The time–distance diagram: time runs to the right, and the train runs down."""

from datetime import datetime
from itertools import groupby, pairwise

from gateway.domain.leg import LegKind
from gateway.domain.path import Path
from gateway.domain.zones import zone_of
from gateway.service.diagram import svg, wording
from gateway.service.diagram.axes import BORDER_HEIGHT, Distance, Time
from gateway.service.diagram.journey import Crossing, Journey, Stretch
from gateway.service.diagram.stations import draw_stations
from gateway.service.diagram.svg import Canvas, Tone, fitted, width_of

Point = tuple[float, float]

_WIDTH, _LEFT, _RIGHT = 1200, 176, 1006
_HEADING, _ABOVE, _BELOW = 58, 56, 80
_PENS: dict[str, tuple[str, float, str]] = {
    "Offered on a PaP": (svg.PAP, 4, "none"),
    "Offered feeder, outflow or tailor-made": (svg.OTHER_LEG, 2, "none"),
    "Requested": (svg.REQUESTED, 1.5, "5 4"),
}
_ON_PAP, _OFF_PAP, _AS_REQUESTED = _PENS.values()
_SIGNS = {"Harmonised": Tone.GOOD, "Not harmonised": Tone.FAULT, "Note": Tone.NOTE, "Not checked": Tone.OPEN}


def draw(journey: Journey, *, heading: bool = True) -> str:
    """Without `heading` it is for a page that has its own."""
    return str(_Drawing(journey, heading).canvas)


class _Drawing:
    def __init__(self, journey: Journey, heading: bool) -> None:
        self.journey = journey
        self.distance = Distance(journey, _ABOVE + _HEADING * heading)
        self.time = Time(journey, _LEFT, _RIGHT)
        self.verdicts = [(each, wording.verdict(each, journey)) for each in journey.crossings if each.is_marked]
        run, day = journey.dossier.run, journey.day
        ends = f"{journey.name(run.origin)} to {journey.name(run.destination)}"
        which = f"{journey.dossier.id}, run of {day:%A} {day.day} {day:%B %Y}"
        name = f"Time–distance diagram of {ends}"
        self.canvas = Canvas.new(_WIDTH, self.distance.bottom + _BELOW, name, f"{which}. {self._told()}", "diagram")
        if heading:
            self.canvas.text(20, 26, fitted(ends, _WIDTH - 40, 20), font_size=18, font_weight=700)
            self.canvas.text(20, 48, which, fill=svg.QUIET)
        self._bands()
        self._clocks()
        draw_stations(self.canvas, journey, self.distance, self.time)
        self._lines()
        self._im_names()
        for stretch in journey.stretches:
            self._leg_name(stretch)
        for crossing, verdict in self.verdicts:
            self._border(crossing, verdict)
        self._legend()

    def _told(self) -> str:
        """For those who cannot see it."""
        return " ".join(
            f"{self.journey.name(crossing.end)}: {'. '.join(filter(None, (verdict.words, verdict.advice)))}."
            for crossing, verdict in self.verdicts
        )

    def _territories(self) -> list[list[Stretch]]:
        return [list(alike) for _, alike in groupby(self.journey.stretches, lambda stretch: stretch.leg.im)]

    def _bands(self) -> None:
        for stretches in self._territories():
            top, bottom = self.distance.span(stretches[0])[0], self.distance.span(stretches[-1])[1]
            self.canvas.box(_LEFT, top, _RIGHT - _LEFT, bottom - top, svg.BAND)
        for crossing, verdict in self.verdicts:
            if verdict.tone is Tone.FAULT:
                top = self.distance.span(crossing.earlier)[1]
                self.canvas.box(10, top - 11, _WIDTH - 20, BORDER_HEIGHT + 22, verdict.tone.wash, rx=6)

    def _clocks(self) -> None:
        """The origin's clock above, and the destination's below."""
        run, top, bottom = self.journey.dossier.run, self.distance.top, self.distance.bottom
        above, below = zone_of(run.origin.place), zone_of(run.destination.place)
        labels = self.canvas.add("g", font_size=11, fill=svg.QUIET)
        labels.text(_LEFT - 24, top - 18, f"Local time in {run.origin.country}", "end")
        labels.text(_LEFT - 24, bottom + 20, f"Local time in {run.destination.country}", "end")
        earlier: datetime | None = None
        for moment in self.time.ticks(above):
            x, local = self.time.of(moment), moment.astimezone(above)
            is_midnight = not (local.hour or local.minute)
            self.canvas.line([(x, top - 6), (x, bottom + 6)], svg.RULE if is_midnight else svg.FAINT)
            if x < _RIGHT - 8:
                labels.text(x, top - 18, f"{local:%H:%M}", "middle")
                labels.text(x, bottom + 20, f"{moment.astimezone(below):%H:%M}", "middle")
            # The first day is named only if that leaves room for the name of the second.
            if is_midnight or (earlier is None and self._until_midnight(local) > 76):
                labels.text(x, top - 34, f"{local:%a} {local.day} {local:%b}", "middle", fill=svg.INK, font_weight=600)
            earlier = moment

    def _until_midnight(self, local: datetime) -> float:
        return self.time.of(local.replace(hour=23, minute=59)) - self.time.of(local)

    def _points(self, stretch: Stretch, path: Path) -> list[Point]:
        return [
            (self.time.at(at.place, seconds), y)
            for at, y in zip(path.locations, self.distance.along(stretch, path), strict=True)
            for seconds in dict.fromkeys((at.arrival, at.departure))
            if seconds is not None
        ]

    def _lines(self) -> None:
        stretches = self.journey.stretches
        if self.journey.is_requested:
            asked = [point for each in stretches for point in self._points(each, each.requested)]
            self._stroke(asked, _AS_REQUESTED, "requested")
        for crossing in self.journey.crossings:
            if crossing.earlier.offered and crossing.later.offered:
                before, after = (self._points(side, side.path) for side in (crossing.earlier, crossing.later))
                self.canvas.line(before[-1:] + after[:1], svg.INK, 1.2)
        for stretch in stretches:
            pen = _ON_PAP if stretch.leg.kind is LegKind.PAP else _OFF_PAP
            for points in self._running(stretch, stretch.offered) if stretch.offered else ():
                self._stroke(points, pen, f"offered {stretch.leg.kind}")

    def _running(self, stretch: Stretch, path: Path) -> list[list[Point]]:
        """An offer's line, broken where a section is cancelled on this day."""
        journey, hops = self.journey, pairwise(self.distance.along(stretch, stretch.requested))
        cut = [span for n, span in enumerate(hops, stretch.leg.start) if journey.day in journey.dossier.cut_days(n)]

        def runs(segment: tuple[Point, Point]) -> bool:
            return not any(top < (segment[0][1] + segment[1][1]) / 2 < bottom for top, bottom in cut)

        parts = [list(alike) for kept, alike in groupby(pairwise(self._points(stretch, path)), runs) if kept]
        return [[part[0][0], *(end for _, end in part)] for part in parts]

    def _stroke(self, points: list[Point], pen: tuple[str, float, str], kind: str) -> None:
        colour, width, dashes = pen
        self.canvas.line(points, colour, width, stroke_dasharray=dashes, stroke_linejoin="round", class_=kind)

    def _extent(self, stretch: Stretch, top: float, bottom: float) -> tuple[float, float]:
        """How far to the left and right a stretch's lines reach between two heights."""
        reached = [
            x1 + (x2 - x1) * min(max((y - y1) / (y2 - y1), 0), 1) if y2 > y1 else x
            for path in (stretch.requested, stretch.path)
            for (x1, y1), (x2, y2) in pairwise(self._points(stretch, path))
            if y1 <= bottom and y2 >= top
            for x, y in ((x1, top), (x2, bottom))
        ]
        return (min(reached), max(reached)) if reached else ((_LEFT + _RIGHT) / 2,) * 2

    def _im_names(self) -> None:
        """In the corner that the train does not pass."""
        for first, *_ in self._territories():
            y = self.distance.span(first)[0] + 21
            is_left = self._extent(first, y - 8, y + 8)[0] > _LEFT + 300
            x, anchor = (_LEFT + 10, "start") if is_left else (_RIGHT - 10, "end")
            name = fitted(self.journey.im(first.leg), 270, 13)
            self.canvas.text(x, y, name, anchor, font_size=13, font_weight=700, fill=svg.QUIET)

    def _leg_name(self, stretch: Stretch) -> None:
        leg = stretch.leg
        name = f"PaP {leg.pap}" if leg.kind is LegKind.PAP else leg.kind.words.capitalize()
        colour = svg.QUIET if not stretch.offered else svg.PAP if leg.kind is LegKind.PAP else svg.OTHER_LEG
        if stretch.findings:
            finding = min(stretch.findings, key=lambda each: each.note)
            fault = wording.fault(finding, self.journey)
            name, colour = f"{name}: {fault[0].lower()}{fault[1:]}", (Tone.NOTE if finding.note else Tone.FAULT).colour
        elif any(self.journey.day in self.journey.dossier.cut_days(hop) for hop in range(*leg.stretch)):
            name += ": cancelled" if stretch.cancelled else ": partly cancelled"
        y = sum(self.distance.span(stretch)) / 2
        left, right = self._extent(stretch, y - 7, y + 7)
        x, anchor = (right + 10, "start") if right + width_of(name) + 20 < _RIGHT else (left - 10, "end")
        halo = {"stroke": svg.BAND, "stroke_width": 4, "paint_order": "stroke", "stroke_linejoin": "round"}
        self.canvas.text(x, y, name, anchor, fill=colour, font_weight=600, **halo)

    def _border(self, crossing: Crossing, verdict: wording.Verdict) -> None:
        tone, is_fault = verdict.tone, verdict.tone is Tone.FAULT
        group = self.canvas.add("g", class_=f"border {tone.name.lower()}")
        before, after = (self._points(side, side.path) for side in (crossing.earlier, crossing.later))
        ends = before[-1:] + after[:1]
        if crossing.findings and len(ends) == 2:
            group.line(ends, tone.colour, 3)
        for end_x, end_y in ends:
            group.add("circle", cx=end_x, cy=end_y, r=3.5, fill=svg.WHITE, stroke=tone.colour, stroke_width=2)
        y = self.distance.span(crossing.earlier)[1] + BORDER_HEIGHT / 2
        asked = self._points(crossing.earlier, crossing.earlier.requested)[-1:]
        asked += self._points(crossing.later, crossing.later.requested)[:1]
        across = [x for x, _ in ends + asked] or [_LEFT]
        left, right = min(across) - 14, max(across) + 14
        width = min(max(width_of(verdict.words, 12.5), width_of(verdict.advice, 11.6)) + 40, 480)
        x = right if right + width <= _RIGHT else max(left - width, _LEFT)
        height = 38 if verdict.advice else 24
        fill, ink = (tone.colour, svg.WHITE) if is_fault else (tone.wash, tone.colour)
        group.box(x, y - height / 2, width, height, fill, rx=6 if verdict.advice else 12)
        group.sign(x + (16 if verdict.advice else 13), y, tone, inverse=is_fault)
        if verdict.advice:
            group.text(x + 31, y - 8, fitted(verdict.words, 450), fill=ink, font_weight=700)
            group.text(x + 31, y + 8, fitted(verdict.advice, 450), fill=ink)
        else:
            group.text(x + 27, y, verdict.words, fill=ink, font_weight=600)

    def _legend(self) -> None:
        x, y = float(_LEFT), self.distance.bottom + 56
        legend = self.canvas.add("g", font_size=11, fill=svg.QUIET)
        for name, (colour, width, dashes) in _PENS.items():
            legend.line([(x, y), (x + 24, y)], colour, width, stroke_dasharray=dashes)
            legend.text(x + 31, y, name)
            x += 50 + width_of(name, 10.5)
        for name, tone in _SIGNS.items():
            if any(verdict.tone is tone for _, verdict in self.verdicts):
                legend.sign(x + 8, y, tone)
                legend.text(x + 22, y, name)
                x += 40 + width_of(name, 10.5)
