"""From an X-Trans mosaic to RGB, by four linear estimates and a blend of those that fit the picture best.

Each estimate assumes that the picture changes slowly along one direction (across, down or a diagonal), and that
colour changes less than brightness. Under such an assumption the best linear guess of a missing value is found by
ordinary cokriging, as Georges Matheron set it out, so no filter here was learnt from photographs.

1. `root`: the square root of the light, as for Bayer sensors.
2. `misfit`: for each direction, how badly a site's own value is guessed from its neighbours, over 3 x 3 sites.
3. The two missing colours are guessed for each direction, and blended by the inverse fourth power of its misfit.

native/xtrans.c does the same faster; the two agree within one code value.
"""

from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from filmic_cli.base.arrays import Array, Float32
from filmic_cli.base.raster import Computed, filtered
from filmic_cli.develop.mosaic import Mosaic
from filmic_cli.native import native

MARGIN = _PERIOD = 6  # a pixel depends on 3 sites each way, and a whole block keeps the pattern in step
_PEDESTAL = 32.0  # keeps the square root's slope finite at black
_CALM = 0.01  # a misfit too small to prefer one direction for

# Values that lie a distance d apart are expected to differ, squared, by d to this power.
_ROUGHNESS = 1.4
_STRETCH = 4.0  # how much shorter a distance counts along the assumed direction
_OWN_SHARE = 0.12  # how much a channel varies by itself, against what all three share

_AROUND = sorted(product(range(-3, 4), repeat=2), key=lambda site: site[0] ** 2 + site[1] ** 2)
_TAPS = np.array(_AROUND[:37], np.int32)  # rows and columns from a site, the nearest first
_MISFIT_TAPS = 21


def demosaic(mosaic: Mosaic) -> Computed:
    """RGB of the mosaic's size."""
    extension = native() if mosaic.counts.dtype == np.uint16 else None
    pattern = np.ascontiguousarray(mosaic.pattern, np.uint8)
    guesses, misfits = _filters(pattern.tobytes())
    levels = np.array(mosaic.levels(), np.float32)

    def interpolate(counts: Array, rows: slice, columns: slice) -> Array:
        rgb = np.empty((rows.stop - rows.start, columns.stop - columns.start, 3), counts.dtype)
        if extension:
            extension.xtrans(counts, rgb, pattern, levels, _TAPS, guesses, misfits)
        else:
            _interpolate(mosaic, counts, rgb, guesses, misfits)
        return rgb

    rgb = filtered(mosaic.counts, interpolate, MARGIN, block=_PERIOD, period=_PERIOD, channels=3)
    return replace(rgb, is_fresh=True)


@lru_cache(maxsize=4)
def _filters(pattern: bytes) -> tuple[Float32, Float32]:
    """Weights by site of the block and tap: for each direction's two missing colours, and for its misfit."""
    block = np.frombuffer(pattern, np.uint8).reshape(6, 6)
    y, x = np.divmod(np.arange(18), 6)  # the lower half of the block is the upper one, moved by 3 columns
    colours = block[(y[:, None] + _TAPS[:, 0]) % 6, (x[:, None] + _TAPS[:, 1]) % 6]
    guesses = _weights(_TAPS, colours, (colours[:, :1] + [1, 2]) % 3)
    others = slice(1, _MISFIT_TAPS)
    misfits = np.insert(-_weights(_TAPS[others], colours[:, others], colours[:, :1]), 0, 1, axis=1)
    lower = y * 6 + (x + 3) % 6
    whole = [np.concatenate([half, half[lower]]).astype(np.float32) for half in (guesses, misfits)]
    return whole[0], whole[1]


def _weights(taps: Array, colours: Array, wanted: Array) -> Array:
    """Sites x taps x (directions x wanted colours). A flat colour comes out exactly."""
    count, places = len(taps), np.vstack([taps, [0, 0]])
    dy, dx = np.moveaxis(places[:count, None] - places, 2, 0)
    angles = np.arange(4)[:, None, None] * np.pi / 4
    along, athwart = dx * np.cos(angles) + dy * np.sin(angles), dy * np.cos(angles) - dx * np.sin(angles)
    apart = np.hypot(along / _STRETCH, athwart) ** _ROUGHNESS

    system = np.zeros((len(colours), 4, count + 3, count + 3))
    targets = np.zeros((len(colours), 4, count + 3, wanted.shape[1]))
    known, channels = colours[:, None, :, None], np.arange(3)
    system[..., :count, :count] = apart[..., :count] * (1 + _OWN_SHARE * (known == colours[:, None, None]))
    system[..., :count, count:] = known == channels
    system[..., count:, :count] = system[..., :count, count:].swapaxes(2, 3)
    targets[..., :count, :] = apart[..., count:] * (1 + _OWN_SHARE * (known == wanted[:, None, None]))
    targets[..., count:, :] = channels[:, None] == wanted[:, None, None]
    return np.linalg.solve(system, targets)[:, :, :count].swapaxes(1, 2).reshape(len(colours), count, -1)


def _interpolate(mosaic: Mosaic, counts: Array, rgb: Array, guesses: Float32, misfits: Float32) -> None:
    height, width = counts.shape
    root = np.sqrt(mosaic.light(counts, slice(0, height), slice(0, width)).clip(0) + np.float32(_PEDESTAL))
    # By site of the block first, so that all the neighbours in one direction lie together.
    sites = np.pad(root, 6).reshape(height // 6 + 2, 6, width // 6 + 2, 6).transpose(1, 3, 0, 2).copy()

    def weighted(weights: Float32, y: int, x: int) -> Array:
        places = [(*divmod(y + dy + 6, 6), *divmod(x + dx + 6, 6)) for dy, dx in _AROUND[: len(weights)]]
        near = [
            sites[row, column, top:, left:][: height // 6, : width // 6] for top, row, left, column in places
        ]
        return np.asarray(np.einsum("tk,tyx->kyx", weights, near))

    errors = np.empty((4, height, width), np.float32)
    for y, x in np.ndindex(6, 6):
        errors[:, y::6, x::6] = np.abs(weighted(misfits[6 * y + x], y, x))
    errors = errors[:, 5:-7] + errors[:, 6:-6] + errors[:, 7:-5]
    misfit = errors[..., 5:-7] + errors[..., 6:-6] + errors[..., 7:-5] + np.float32(_CALM)
    trust = np.square(np.square(1 / misfit))
    trust /= trust.sum(axis=0)

    for (y, x), own in np.ndenumerate(np.asarray(mosaic.pattern)):
        guessed = weighted(guesses[6 * y + x], y, x)[:, 1:-1, 1:-1]
        blended = (guessed.reshape(4, 2, *guessed.shape[1:]) * trust[:, None, y::6, x::6]).sum(axis=0)
        for step, values in enumerate((sites[y, x, 2:-2, 2:-2], *blended)):
            light = np.square(np.maximum(values, 0)) - np.float32(_PEDESTAL)
            rgb[y::6, x::6, (own + step) % 3] = mosaic.stored(light)
