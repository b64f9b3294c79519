"""The sheet on which a journey is drawn: its size, its axes, and where a path's points fall."""

from itertools import groupby, pairwise

from gateway.diagram import svg, wording
from gateway.diagram.axes import Distance, Time
from gateway.diagram.journey import Crossing, Journey, Stretch
from gateway.diagram.svg import Canvas, Pen
from gateway.domain.model.leg import LegKind
from gateway.domain.path import Path

Point = tuple[float, float]

ON_PAP, OFF_PAP, AS_REQUESTED = Pen(svg.PAP, 4), Pen(svg.OTHER_LEG, 2), Pen(svg.REQUESTED, 1.5, "5 4")

# The width, and where the plot begins and ends.
_WIDE, _NARROW = (1200, 176, 1006), (420, 128, 410)
_HEADING, _ABOVE, _BELOW = 58, 56, 80


class Sheet:
    """A `narrow` one is for a telephone: it has no columns of times, and the fewest words."""

    def __init__(self, journey: Journey, heading: bool, narrow: bool) -> None:
        self.journey = journey
        self.narrow = narrow
        self.width, self.left, self.right = _NARROW if narrow else _WIDE
        self.distance = Distance(journey, _ABOVE + _HEADING * heading)
        self.time = Time(journey, self.left, self.right)
        self.verdicts = [(each, wording.verdict(each, journey)) for each in journey.crossings if each.is_marked]
        self.territories = [list(alike) for _, alike in groupby(journey.stretches, lambda stretch: stretch.leg.im)]

        run, day = journey.route.run, journey.day
        ends = f"{journey.name(run.origin)} to {journey.name(run.destination)}"
        which = f"{journey.dossier.id}, run of {day:%A} {day.day} {day:%B %Y}"
        borders = (f"{journey.name(each.end)}: {verdict.sentence}" for each, verdict in self.verdicts)
        self.canvas = Canvas.new(
            self.width,
            self.distance.bottom + _BELOW + 20 * narrow,
            f"Time–distance diagram of {ends}",
            " ".join((f"{which}.", *borders)),
            "diagram narrow" if narrow else "diagram wide",
        )
        if heading:
            self.canvas.text(20, 26, svg.fitted(ends, self.width - 40, 20), font_size=18, font_weight=700)
            self.canvas.text(20, 48, which, fill=svg.QUIET)

    def points(self, stretch: Stretch, path: Path) -> list[Point]:
        return [
            (self.time.at(at.place, seconds), y)
            for at, y in zip(path.locations, self.distance.along(stretch, path), strict=True)
            for seconds in dict.fromkeys((at.arrival, at.departure))
            if seconds is not None
        ]

    def ends(self, crossing: Crossing, *, requested: bool = False) -> list[Point]:
        """The arrival and the departure, as far as they are stated."""
        before, after = (
            self.points(side, side.requested if requested else side.path) for side in (crossing.earlier, crossing.later)
        )
        return before[-1:] + after[:1]

    def extent(self, stretch: Stretch, top: float, bottom: float) -> tuple[float, float]:
        """How far to the left and right a stretch's lines reach between two heights."""
        reached = [
            x1 + (x2 - x1) * min(max((y - y1) / (y2 - y1), 0), 1) if y2 > y1 else x
            for path in (stretch.requested, stretch.path)
            for (x1, y1), (x2, y2) in pairwise(self.points(stretch, path))
            if y1 <= bottom and y2 >= top
            for x, y in ((x1, top), (x2, bottom))
        ]
        return (min(reached), max(reached)) if reached else (self.left, self.left)

    def beside(self, left: float, right: float, width: float) -> float:
        """Where something of this width begins: to the right of what lies between two points, if there is room."""
        return right if right + width <= self.right else max(left - width, self.left)


def pen_of(stretch: Stretch) -> Pen:
    return AS_REQUESTED if not stretch.offered else ON_PAP if stretch.leg.kind is LegKind.PAP else OFF_PAP
