"""Levels for frames that belong together, such as a time-lapse."""

from collections.abc import Sequence
from dataclasses import astuple
from itertools import pairwise
from typing import Self

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.record import record
from filmic_cli.tune.anchor import Exposure
from filmic_cli.tune.levels import Levels
from filmic_cli.tune.sample import Sample

_PATCHES = 12  # a side
_SMOOTHING_FRAMES = 15.0
_SLOW_CHANGE_SHOWN = 0.25


@record
class Shown:
    """What one frame would get by itself, and what its light is compared by."""

    levels: Levels
    patches: Array
    """log2 of the mean luminance of each patch of a coarse grid; NaN for one with no light."""
    self_metered: bool
    """Its grey follows its brightness wholly, so by itself it would never look darker than another."""
    weighed: Exposure | None = None
    """Where its grey lies between the meter and its own exposure."""

    @classmethod
    def of(
        cls, sample: Sample, levels: Levels, *, self_metered: bool, weighed: Exposure | None = None
    ) -> Self:
        rows, columns = (np.arange(side) * _PATCHES // side for side in sample.luminance.shape)
        patch = (rows[:, None] * _PATCHES + columns).ravel()
        total, count = (
            np.bincount(patch, w.ravel(), _PATCHES**2) for w in (sample.luminance, sample.counted)
        )
        mean = np.divide(total, count, out=np.full(len(total), np.nan), where=total > 0)
        return cls(levels, np.log2(mean).astype(np.float32), self_metered, weighed)

    @property
    def lit(self) -> bool:
        return not np.isnan(self.patches).all()


def lock(frames: Sequence[Shown]) -> list[Levels]:
    """The median of each level, for every frame."""
    rows = [astuple(frame.levels) for frame in [frame for frame in frames if frame.lit] or frames]
    return [Levels(*map(float, np.median(rows, axis=0))).tidied()] * len(frames) if frames else []


def smooth(frames: Sequence[Shown]) -> list[Levels]:
    """Grey follows each change of light exactly, which cancels flicker; all else follows the trend."""
    lit = [index for index, frame in enumerate(frames) if frame.lit]
    levels = [frame.levels for frame in frames]
    if not lit:
        return levels
    light = np.cumsum([0, *(_change(frames[a], frames[b]) for a, b in pairwise(lit))])
    grey, *others = np.array([astuple(levels[index]) for index in lit]).T
    kept, meant = _anchoring([frames[index].weighed for index in lit])
    metered = np.log2(grey) + kept
    slow, offset, *others = _trend(np.array(lit), np.stack([light, metered - light, *others]))
    # Metered each by itself, dusk would look like noon.
    shown = np.tanh(_SLOW_CHANGE_SHOWN * (slow - np.median(slow))) * [frames[i].self_metered for i in lit]
    for index, *numbers in zip(lit, 2 ** (light + offset - meant - shown), *others, strict=True):
        levels[index] = Levels(*map(float, numbers)).tidied()
    return levels


def _anchoring(exposures: Sequence[Exposure | None]) -> tuple[Array, float]:
    """The EV that each frame would keep of its own exposure, and what the sequence keeps of the middle frame's.

    If any frame has a believable scale, they all do.
    """
    known = [exposure for exposure in exposures if exposure]
    kept = np.array([exposure.kept if exposure else 0.0 for exposure in exposures])
    if not known:
        return kept, 0.0
    believed = 1 - min(exposure.arbitrary for exposure in known)
    return kept, believed * float(np.median([exposure.kept_if_meant for exposure in known]))


def _change(before: Shown, after: Shown) -> float:
    """In EV. The median over patches, since something that crosses the frame is not a change of light."""
    changes = after.patches - before.patches
    return float(np.nanmedian(changes)) if not np.isnan(changes).all() else 0.0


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
