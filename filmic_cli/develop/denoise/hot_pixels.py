"""Replace sites that are bright by a fault of their own.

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
from filmic_cli.base.raster import Computed, filtered
from filmic_cli.develop.denoise import defects
from filmic_cli.develop.denoise.noise import Noise
from filmic_cli.develop.denoise.sites import Sites
from filmic_cli.native import native, with_contiguous_rows

# A hot site has at least twice the light of its brightest peer.
_SIGMAS = 4.0  # It passes that by this many standard deviations of the noise,
_SPREADS = 8.0  # and, unless it is saturated, by this many times the peers' spread beyond their noise
_SPILL = 0.05  # the share of its excess by which a star lifts the adjoining sites, at the least
_LEAST_NOISE, _SATURATED = 1e-4, 0.93  # of white


def removed(sites: Sites, noise: Noise, *, with_defects: bool) -> Computed:
    """`with_defects` also replaces dead sites and clusters."""
    peers, witnesses = _kernels(sites.pattern)
    step = max(sites.period, 2)
    margin, black = max(step, peers.shape[2] // 2), float(sites.black.mean())
    far = defects.reach(sites.period) if with_defects else 0
    margin = max(margin, far)
    shift = step * (margin // step + 1) + far
    wide = margin + shift
    read = max(noise.read, _LEAST_NOISE**2)
    levels = defects.Levels(
        black, black + _SATURATED * sites.span, noise.shot * sites.span, read * sites.span**2
    )
    extension = native() if sites.samples.dtype == np.uint16 else None

    def mend(plane: Array) -> Array:
        out = np.empty([length - 2 * margin for length in plane.shape], plane.dtype)
        if extension:
            plane = with_contiguous_rows(plane)
            extension.hot_pixels(plane, out, peers, witnesses, step, levels)
        else:
            _mend(plane, out, peers, witnesses, step, levels)
        if with_defects:
            defects.mend(plane, out, sites, far, levels)
        return out

    def treat(window: Array, rows: slice, columns: slice) -> Array:
        # Beyond the frame's edge a site would meet its own reflection, so sites from further inside stand in.
        for axis, part in enumerate((rows, columns)):
            length = sites.samples.shape[axis]
            if part.start < wide or part.stop + wide > length:
                places = np.arange(part.start - wide, part.stop + wide)
                outside = np.flatnonzero((places < 0) | (places >= length))
                inside = (outside + np.where(places[outside] < 0, shift, -shift)).clip(0, len(places) - 1)
                lines = window.swapaxes(0, axis)  # such a window is a copy
                lines[outside] = lines[inside]
        window = window[wide - margin : margin - wide, wide - margin : margin - wide]
        if sites.is_mosaic:
            return mend(window)
        return np.stack([mend(window[..., channel]) for channel in range(window.shape[2])], axis=2)

    return filtered(sites.samples, treat, wide, block=sites.period, period=sites.period)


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


def _mend(
    plane: Array, out: Array, peers: Float32, witnesses: Float32, step: int, levels: defects.Levels
) -> None:
    black, saturated, shot, read = np.array(levels, np.float32)
    margin, reach = (len(plane) - len(out)) // 2, peers.shape[2] // 2

    def beside(y: int, x: int) -> Array:
        return plane[margin + y :, margin + x :][: len(out), : out.shape[1]]

    def sigma_at(highest: Array) -> Array:
        return np.asarray(np.sqrt(shot * np.maximum(highest - black, 0) + read))

    def stands_out(value: Array, highest: Array, lowest: Array) -> Array:
        excess, sigma = value.astype(np.float32) - highest, sigma_at(highest)
        is_alone = (excess > _SPREADS * (highest - lowest - 3 * sigma)) | (value > saturated)
        return np.asarray(is_alone & (excess > np.maximum(highest - black, _SIGMAS * sigma)))

    out[:] = beside(0, 0)
    four = [beside(-step, 0), beside(step, 0), beside(0, -step), beside(0, step)]
    highest = reduce(np.maximum, four)
    y, x = np.nonzero(
        out >= highest + np.maximum(highest - black, _SIGMAS * np.sqrt(read))
    )  # a quick first test
    highest, lowest = highest[y, x], reduce(np.minimum, (peer[y, x] for peer in four))
    is_suspect = stands_out(out[y, x], highest, lowest)
    y, x, highest, lowest = (each[is_suspect] for each in (y, x, highest, lowest))
    around = sliding_window_view(plane, peers.shape[2:])[y + margin - reach, x + margin - reach]
    around, site = around.astype(np.float32), (y % peers.shape[0], x % peers.shape[1])
    highest = np.maximum(highest, around.max(axis=(1, 2), where=peers[site] > 0, initial=-np.inf))
    lowest = np.minimum(lowest, around.min(axis=(1, 2), where=peers[site] > 0, initial=np.inf))
    spill = (around * witnesses[site]).sum(axis=(1, 2))
    is_star = spill >= _SPILL * (out[y, x] - highest) + sigma_at(highest) / 2
    is_hot = stands_out(out[y, x], highest, lowest) & ~is_star
    mean = (around * peers[site]).sum(axis=(1, 2)) + 0.5 * (out.dtype.kind == "u")
    out[y[is_hot], x[is_hot]] = mean[is_hot]
