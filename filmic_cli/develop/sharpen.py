"""Sharpen the brightness of a picture at its final size, without halos and without raising its noise.

It is an unsharp mask over 3 x 3 pixels, on the square root of the brightness, where noise is even. It leans on
the corners, so as to raise less of the chequer that a demosaic leaves. The range of the nine pixels holds it in
check twice: a range that noise could explain is left alone, and a pixel may pass the range by only a little.
All channels are multiplied alike, so no colour changes. native/sharpen.c does the same faster.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.raster import Computed, finished_with, is_fresh, unturned, upright, with_margin
from filmic_cli.develop.denoise.noise import Noise
from filmic_cli.develop.denoise.step import LIGHTEST
from filmic_cli.develop.draft import Draft
from filmic_cli.develop.sections.detail import Detail
from filmic_cli.native import native, with_contiguous_rows

MARGIN = 1
_AMOUNT = 2.2  # of the mask, at a strength of 1
_OVERSHOOT = 0.03  # a pixel passes the range by half of what the mask asks, up to this share of its root
_REDUCED = 0.5  # the automatic strength once reducing has hidden the softness of lens and demosaic
_NOISE_RANGE = 2.4  # standard deviations. Sharpening starts at this range, and is full at twice as much
_CORE = 0.2  # of that range: so much is taken off the mask, or soft edges would turn gritty
_LEAST_RANGE = 1e-3  # about a third of an 8-bit code
_BRIGHTEST = 1e30


class _Mask(NamedTuple):
    amount: float
    overshoot: float
    pedestal: float
    """Added to the brightness, in the units of the samples."""
    calm: float
    """The range up to which nothing is sharpened."""


def apply(draft: Draft, detail: Detail) -> Draft:
    strength = detail.sharpen
    if strength == "auto":
        strength = round(max(1 / draft.reduction, _REDUCED), 2) if draft.raw else 0.0
    draft = draft.recording("detail.sharpen", strength)
    if not strength:
        return draft
    source = draft.samples
    as_stored = source.dtype in (np.uint16, np.float32) and not (draft.to_linear or draft.premultiplied)
    dtype = source.dtype if as_stored else np.dtype(np.float32)
    mask, extension = _mask(draft, strength, 65535 if dtype.kind == "u" else 1), native()

    def sharpened(window: Array) -> Array:
        if extension is None:
            return _in_numpy(window, mask)
        window = with_contiguous_rows(window) if is_fresh(source) or not as_stored else window.copy()
        extension.sharpen(window, *mask)
        return window

    def compute(rows: slice, columns: slice) -> Array:
        wide, inner = with_margin(rows, columns, MARGIN)
        window, orientation = unturned(source[wide] if as_stored else draft.linear(*wide))
        sharp = upright(sharpened(window), orientation)  # the sums are the same either way
        finished_with(source, rows, columns)
        return sharp[inner]

    return replace(draft, samples=Computed(source.shape, dtype, compute), to_linear=None, premultiplied=False)


def _mask(draft: Draft, strength: float, white: float) -> _Mask:
    stated, denoised = draft.resolved.get("detail.noise"), draft.resolved.get("detail.denoise")
    noise = Noise(*stated) if isinstance(stated, tuple) else Noise(0.0, 0.0)
    left = noise.grain(denoised) if isinstance(denoised, float | int) and denoised > LIGHTEST else 1
    gain = float(draft.gains.mean())
    shot, read = noise.shot * gain, noise.read * gain**2
    pedestal = min(max(read / max(shot, 1e-20), 1e-4), 0.02)
    deviation = math.sqrt(max(shot, read / pedestal)) / 2 * left / draft.reduction
    calm = max(_NOISE_RANGE * deviation, _LEAST_RANGE)
    return _Mask(_AMOUNT * strength, _OVERSHOOT, pedestal * white, calm * math.sqrt(white))


def _in_numpy(window: Array, mask: _Mask) -> Array:
    rgb = window.astype(np.float32)
    amount, overshoot, pedestal, calm = np.array(mask, np.float32)
    brightness = 0.25 * (rgb[..., 0] + rgb[..., 2]) + 0.5 * rgb[..., 1]
    root = np.pad(np.sqrt(np.fmin(np.fmax(brightness, 0), _BRIGHTEST) + pedestal), 1, "edge")
    nine = [root[y:, x:][: len(rgb), : rgb.shape[1]] for y, x in np.ndindex(3, 3)]
    nw, n, ne, w, own, e, sw, s, se = nine
    low, high = (_extreme(root, pick) for pick in (np.minimum, np.maximum))
    detail = 0.625 * own - 0.0625 * ((n + s) + (w + e)) - 0.09375 * ((nw + se) + (ne + sw))
    detail -= detail.clip(-_CORE * calm, _CORE * calm)
    wanted = own + amount * np.clip((high - low) / calm - 1, 0, 1) * detail
    bounded = wanted.clip(low, high)
    most = overshoot * bounded
    ratio = (bounded + np.clip((wanted - bounded) / 2, -most, most)) / own
    ratio *= ratio
    for channel in range(3):  # NumPy is slow to broadcast over an axis of three
        rgb[..., channel] *= ratio
    return np.asarray(np.minimum(rgb + 0.5, 65535) if window.dtype.kind == "u" else rgb, window.dtype)


def _extreme(values: Array, pick: np.ufunc) -> Array:
    """Of each 3 x 3 block."""
    tall = pick(pick(values[:-2], values[1:-1]), values[2:])
    return np.asarray(pick(pick(tall[:, :-2], tall[:, 1:-1]), tall[:, 2:]))
