"""Find sites that are bright by a fault of their own.

A hot site stands far above its peers, the nearby sites of its colour, by more than noise or their own spread
explains. So does a star, but a lens cannot keep a star's light off the four adjoining sites. If those are no
brighter than their own surroundings, the site gets the mean of its peers. native/hot_pixels.c does the usual
case faster.
"""

from functools import reduce
from itertools import count

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from filmic_cli.base.arrays import Array, Float32
from filmic_cli.develop.denoise.defects import Levels
from filmic_cli.native import native

# A hot site has at least twice the light of its brightest peer.
_SIGMAS = 4.0  # It passes that by this many standard deviations of the noise,
_SPREADS = 8.0  # and, unless it is saturated, by this many times the peers' spread beyond their noise
_SPILL = 0.05  # the share of its excess by which a star lifts the adjoining sites, at the least


class Finder:
    """For a mosaic with this pattern."""

    def __init__(self, pattern: Array, period: int, levels: Levels) -> None:
        self._peers, self._witnesses = _kernels(pattern)
        self.step, self._levels = max(period, 2), levels
        self.reach = max(self.step, self._peers.shape[2] // 2)

    def __call__(self, plane: Array, margin: int) -> tuple[Array, Array]:
        """Their places within the margin, counted along the rows, and the counts that they should have.

        The margin is at least the `reach`, and the pattern starts where it ends.
        """
        arguments = plane, margin, self._peers, self._witnesses, self.step, self._levels
        if plane.dtype != np.uint16 or (extension := native()) is None:
            return _in_numpy(*arguments)
        places, counts = np.frombuffer(extension.hot_pixels(*arguments), np.int64).reshape(-1, 2).T
        return places, counts.astype(np.uint16)


def _kernels(pattern: Array) -> tuple[Float32, Float32]:
    """For each site of the pattern, two sets of weights around it.

    The first gives the mean of its peers, and the second how far the adjoining sites stand above theirs.
    """
    for reach in count(2):
        y, x = np.ogrid[-reach : reach + 1, -reach : reach + 1]
        distance = abs(y) + abs(x)
        top, left = np.indices(pattern.shape)[..., None, None]
        colors = pattern[(top + y) % pattern.shape[0], (left + x) % pattern.shape[1]]
        peers, *others = (
            (colors == colors[..., reach + down, reach + across, None, None]) & (distance > 1)
            for down, across in ((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0))
        )
        if min(mask.sum(axis=(2, 3)).min() for mask in (peers, *others)) >= 3:
            break
    mean, *means = (mask / mask.sum(axis=(2, 3), keepdims=True) for mask in (peers, *others))
    return mean.astype(np.float32), (((distance == 1) - sum(means)) / 4).astype(np.float32)


def _in_numpy(
    plane: Array, margin: int, peers: Float32, witnesses: Float32, step: int, levels: Levels
) -> tuple[Array, Array]:
    black, saturated, shot, read = np.array(levels, np.float32)
    here, reach = plane[margin:-margin, margin:-margin], peers.shape[2] // 2

    def beside(y: int, x: int) -> Array:
        return plane[margin + y :, margin + x :][: len(here), : here.shape[1]]

    def sigma_at(highest: Array) -> Array:
        return np.asarray(np.sqrt(shot * np.maximum(highest - black, 0) + read))

    def stands_out(value: Array, highest: Array, lowest: Array) -> Array:
        excess, sigma = value.astype(np.float32) - highest, sigma_at(highest)
        is_alone = (excess > _SPREADS * (highest - lowest - 3 * sigma)) | (value > saturated)
        return np.asarray(is_alone & (excess > np.maximum(highest - black, _SIGMAS * sigma)))

    four = [beside(-step, 0), beside(step, 0), beside(0, -step), beside(0, step)]
    highest = reduce(np.maximum, four)
    may_be_hot = here >= highest + np.maximum(highest - black, _SIGMAS * np.sqrt(read))
    y, x = np.nonzero(may_be_hot)
    highest, lowest = highest[y, x], reduce(np.minimum, (peer[y, x] for peer in four))
    is_suspect = stands_out(here[y, x], highest, lowest)
    y, x, highest, lowest = (each[is_suspect] for each in (y, x, highest, lowest))
    around = sliding_window_view(plane, peers.shape[2:])[y + margin - reach, x + margin - reach]
    around, site = around.astype(np.float32), (y % peers.shape[0], x % peers.shape[1])
    highest = np.maximum(highest, around.max(axis=(1, 2), where=peers[site] > 0, initial=-np.inf))
    lowest = np.minimum(lowest, around.min(axis=(1, 2), where=peers[site] > 0, initial=np.inf))
    spill = (around * witnesses[site]).sum(axis=(1, 2))
    is_star = spill >= _SPILL * (here[y, x] - highest) + sigma_at(highest) / 2
    is_hot = stands_out(here[y, x], highest, lowest) & ~is_star
    mean = (around * peers[site]).sum(axis=(1, 2)) + 0.5 * (plane.dtype.kind == "u")
    return (y * here.shape[1] + x)[is_hot], mean[is_hot].astype(plane.dtype)
