"""Levels for frames that belong together, such as a time-lapse."""

import math
from collections.abc import Sequence
from dataclasses import astuple, replace
from itertools import pairwise
from typing import Self

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.picture import Picture
from filmic_cli.base.record import record
from filmic_cli.preset.schema import Preset
from filmic_cli.preset.sections.scene import WHOLE
from filmic_cli.tune.anchor import Exposure
from filmic_cli.tune.levels import Levels
from filmic_cli.tune.local.mask import masks
from filmic_cli.tune.measure import own_levels
from filmic_cli.tune.sample import Sample

_PATCHES = 12  # a side
_SMOOTHING_FRAMES = 15.0
_SLOW_CHANGE_SHOWN = 0.25
_CLOUD_FRAMES = 90.0  # a change in a part of the frame moves the levels this slowly
_CALMEST = 0.2  # of the patches: so few that are unchanged show that the light is too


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
    witnesses: Array | None = None
    """The patches that would show a change of light, being neither clipped nor black. None if the median decides."""

    @classmethod
    def of(
        cls, sample: Sample, levels: Levels, *, self_metered: bool, weighed: Exposure | None = None
    ) -> Self:
        total, count = _by_patch(sample.luminance), _by_patch(sample.counted)
        mean = np.divide(total, count, out=np.full(len(total), np.nan), where=total > 0)
        return cls(levels, np.log2(mean).astype(np.float32), self_metered, weighed)

    def witnessed(self, sample: Sample, white: float) -> Self:
        """`white` is where the file clips."""
        blind = _by_patch((sample.brightest > 0.95 * white) | sample.borders) > _by_patch(sample.counted) / 10
        return replace(self, witnesses=~blind & (self.patches > np.log2(self.levels.grey) - 6))

    @property
    def lit(self) -> bool:
        return not np.isnan(self.patches).all()


def _by_patch(values: Array) -> Array:
    rows, columns = (np.arange(side) * _PATCHES // side for side in values.shape)
    return np.bincount((rows[:, None] * _PATCHES + columns).ravel(), values.ravel(), _PATCHES**2)


def as_frame(picture: Picture, preset: Preset) -> Shown:
    """What a sequence needs to know of one of its frames."""
    picture = picture.metered
    scene, sample = preset.scene, Sample.of(picture, preset)
    fixed = (picture.shot or picture.display_referred) and scene.method != "picker" and scene.region == WHOLE
    levels, weighed = own_levels(picture, preset, sample, masks(sample, preset))
    metered = sample if scene.region == WHOLE else Sample.of(picture, preset, scene.region)
    shown = Shown.of(metered, levels, self_metered=scene.grey == "auto" and not fixed, weighed=weighed)
    if scene.flicker == "median":
        return shown
    white = picture.shot.sensor_white if picture.shot else 1.0 if picture.display_referred else math.inf
    return shown.witnessed(metered, white)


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
    shared, partial = _changes([frames[index] for index in lit])
    light = np.cumsum([0, *shared])
    grey, *others = np.array([astuple(levels[index]) for index in lit]).T
    kept, meant = _anchoring([frames[index].weighed for index in lit])
    metered = np.log2(grey) + kept
    series = _without_clouds(np.stack([metered - light, *others]), shared, partial)
    slow, offset, *others = _trend(np.array(lit), np.vstack([light, series]))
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


def _changes(frames: Sequence[Shown]) -> tuple[Array, Array]:
    """From each frame to the next, in EV: the change of light, and what parts of the frame add to that on average.

    Flicker moves every patch alike, so the median shows it, whatever crosses the frame. A cloud's shadow may cover
    most of them, and then those that have been calmest show it.
    """
    steps = np.diff([frame.patches for frame in frames], axis=0)
    squares, reach = np.nan_to_num(steps**2), round(_SMOOTHING_FRAMES)
    shared, partial = np.zeros((2, len(steps)))
    for index, (before, after) in enumerate(pairwise(frames)):
        if not (known := ~np.isnan(step := steps[index])).any():
            continue
        shared[index] = np.median(step[known])
        if before.witnesses is None or after.witnesses is None:
            continue
        witnesses = np.flatnonzero(before.witnesses & after.witnesses)
        if len(witnesses) >= (few := round(_CALMEST * _PATCHES**2)):
            unrest = squares[max(index - reach, 0) : index + reach + 1, witnesses].sum(axis=0)
            calm = np.median(step[witnesses[np.argsort(unrest, kind="stable")[:few]]])
            if (
                abs(calm - shared[index]) > abs(shared[index]) / 4
            ):  # a finished picture's tones differ by less
                shared[index] = calm
        partial[index] = step[known].mean() - shared[index]
    return shared, partial


def _without_clouds(series: Array, shared: Array, partial: Array) -> Array:
    """Each row as it would be if the parts of the frame had been as they usually are around that time."""
    if not partial.any():
        return series
    causes = np.stack([partial, shared])
    response = np.linalg.solve(causes @ causes.T + 0.01 * np.eye(2), causes @ np.diff(series).T)[0]
    cover, places = np.cumsum([0, *partial]), np.arange(series.shape[1])
    usual = [np.average(cover, weights=np.exp(-0.5 * ((places - at) / _CLOUD_FRAMES) ** 2)) for at in places]
    return np.asarray(series - response[:, None] * (cover - usual))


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
