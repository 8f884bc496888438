"""Even out a Bayer mosaic's two greens. Where they differ, a demosaic draws a maze.

The cause is light or charge that leaks from the red and blue sites beside them, so the difference may change over
the frame and with the colour. Calm patches tell within what limits. A site is then corrected by the difference
around it, held within those limits, so that real detail is not taken for it.
"""

import math

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.raster import Raster, filtered
from filmic_cli.develop.denoise.noise import Noise, Sample
from filmic_cli.develop.denoise.shrinkage import BLOCK
from filmic_cli.develop.denoise.sites import Sites

# An imbalance is the difference between the two greens over their sum.
_VISIBLE, _LARGEST = 0.006, 0.08
_STEADY = 0.002  # limits that are closer than this are one value
_SIGMAS = 4.0  # by which a group of patches must show it
_LEAST_GROUP, _MOST_PARTS = 24, 4  # patches; and groups along a side of the frame
_CALM = 0.03  # how much a patch may vary beyond its noise, as a share of its light
_DARKEST, _SATURATED = 0.004, 0.93  # of white
_REACH = 2  # blocks around a site, over which the difference is averaged
_MARGIN = 2 * _REACH + 2
_TAPER = np.array([1, 3, 4, 4, 4, 4, 3, 1], np.float32) / 12
"""Its even and its odd places have the same centre, so no slope or curve reads as a difference."""


def evened(sites: Sites, sample: Sample, noise: Noise) -> Raster:
    """The samples themselves, if their greens agree."""
    if not sites.is_mosaic or sites.pattern.shape != (2, 2) or max(sites.black.shape) > 2:
        return sites.samples
    greens = np.argwhere(sites.pattern == 1).tolist()
    if greens not in ([[0, 0], [1, 1]], [[0, 1], [1, 0]]) or not len(sample.patches):
        return sites.samples
    low, high = _limits(sample, greens[0][1], noise)
    if max(-low, high) < _VISIBLE:
        return sites.samples
    blacks = [np.float32(np.broadcast_to(sites.black, (2, 2))[y, x]) for y, x in greens]
    rounding = np.float32(0.5 * (sites.samples.dtype.kind == "u"))

    def even(window: Array, rows: slice, columns: slice) -> Array:
        planes = [window[y::2, x::2] - black for (y, x), black in zip(greens, blacks, strict=True)]
        imbalance: Array | float = (low + high) / 2
        if high - low > _STEADY:
            imbalance = _local_imbalance(planes[0], planes[1], greens[0][1]).clip(low, high)
        out, core = window[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN].copy(), slice(_REACH + 1, -_REACH - 1)
        for (y, x), black, plane, sign in zip(greens, blacks, planes, (1, -1), strict=True):
            light = plane[core, core]
            counts = light / (1 + sign * imbalance) + (black + rounding)
            np.copyto(out[y::2, x::2], counts.clip(0, 65535), "unsafe", light < _SATURATED * sites.span)
        return out

    return filtered(sites.samples, even, _MARGIN, block=2)


def _limits(sample: Sample, column: int, noise: Noise) -> tuple[float, float]:
    """The least and the largest imbalance. `column` is that of the green in a block's first row."""
    patches = sample.patches.reshape(-1, BLOCK, BLOCK)
    planes = [(patches[:, y::2, x::2], y, x) for y, x in ((0, column), (1, 1 - column))]
    first, second = (plane @ _TAPER[x::2] @ _TAPER[y::2] for plane, y, x in planes)
    level = (first + second) / 2
    variance = sum(plane.var(axis=(1, 2)) for plane, _, _ in planes) / 2
    is_calm = variance <= 2 * (noise.shot * level + noise.read) + (_CALM * level) ** 2
    usable = np.flatnonzero(is_calm & (level > _DARKEST) & (level < 0.9 * _SATURATED))
    if len(usable) < _LEAST_GROUP:
        return 0.0, 0.0
    imbalances = (first - second)[usable] / (2 * level[usable])

    # The patches are grouped by their place, and again by their colour.
    parts = min(math.isqrt(len(usable) // _LEAST_GROUP), _MOST_PARTS)
    down, across = (
        place * parts // side
        for place, side in zip(np.divmod(usable, sample.grid[1]), sample.grid, strict=True)
    )
    colors = (patches[usable, 0::2, 1 - column :: 2] - patches[usable, 1::2, column::2]).sum(axis=(1, 2))
    groups = [imbalances[down * parts + across == part] for part in range(parts**2)]
    groups += np.array_split(imbalances[np.argsort(colors / level[usable], kind="stable")], parts**2)
    overall, error = _middle(imbalances)
    overall *= abs(overall) > _SIGMAS * error
    found = [overall]
    for middle, error in (_middle(group) for group in groups if len(group) >= _LEAST_GROUP):
        if abs(middle - overall) > _SIGMAS * error + _STEADY / 2:
            found.append(middle)
    spare = (max(found) - min(found)) / 4  # a group's middle is not its extreme
    return (min(found) - spare, max(found) + spare) if max(map(abs, found)) < _LARGEST else (0.0, 0.0)


def _middle(values: Array) -> tuple[float, float]:
    """The median, and its standard error."""
    lower, middle, upper = np.sort(values)[
        [len(values) // 4, len(values) // 2, -1 - len(values) // 4]
    ].tolist()
    return middle, 0.93 * (upper - lower) / math.sqrt(len(values))


def _local_imbalance(first: Array, second: Array, column: int) -> Array:
    """For each block but those of the margin."""
    tall = second[:-2] + second[1:-1]
    around = (tall[:, 1:-1] + (tall[:, 2:] if column else tall[:, :-2])) / 4
    first = first[1:-1, 1:-1]
    return np.asarray(_summed(first - around) / np.maximum(_summed(first + around), 1))


def _summed(plane: Array) -> Array:
    for _ in range(2):
        length = len(plane) - 2 * _REACH
        plane = sum((plane[start:][:length] for start in range(1, 2 * _REACH + 1)), plane[:length]).T
    return plane
