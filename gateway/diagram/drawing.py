"""The time–distance diagram: time runs to the right, and the train runs down."""

from collections.abc import Sequence
from itertools import groupby, pairwise

from gateway.diagram import margins, svg, wording, works
from gateway.diagram.axes import BORDER_HEIGHT
from gateway.diagram.journey import Crossing, Journey, Stretch
from gateway.diagram.sheet import AS_REQUESTED, Point, Sheet, pen_of
from gateway.diagram.svg import Tone, fitted, width_of
from gateway.domain.model.leg import LegKind
from gateway.domain.restrictions.hits import Met

_HALO = {"stroke": svg.BAND, "stroke_width": 4, "paint_order": "stroke", "stroke_linejoin": "round"}
_LONGEST_VERDICT = 450


def draw(journey: Journey, *, heading: bool = True, narrow: bool = False, met: Sequence[Met] = ()) -> str:
    """Without `heading` it is for a page that has its own. `met` are the restrictions that hit the dossier."""
    sheet = Sheet(journey, heading, narrow)
    _bands(sheet)
    margins.clocks(sheet)
    margins.places(sheet)
    works.draw(sheet, met)
    _lines(sheet)
    for first, *_ in sheet.territories:
        _im_name(sheet, first)
    for stretch in journey.stretches:
        _leg_name(sheet, stretch)
    for crossing, verdict in sheet.verdicts:
        _border(sheet, crossing, verdict)
    margins.legend(sheet)
    return str(sheet.canvas)


def _bands(sheet: Sheet) -> None:
    span = sheet.distance.span
    for stretches in sheet.territories:
        top, bottom = span(stretches[0])[0], span(stretches[-1])[1]
        sheet.canvas.box(sheet.left, top, sheet.right - sheet.left, bottom - top, svg.BAND)
    for crossing, verdict in sheet.verdicts:
        if verdict.tone is Tone.FAULT:
            top = span(crossing.earlier)[1]
            sheet.canvas.box(4, top - 9, sheet.width - 8, BORDER_HEIGHT + 18, verdict.tone.wash, rx=6)


def _lines(sheet: Sheet) -> None:
    journey, canvas = sheet.journey, sheet.canvas
    if journey.is_requested:
        asked = [point for each in journey.stretches for point in sheet.points(each, each.requested)]
        canvas.line(asked, *AS_REQUESTED, class_="requested")
    for crossing in journey.crossings:
        if crossing.earlier.offered and crossing.later.offered:
            canvas.line(sheet.ends(crossing), svg.INK, 1.2)
    for stretch in journey.stretches:
        for points in _running(sheet, stretch) if stretch.offered else ():
            canvas.line(points, *pen_of(stretch), stroke_linejoin="round", class_=f"offered {stretch.leg.kind}")


def _running(sheet: Sheet, stretch: Stretch) -> list[list[Point]]:
    """An offer's line, broken where a section is cancelled on this day."""
    stops = list(zip(stretch.path.locations, sheet.distance.along(stretch, stretch.path), strict=True))
    cut = [
        (top, bottom)
        for (one, top), (other, bottom) in pairwise(stops)
        if any(start < other.position and one.position < end for start, end in stretch.cuts)
    ]

    def runs(segment: tuple[Point, Point]) -> bool:
        return not any(top < (segment[0][1] + segment[1][1]) / 2 < bottom for top, bottom in cut)

    parts = [list(alike) for kept, alike in groupby(pairwise(sheet.points(stretch, stretch.path)), runs) if kept]
    return [[part[0][0], *(end for _, end in part)] for part in parts]


def _im_name(sheet: Sheet, first: Stretch) -> None:
    """On the side that is farther from the train."""
    y, size = sheet.distance.span(first)[0] + 20, 11 if sheet.narrow else 13
    left, right = sheet.extent(first, y - 8, y + 8)
    before, after = left - sheet.left, sheet.right - right
    x, anchor = (sheet.left + 8, "start") if before > after else (sheet.right - 8, "end")
    name = fitted(sheet.journey.im(first.leg), max(before, after) - (70 if sheet.narrow else 170), size)
    sheet.canvas.text(x, y, name, anchor, font_size=size, font_weight=700, fill=svg.QUIET)


def _leg_name(sheet: Sheet, stretch: Stretch) -> None:
    journey, leg = sheet.journey, stretch.leg
    kind = "PaP" if leg.kind is LegKind.PAP else leg.kind.words.capitalize()
    name, colour = f"{kind} {leg.pap}".strip(), pen_of(stretch).colour if stretch.offered else svg.QUIET
    if stretch.findings:
        finding = min(stretch.findings, key=lambda each: each.note)
        fault = wording.fault(finding, journey)
        name, colour = f"{name}: {fault[0].lower()}{fault[1:]}", (Tone.NOTE if finding.note else Tone.FAULT).colour
    elif stretch.cuts:
        name += ": cancelled" if stretch.cancelled else ": partly cancelled"
    name = kind if sheet.narrow else name
    y = sum(sheet.distance.span(stretch)) / 2
    left, right = sheet.extent(stretch, y - 7, y + 7)
    x, anchor = (right + 8, "start") if right + width_of(name) + 16 < sheet.right else (left - 8, "end")
    sheet.canvas.text(x, y, name, anchor, fill=colour, font_weight=600, **_HALO)


def _border(sheet: Sheet, crossing: Crossing, verdict: wording.Verdict) -> None:
    tone, is_fault = verdict.tone, verdict.tone is Tone.FAULT
    group = sheet.canvas.add("g", class_=f"border border-{tone.name.lower()}")
    ends = sheet.ends(crossing)
    if crossing.findings:
        group.line(ends, tone.colour, 3)
    for end_x, end_y in ends:
        group.add("circle", cx=end_x, cy=end_y, r=3.5, fill=svg.WHITE, stroke=tone.colour, stroke_width=2)

    told = [verdict.brief] if sheet.narrow else [verdict.words, verdict.advice]
    first, *more = (fitted(line, _LONGEST_VERDICT) for line in told if line)
    width, height = max([width_of(first, 12.2), *(width_of(line, 11.6) for line in more)]) + 38, 38 if more else 24
    across = [x for x, _ in ends + sheet.ends(crossing, requested=True)] or [sheet.left]
    x = sheet.beside(min(across) - 12, max(across) + 12, width)
    y = sheet.distance.span(crossing.earlier)[1] + BORDER_HEIGHT / 2
    fill, ink = (tone.colour, svg.WHITE) if is_fault else (tone.wash, tone.colour)
    group.box(x, y - height / 2, width, height, fill, rx=6 if more else 12)
    group.sign(x + 14, y, tone, inverse=is_fault)
    group.text(x + 28, y - 8 * len(more), first, fill=ink, font_weight=600)
    for line in more:
        group.text(x + 28, y + 8, line, fill=ink)
