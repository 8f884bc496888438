"""The `reinhard` family: Erik Reinhard's x / (1 + x), with a softness, a pinned pivot and a contrast power."""

import math
from dataclasses import replace

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.params import AUTO, Auto, Number, Switch, param
from filmic_cli.base.record import record
from filmic_cli.curves.base import Curve, Family, Frame

_SIGNED = Number(-1, 1, ratio=True)


@record
class ReinhardSettings:
    softness: float = param(
        1.0,
        Number(0, 4, above=True),
        help="Width of the shoulder: 1 is Reinhard's curve, near 0 a hard clip.",
    )
    pivot: float | Auto = param(
        "auto",
        Number(0.001, 0.99, ratio=True),
        AUTO,
        help='The level that punch and the split tone turn about; "auto" is display.grey.',
    )
    pin: bool = param(True, Switch(), help="Keep the pivot's brightness; false lets the shoulder darken it.")
    punch: float = param(
        0.0, replace(_SIGNED, above=True, below=True), help="Contrast; 0 leaves the shadows as in the scene."
    )
    warmth: float = param(0.0, _SIGNED, help="Orange highlights and teal shadows; negative is the reverse.")
    tint: float = param(0.0, _SIGNED, help="Magenta highlights and green shadows; negative is the reverse.")


def _solve(settings: ReinhardSettings, frame: Frame) -> Curve:
    pivot = frame.display_grey if settings.pivot == "auto" else settings.pivot
    softness, power = settings.softness, math.tan(math.pi * (settings.punch + 1) / 4)
    log_pin = -softness * math.log1p(-(pivot ** (1 / softness))) if settings.pin else 0.0
    pivot_ev = math.log2(pivot / frame.display_grey)

    def function(relative: Array) -> Array:
        # y = z / (1 + z^(1/c))^c = (1 + z^(−1/c))^(−c), in logarithms because z^(1/c) overflows.
        log_z = log_pin + math.log(pivot) + power * (np.log(relative) - pivot_ev * math.log(2))
        return frame.to_display(np.exp(-softness * np.logaddexp(0, -log_z / softness)))

    knee = min(max(pivot_ev - (log_pin + math.log(pivot)) / (power * math.log(2)), -20), 20)  # z = 1
    span = (max(knee - 26 / power, -48), min(knee + 20 * max(softness, 0.05) / power, 32))
    warm, green = 2 ** (settings.warmth / 2), 2 ** (-settings.tint / 2)
    return Curve(
        frame,
        replace(settings, pivot=pivot),
        function,
        span,
        knee,
        nodes={"pivot": pivot_ev},
        channel_powers=(warm, green, 1 / warm) if settings.warmth or settings.tint else None,
        pivot=2**pivot_ev,
    )


REINHARD = Family(
    "One smooth shoulder that never quite reaches white, with an optional split tone.",
    ReinhardSettings,
    _solve,
)
