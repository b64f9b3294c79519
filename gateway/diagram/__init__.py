"""A dossier's time–distance diagram, and the close-up of a border, as SVG that needs no style sheet."""

from gateway.diagram.close_up import close_up
from gateway.diagram.drawing import draw
from gateway.diagram.journey import Journey, telling_day
from gateway.diagram.wording import fault

__all__ = ["Journey", "close_up", "draw", "fault", "telling_day"]
