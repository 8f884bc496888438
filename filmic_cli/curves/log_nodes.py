"""The settings and nodes that the log families share (Aurélien Pierre, 2018).

Scene light goes through a log shaper to u in [0, 1], then through an S-curve, then a power:
display = S(u) ** hardness. The families differ only in how S passes through the nodes.
"""

import math
from functools import cached_property

from filmic_cli.base.params import AUTO, Auto, Number, Several, Words, param
from filmic_cli.base.record import record
from filmic_cli.curves.base import Frame

CONTRAST = Number(0.01, 50)
HARDNESS = Number(0.1, 200)
_SHAPES = Words("hyperbolic", "quartic", "cubic")
_SHARE = Number(0, 1, ratio=True)
_WIDEST_LATITUDE = 0.99  # of the dynamic range


@record
class LogSettings:
    contrast: float | Auto = param(
        "auto", CONTRAST, AUTO, help='Slope of the straight part on log axes; "auto" gives midtone_contrast.'
    )
    midtone_contrast: float | Auto = param(
        "auto",
        Number(0, above=True),
        AUTO,
        help='Display EV per scene EV at grey: 1 is as in the scene; "auto" is lower for wider scenes.',
    )
    latitude: float = param(
        1.0, Number(0, 64, "EV"), help="Length of the straight part; longer makes both roll-offs tighter."
    )
    balance: float = param(
        0.0,
        Number(-1, 1, ratio=True),
        help="Slides the straight part towards the shadows (positive) or the highlights.",
    )
    hardness: float | Auto = param(
        "auto", HARDNESS, AUTO, help='The power applied after the S-curve; "auto" keeps the S balanced.'
    )
    toe: str = param("auto", _SHAPES, AUTO, help='Shape of the roll-off into black; "auto" is the family\'s.')
    shoulder: str = param(
        "auto", _SHAPES, AUTO, help='Shape of the roll-off into white; "auto" is the family\'s.'
    )
    beta: float | tuple[float, float] = param(
        1.0,
        _SHARE,
        Several(2, _SHARE, "[toe, shoulder]"),
        help="How gently a hyperbolic roll-off starts; 0 bends at once.",
    )
    intent: str = param(
        "optimized",
        Words("contrasted", "linear", "faded", "optimized", aliases={"optimised": "optimized"}),
        help="The interpolant of the spline family.",
    )


@record
class Point:
    """A node: `u` on the log axis, `s` on the axis before the power."""

    u: float
    s: float


@record
class Nodes:
    """The five nodes of the S-curve, from the four numbers that place them."""

    frame: Frame
    contrast: float
    latitude: float
    balance: float
    hardness: float

    @cached_property
    def black(self) -> Point:
        return Point(0.0, self.frame.display_black ** (1 / self.hardness))

    @cached_property
    def grey(self) -> Point:
        return Point(grey_position(self.frame), self.frame.display_grey ** (1 / self.hardness))

    @cached_property
    def white(self) -> Point:
        return Point(1.0, self.frame.display_white ** (1 / self.hardness))

    @cached_property
    def toe(self) -> Point:
        return self._towards(self.black)

    @cached_property
    def shoulder(self) -> Point:
        return self._towards(self.white)

    def _towards(self, end: Point) -> Point:
        share = self.latitude / self.frame.dynamic_range
        slide = -self.balance * (1 - share) / math.hypot(self.contrast, 1)
        run = (end.u - self.grey.u) * share + slide
        return Point(self.grey.u + run, self.grey.s + self.contrast * run)

    def chord(self, end: Point) -> float:
        """The contrast at which the straight part points at this end."""
        return (end.s - self.grey.s) / (end.u - self.grey.u)

    def steepness(self, node: Point, end: Point) -> float:
        """The straight part's slope over that of the chord from a node to its end (h)."""
        return self.contrast * (end.u - node.u) / (end.s - node.s)

    def in_order(self) -> bool:
        """Whether each roll-off has room to run and to rise."""
        return (
            self.latitude <= _WIDEST_LATITUDE * self.frame.dynamic_range
            and 0 < self.toe.u <= self.shoulder.u < 1
            and self.black.s < self.toe.s
            and self.shoulder.s < self.white.s
        )


def grey_position(frame: Frame) -> float:
    """Where scene grey lies on the log axis (Gl)."""
    return -frame.black / frame.dynamic_range


def diagonal_hardness(frame: Frame) -> float:
    """The hardness that puts the grey node on the diagonal."""
    return math.log(frame.display_grey) / math.log(grey_position(frame))


def contrast_for(midtone_contrast: float, hardness: float, frame: Frame) -> float:
    """Solve m = γ C / (DR · Gd · ln 2) for C."""
    grey: float = frame.display_grey ** (1 / hardness)
    return midtone_contrast * frame.dynamic_range * grey * math.log(2) / hardness
