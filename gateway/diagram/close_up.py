"""One border, magnified: minutes are too small to see in the diagram of a run that takes days."""

from gateway.diagram import svg, wording
from gateway.diagram.journey import Journey
from gateway.diagram.svg import Canvas, Tone, fitted, width_of
from gateway.domain.corridor import Border
from gateway.domain.model.findings import Finding
from gateway.domain.path import clock
from gateway.domain.zones import instant, zone_of

_WIDTH, _HEIGHT, _MARGIN = 440, 124, 130
_ARRIVING, _LEAVING = 40, 84
_BAR = 10


def close_up(finding: Finding, journey: Journey) -> str:
    """Empty unless the finding is a gap outside its range. `journey` is that of one of its days."""
    crossing = journey.crossing_of(finding)
    gap, shift, arrival, departure = finding.gap_minutes, finding.shift_minutes, finding.arrival, finding.departure
    if gap is None or shift is None or arrival is None or departure is None:
        return ""
    if not crossing or not wording.is_out_of_range(finding, crossing.allowed):
        return ""
    border = crossing.allowed or Border((crossing.end.place, crossing.start.place))
    low, is_open = border.min_minutes, border.max_minutes is None
    high = low + 2 * abs(shift) if border.max_minutes is None else border.max_minutes

    # In minutes from the arrival: where the moving leg's time is, and between which two it should be.
    later_moves = finding.leg == crossing.later.leg.start
    now, stated, y = (gap, departure, _LEAVING) if later_moves else (0, arrival, _ARRIVING)
    opens, closes = (low, high) if later_moves else (gap - high, gap - low)
    first, last = min(0, gap, opens), max(0, gap, closes)
    left, right = _MARGIN, _WIDTH - _MARGIN
    # A window that lies well clear of the times needs no room for words beyond it.
    if closes - max(now, now + shift) > (last - first) / 2:
        right = _WIDTH - 20
    elif min(now, now + shift) - opens > (last - first) / 2:
        left = 40

    def x(minutes: float) -> float:
        return left + (right - left) * (minutes - first) / (last - first)

    tone = Tone.NOTE if finding.note else Tone.FAULT
    canvas = Canvas.new(_WIDTH, _HEIGHT, "Close-up of the border", finding.text, "close-up")
    canvas.box(x(opens), y - 15, max(x(closes) - x(opens), 2), 30, Tone.GOOD.wash, stroke=Tone.GOOD.colour, rx=3)
    earliest, latest = (clock(stated + round((edge - now) * 60)) for edge in (opens, closes))
    window = f"{earliest} to {latest}" if not is_open else f"from {earliest}" if later_moves else f"by {latest}"

    canvas.line([(x(0), _ARRIVING), (x(0), _LEAVING + 15)], svg.QUIET, dashes="2 3")
    canvas.line([(0, _ARRIVING), (x(0), _ARRIVING)], svg.PAP if later_moves else tone.colour, _BAR / 2)
    canvas.line([(x(gap), _LEAVING), (_WIDTH, _LEAVING)], tone.colour if later_moves else svg.PAP, _BAR / 2)
    for at, height, colour in ((0, _ARRIVING, not later_moves), (gap, _LEAVING, later_moves)):
        canvas.add("circle", cx=x(at), cy=height, r=6, fill=tone.colour if colour else svg.PAP)
    ends = (crossing.end, arrival), (crossing.start, departure)
    zones = [f"{instant(at.place, journey.day, time).astimezone(zone_of(at.place)):%Z}" for at, time in ends]
    arrives, leaves = (
        # Where the zone changes, the two clocks alone would not add up to the gap.
        f"{fitted(journey.name(at), 150)} {clock(time)}" + (f" {zone}" if zones[0] != zones[1] else "")
        for (at, time), zone in zip(ends, zones, strict=True)
    )
    _label(canvas, x(0), _ARRIVING - 27, f"Arrives {arrives}")
    _label(canvas, x(gap), _LEAVING + 28, f"Leaves {leaves}")

    # Between the two lines: the move, and the window that it leads into.
    middle, tip = (_ARRIVING + _LEAVING) / 2 + (-2 if later_moves else 2), x(now + shift)
    back = -5 if shift > 0 else 5
    canvas.line([(x(now), middle), (tip, middle)], tone.colour, 1.5)
    canvas.line([(tip + back, middle - 4), (tip, middle), (tip + back, middle + 4)], tone.colour, 1.5)
    move = f"{wording.duration(abs(shift))} {'later' if shift > 0 else 'earlier'}"
    beyond, behind = ("start", "end") if shift > 0 else ("end", "start")
    canvas.text(x(now) + 1.5 * back, middle, move, behind, fill=tone.colour, font_weight=700)
    canvas.text(tip - 1.5 * back, middle, f"Fits {window}", beyond, fill=Tone.GOOD.colour, font_weight=600)
    return str(canvas)


def _label(canvas: Canvas, x: float, y: float, text: str) -> None:
    half = width_of(text) / 2 + 4
    canvas.text(min(max(x, half), _WIDTH - half), y, text, "middle", font_weight=600)
