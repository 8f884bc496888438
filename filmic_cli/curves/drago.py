"""The `drago` family: adaptive logarithmic mapping (Drago, Myszkowski, Annen and Chiba, 2003)."""

import math

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.errors import PresetError
from filmic_cli.base.params import Number, param
from filmic_cli.base.record import record
from filmic_cli.curves.base import Curve, Family, Frame, last_valid


@record
class DragoSettings:
    bias: float = param(
        0.85, Number(0, 1, ratio=True, above=True), help="Lower brightens the shadows and mid-tones."
    )


def _unit(x: Array, white: float, bias: float) -> Array:
    x = np.minimum(x, white)
    base = 2 + 8 * (x / white) ** (math.log(bias) / math.log(0.5))
    unit: Array = np.log1p(x) / (math.log10(1 + white) * np.log(base))
    return unit


def _solve(settings: DragoSettings, frame: Frame) -> Curve:
    white = frame.display_grey * 2**frame.white
    probe = white * 2 ** -np.concatenate([np.linspace(24, 0.01, 600), [1e-5, 0]])

    def rises(bias: float) -> bool:
        return bool(np.all(np.diff(_unit(probe, white, bias)) >= 0))

    bias = settings.bias
    if not rises(bias):  # a low bias over a wide range passes white and comes back
        bias = last_valid(rises, 1.0, bias)
        if not frame.measured:
            raise PresetError(
                f"this curve would overshoot; the nearest valid one has curve.bias = {bias:g} "
                f"(not {settings.bias:g})"
            )
    note = f"curve.bias = {settings.bias:g} does not fit this range; used {bias:.4g}"
    return Curve(
        frame,
        DragoSettings(bias),
        lambda relative: frame.to_display(_unit(relative * frame.display_grey, white, bias)),
        span=(-22.0, frame.white),
        corner=frame.white,
        nodes={"white": frame.white},
        notes=(note,) if bias != settings.bias else (),
    )


DRAGO = Family("A logarithm with no toe: flat, as a start for grading.", DragoSettings, _solve)
