"""The book's plot style, and the marks that its subjects share."""

from fertutils.plots.marks import fan, lexis, panels, points
from fertutils.plots.style import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, use_style

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "ORANGE",
    "PINK",
    "RED",
    "SKY",
    "fan",
    "lexis",
    "panels",
    "points",
    "use_style",
]
