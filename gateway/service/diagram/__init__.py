"""A dossier's time–distance diagram, and the close-up of a border, as SVG that needs no style sheet."""

from gateway.service.diagram.close_up import close_up
from gateway.service.diagram.drawing import draw
from gateway.service.diagram.journey import Journey, telling_day
from gateway.service.diagram.wording import fault

__all__ = ["Journey", "close_up", "draw", "fault", "telling_day"]
