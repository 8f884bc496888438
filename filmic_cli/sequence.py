"""Levels for frames that belong together, such as a time-lapse."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from filmic_cli.autotune import Levels
from filmic_cli.base.arrays import Array

_SMOOTHING_FRAMES = 15.0
_SLOW_CHANGE_SHOWN = 0.25


@dataclass(frozen=True)
class Shown:
    """What one frame would get by itself."""

    levels: Levels
    average: float | None
    """log2 of its metered brightness; None for a frame with no light."""
    self_metered: bool
    """Its grey follows its brightness wholly, so by itself it would never look darker than another."""


def lock(frames: Sequence[Shown]) -> list[Levels]:
    """The median of each level, for every frame."""
    lit = [frame for frame in frames if frame.average is not None] or frames
    rows = [astuple(frame.levels) for frame in lit]
    return [Levels(*map(float, np.median(rows, axis=0))).tidied()] * len(frames) if frames else []


def smooth(frames: Sequence[Shown]) -> list[Levels]:
    """Grey follows each frame's own brightness exactly, which cancels flicker; all else follows the trend."""
    lit = [index for index, frame in enumerate(frames) if frame.average is not None]
    levels = [frame.levels for frame in frames]
    if not lit:
        return levels
    average = np.array([frames[index].average for index in lit])
    grey, *others = np.array([astuple(levels[index]) for index in lit]).T
    light, offset, *others = _trend(np.array(lit), np.stack([average, np.log2(grey) - average, *others]))
    # Metered each by itself, dusk would look like noon.
    shown = np.tanh(_SLOW_CHANGE_SHOWN * (light - np.median(light))) * [frames[i].self_metered for i in lit]
    for index, *numbers in zip(lit, 2 ** (average + offset - shown), *others, strict=True):
        levels[index] = Levels(*map(float, numbers)).tidied()
    return levels


def _trend(times: Array, series: Array) -> Array:
    """A local straight-line fit to each row, which unlike an average does not lag at the ends."""
    trend = np.empty_like(series)
    for index, time in enumerate(times):
        near = slice(*np.searchsorted(times, [time - 4 * _SMOOTHING_FRAMES, time + 4 * _SMOOTHING_FRAMES]))
        distance = times[near] - time
        weights = np.exp(-0.5 * (distance / _SMOOTHING_FRAMES) ** 2)
        weights /= weights.sum()
        centre = weights @ distance
        # The 4 keeps a handful of frames from being read as a trend, since in them it is all flicker.
        slope = series[:, near] @ (weights * (distance - centre)) / (weights @ (distance - centre) ** 2 + 4)
        trend[:, index] = series[:, near] @ weights - slope * centre
    return trend
