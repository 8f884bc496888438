"""The `three-point` family (Kohei Ishiyama, 2017): a line in linear light with a hyperbola at each end."""

import math

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.errors import PresetError
from filmic_cli.base.params import AUTO, Auto, Number, Several, param
from filmic_cli.base.record import record
from filmic_cli.curves.base import Curve, Family, Frame, tidy

Points = tuple[tuple[float, ...], ...]


@record
class ThreePointSettings:
    points: Points | Auto = param(
        "auto",
        Several(3, Several(2, Number(1e-9, 1e12), "[x, y]"), "[[x1, y1], [x2, y2], [x3, y3]]"),
        AUTO,
        help="Where the straight part starts and ends, and where white is reached; x is display.grey at grey.",
    )


def _rise(distance: Array, slope: float, run: float, rise: float) -> Array:
    """ψ(χ) = s χ / (1 + χ (s/P − 1/X)), held at P beyond X."""
    within = np.clip(distance, 0, run)
    risen: Array = slope * within / (1 + within * (slope / rise - 1 / run))
    return risen


def points_through_grey(frame: Frame, slope: float) -> Points:
    """A line through grey with this mid-tone contrast, and white at the scene's white."""
    grey, slope = frame.display_grey, min(max(slope, 0.01), 100)
    white = grey * 2**frame.white
    down = min(0.4 * grey / slope, grey / 2)
    up = min(0.4 * grey / slope, (white - grey) / 2, (1 - grey) / (2 * slope))
    points = ((grey - down, grey - slope * down), (grey + up, grey + slope * up), (white, 1.0))
    return tuple((tidy(x), tidy(y)) for x, y in points)


def _solve(settings: ThreePointSettings, frame: Frame) -> Curve:
    points = settings.points
    if points == "auto":  # one to one, unless the scene is too wide for that
        points = points_through_grey(frame, min(frame.midtone_contrast, 1))
    (x1, y1), (x2, y2), (x3, y3) = points
    if not (x1 < x2 < x3 and y1 < y2 < y3):
        raise PresetError("curve.points must increase in both x and y")
    if y3 > 1:
        raise PresetError(f"curve.points would overshoot white; the nearest valid last y is 1, not {y3:g}")
    slope = (y2 - y1) / (x2 - x1)

    def function(relative: Array) -> Array:
        x = relative * frame.display_grey
        # The toe is y1 − ψ(x1 − x), rearranged so that it stays exact near zero.
        low = np.minimum(x, x1)
        toe = y1 * y1 * low / (y1 * low + slope * x1 * (x1 - low))
        middle = slope * (np.clip(x, x1, x2) - x1)
        return frame.to_display(toe + middle + _rise(x - x2, slope, x3 - x2, y3 - y2))

    toe, shoulder, white = (math.log2(x / frame.display_grey) for x in (x1, x2, x3))
    nodes = {"toe": toe, "shoulder": shoulder, "white": white}
    return Curve(frame, ThreePointSettings(points), function, (toe - 20, white), white, nodes)


THREE_POINT = Family(
    "A line in linear light through two points, with hyperbolic ends; shadows are never clipped.",
    ThreePointSettings,
    _solve,
)
