"""Drawing primitives. The picture is built as a tree, so a name from a message can only ever be text."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

from lxml import etree

from gateway.safe_xml import Element

INK, QUIET, RULE, FAINT, BAND, WHITE = "#17212e", "#566273", "#c4ccd6", "#e6eaef", "#f6f8fa", "#fff"
PAP, OTHER_LEG, REQUESTED = "#1c4e80", "#0f8190", "#7d8898"

_SVG = "http://www.w3.org/2000/svg"
_FONT = "-apple-system, BlinkMacSystemFont, 'Segoe UI', Roboto, 'Helvetica Neue', 'Liberation Sans', Arial, sans-serif"


class Tone(Enum):
    """A colour, its pale form, and a sign, for those who cannot tell the colours apart."""

    GOOD = "#1b6b45", "#e6f3ec", "m-3.5 0 2.5 2.7 4.5-5.2"
    FAULT = "#b3261e", "#fcebe9", "m-2.8-2.8 5.6 5.6m0-5.6-5.6 5.6"
    NOTE = "#855400", "#fdf2d9", "m0-3.8v4m0 3.2v.1"
    OPEN = "#566273", "#eceff3", "m-3.6 0h.1m3.5 0h.1m3.5 0h.1"

    def __init__(self, colour: str, wash: str, sign: str) -> None:
        self.colour = colour
        self.wash = wash
        self.sign = sign


class Pen(NamedTuple):
    colour: str
    width: float
    dashes: str = ""


def width_of(text: str, size: float = 12) -> float:
    """A little more than common fonts need, since nothing here can measure them."""
    return size * sum(0.32 if each in " ,.()ijlrtf" else 0.72 if each.isupper() else 0.58 for each in text)


def fitted(text: str, width: float, size: float = 12) -> str:
    if width_of(text, size) <= width:
        return text
    text = text[: int(width)]
    while text and width_of(text + "…", size) > width:
        text = text[:-1]
    return text.rstrip() + "…"


class Canvas:
    """Attributes are written with underscores for hyphens."""

    def __init__(self, element: Element) -> None:
        self._element = element

    @classmethod
    def new(cls, width: float, height: float, name: str, description: str, kind: str) -> Canvas:
        root = cls(etree.Element(f"{{{_SVG}}}svg", nsmap={None: _SVG}))
        size = {"viewBox": f"0 0 {width:.0f} {height:.0f}", "width": round(width), "height": round(height)}
        root._set({**size, "class": kind, "role": "img", "font_family": _FONT, "font_size": 12, "fill": INK})
        root.add("title", name)
        root.add("desc", description)
        root.box(0, 0, width, height, WHITE)
        return root

    def _set(self, attributes: dict[str, object]) -> None:
        for name, value in attributes.items():
            self._element.set(
                name.rstrip("_").replace("_", "-"), f"{value:.1f}" if isinstance(value, float) else str(value)
            )

    def add(self, tag: str, text: str = "", /, **attributes: object) -> Canvas:
        child = Canvas(etree.SubElement(self._element, f"{{{_SVG}}}{tag}"))
        child._set(attributes)
        # A name from a spreadsheet may hold characters that XML cannot.
        child._element.text = "".join(each if each.isprintable() else " " for each in text) or None
        return child

    def text(self, x: float, y: float, text: str, anchor: str = "start", **attributes: object) -> Canvas:
        """`y` is the middle of the line."""
        return self.add("text", text, x=x, y=y + 4, text_anchor=anchor, **attributes)

    def box(self, x: float, y: float, width: float, height: float, fill: str, **attributes: object) -> Canvas:
        return self.add("rect", x=x, y=y, width=width, height=height, fill=fill, **attributes)

    def line(
        self, points: list[tuple[float, float]], colour: str, width: float = 1, dashes: str = "", **attributes: object
    ) -> Canvas:
        stated = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
        if dashes:
            attributes["stroke_dasharray"] = dashes
        return self.add("polyline", points=stated, fill="none", stroke=colour, stroke_width=width, **attributes)

    def sign(self, x: float, y: float, tone: Tone, *, inverse: bool = False) -> None:
        disc, mark = (WHITE, tone.colour) if inverse else (tone.colour, WHITE)
        self.add("circle", cx=x, cy=y, r=8, fill=disc)
        path = f"M{x:.1f} {y:.1f}{tone.sign}"
        self.add("path", d=path, fill="none", stroke=mark, stroke_width=1.8, stroke_linecap="round")

    def __str__(self) -> str:
        return etree.tostring(self._element, encoding="unicode")
