"""What every curve family is given, and what it returns."""

from collections.abc import Callable, Mapping
from dataclasses import field
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from filmic_cli.base.arrays import Array, Function
from filmic_cli.base.record import record

Settings = TypeVar("Settings")
MIDDLE_GREY = 0.1845


@record
class Frame:
    """The scene range and the display range that a curve must join."""

    black: float = -8.0
    """EV from scene grey (b)."""
    white: float = 4.0
    """EV from scene grey (w)."""
    display_grey: float = MIDDLE_GREY
    display_black: float = 0.0
    display_white: float = 1.0
    midtone_contrast: float = 1.0
    """What auto-tune suggests, for the settings that leave it open."""
    measured: bool = False
    """Some level came from "auto", so a curve that cannot be built is fitted instead of refused."""

    @property
    def dynamic_range(self) -> float:
        return self.white - self.black

    def to_log_axis(self, relative: Array) -> Array:
        """Light over scene grey as a position from 0 at black to 1 at white (u)."""
        u: Array = np.clip((np.log2(np.maximum(relative, 1e-30)) - self.black) / self.dynamic_range, 0, 1)
        return u

    def to_display(self, unit: Array) -> Array:
        """Stretch 0 to 1 over display black to display white."""
        return self.display_black + unit * (self.display_white - self.display_black)


@record
class Curve:
    """A solved curve. Its input is scene-linear light over scene grey, and its output display-linear."""

    frame: Frame
    settings: Any
    """The family's settings as used: every "auto" resolved and any fitting applied."""
    function: Function
    """Rises and never falls over inputs from 0 to 2 ** 64."""
    span: tuple[float, float]
    """The EV outside which the output no longer changes, or not visibly."""
    corner: float
    """The EV of the sharpest bend, which a table must not smooth over."""
    nodes: Mapping[str, float] = field(default_factory=dict)
    """EV by name. Where there is a "toe" and a "shoulder", the latitude lies between them."""
    hardness: float = 2.2
    """The power whose root gives the axis on which selective desaturation is measured."""
    channel_powers: tuple[float, float, float] | None = None
    """Exponents about `pivot` that red, green and blue go through first, for a split tone."""
    pivot: float = 1.0
    notes: tuple[str, ...] = ()
    """Given values that had to be changed."""

    def __call__(self, relative: Array | float) -> Array:
        """Zero, negatives and NaN give display black; infinity gives what the curve tends to."""
        bounded = np.minimum(np.fmax(np.asarray(relative, np.float64), 0.0), 2.0**64)
        with np.errstate(divide="ignore", over="ignore", under="ignore"):
            return np.clip(self.function(bounded), self.frame.display_black, self.frame.display_white)

    def slope(self, ev: Array | float) -> Array:
        """Display EV per scene EV; 0 where the output is black."""
        step = 1e-4
        above, below = self(2.0 ** (ev + step)), self(2.0 ** (ev - step))
        return np.log2(np.divide(above, below, out=np.ones_like(above), where=below > 0)) / (2 * step)

    @property
    def midtone_contrast(self) -> float:
        return float(self.slope(0.0))

    def inverse(self, display: Array) -> Array:
        """The input that gives this output. A clipped output gives the nearest input that is not."""
        outputs, inputs = self._samples
        return np.asarray(np.interp(display, outputs, inputs))

    @cached_property
    def _samples(self) -> tuple[Array, Array]:
        """Dense enough that interpolation is exact to float32, so no family needs an inverse of its own."""
        low, high = self.span
        inputs = 2.0 ** np.union1d(np.arange(low, high, 1 / 2048), [self.corner, high])
        outputs = np.maximum.accumulate(self(inputs))
        rising = np.flatnonzero(np.diff(outputs) > 0)
        kept = np.concatenate([rising[:1], rising + 1])
        return outputs[kept], inputs[kept]


@record
class Family(Generic[Settings]):
    """One entry of the registry."""

    summary: str
    settings: type[Settings]
    """A frozen dataclass of `param` fields: the family's keys in the preset's `curve` section."""
    solve: Callable[[Settings, Frame], Curve]
    """Raises PresetError for a curve that cannot be built and may not be fitted."""


def tidy(value: float) -> float:
    """Six significant digits: what a recipe records is exactly what was used, and still readable."""
    return float(f"{value:.6g}")


def last_valid(valid: Callable[[float], bool], good: float, bad: float) -> float:
    """The valid value nearest to `bad`, on the way there from the valid `good`."""
    for _ in range(32):
        middle = tidy((good + bad) / 2)
        if middle in (good, bad):
            break
        good, bad = (middle, bad) if valid(middle) else (good, middle)
    return good
