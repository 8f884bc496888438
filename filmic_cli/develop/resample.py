"""Move a picture's pixels to other places, for lens corrections and rotation. native/warp.c does it faster.

A place is the complex number x + iy, counted in pixels from the centre of the first one. The filter is a
Lanczos window of six taps. Its lobes would draw rings round a lamp, so each result is held near the range
of the four pixels around it.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import product
from typing import TypeVar

import numpy as np

from filmic_cli.base.arrays import Array, Float32
from filmic_cli.base.parallel import spans
from filmic_cli.base.picture import Picture
from filmic_cli.base.raster import BAND_ROWS, TILE_COLUMNS, Computed, Raster, padded
from filmic_cli.native import native

Origins = Callable[[Array], Array]
"""From places in the result to where they lie in the source, along a new first axis: one for each channel,
or one for all. It must be smooth."""
AnyPicture = TypeVar("AnyPicture", bound=Picture)

MARGIN = 3
SLACK = 0.04
"""The share by which a result may leave that range. Grain and fine texture need no more."""
_BITS = 8  # places are whole 256ths of a pixel, so that they are the same in any window and either kernel
_LARGEST = 1e30  # stands in for infinity, which would turn zero weights into NaN
_PLAIN = (np.dtype(np.uint16), np.dtype(np.float32))


def moved(picture: AnyPicture, origins: Origins, shape: tuple[int, int]) -> AnyPicture:
    """A picture of this height and width, resampled in linear light."""
    if picture.to_linear is None and not picture.has_alpha and picture.samples.dtype in _PLAIN:
        return replace(picture, samples=resampled(picture.samples, origins, shape))
    floats, size = np.dtype(np.float32), (picture.height, picture.width)

    def weighted(rows: slice, columns: slice) -> Float32:  # so that hidden colours do not bleed in
        rgb = picture.linear(rows, columns)
        return rgb * picture.opacity(rows, columns)[..., None] if picture.has_alpha else rgb

    light = resampled(Computed((*size, 3), floats, weighted), origins, shape)
    result = replace(picture, samples=light, to_linear=None, premultiplied=False)
    if not picture.has_alpha:
        return result

    def middle(places: Array) -> Array:
        planes = origins(places)
        return planes[len(planes) // 2 :][:1]

    cover = resampled(
        Computed((*size, 1), floats, lambda *at: picture.opacity(*at)[..., None]), middle, shape
    )

    def colours(rows: slice, columns: slice) -> Array:
        opacity = cover[rows, columns]
        return np.asarray(light[rows, columns] / np.where(opacity > 0, opacity, 1))

    return replace(
        result,
        samples=Computed(light.shape, floats, colours),
        alpha=Computed(shape, floats, lambda rows, columns: np.minimum(cover[rows, columns][..., 0], 1)),
    )


def resampled(source: Raster, origins: Origins, shape: tuple[int, int]) -> Computed:
    """Of height x width x channels, uint16 or float32. Places beyond the source get its nearest edge."""
    # Origins are worked out at the nodes of a mesh, which is fine enough to be right to about 0.03 pixels.
    shift = min(max(int(math.log2(max(shape)) / 2) - 1, 0), 5)
    down, across = (np.arange((length >> shift) + 2) << shift for length in shape)
    with np.errstate(all="ignore"):
        nodes = origins(across + 1j * down[:, None])
    reach = 2 * max(source.shape[:2])
    mesh = np.rint(np.stack([nodes.imag, nodes.real]).clip(-reach, reach) * (1 << _BITS)).astype(np.int64)

    def fill(out: Array, rows: range, columns: range) -> None:
        outline = _places(mesh, shift, _corners(rows, shift), _corners(columns, shift)) >> _BITS
        y, x = (
            slice(min(max(int(axis.min()) - 1, 0), end - 1), min(max(int(axis.max()) + 2, 0), end - 1) + 1)
            for axis, end in zip(outline, source.shape, strict=False)
        )
        window = padded(source, y, x, MARGIN)
        near = mesh[:, :, _cells(rows, shift), _cells(columns, shift)]
        near = near - (np.array([y.start - MARGIN, x.start - MARGIN]) << _BITS)[:, None, None, None]
        top, left = rows.start % (1 << shift), columns.start % (1 << shift)
        if extension := native():
            window = window if window.flags.aligned else window.copy()
            extension.warp(window, out, near.astype(np.int32, order="C"), _weights(), shift, top, left)
        else:
            places = _places(near, shift, top + np.arange(len(rows)), left + np.arange(len(columns)))
            for channel in range(out.shape[2]):
                values = _interpolated(window[..., channel], *places[:, channel % places.shape[1]])
                out[..., channel] = values if out.dtype.kind == "f" else np.minimum(values + 0.5, 65535)

    def compute(rows: slice, columns: slice) -> Array:
        ys, xs = range(rows.start, rows.stop), range(columns.start, columns.stop)
        out = np.empty((len(ys), len(xs), source.shape[2]), source.dtype)
        for y, x in product(_pieces(len(ys), BAND_ROWS), _pieces(len(xs), TILE_COLUMNS)):
            fill(out[y, x], ys[y], xs[x])
        return out

    return Computed((*shape, source.shape[2]), source.dtype, compute)


def _pieces(length: int, usual: int) -> list[slice]:
    """A long window at a slant would draw on a large part of the source. One with margins stays whole."""
    return list(spans(length, math.ceil(length / max(round(length / usual), 1))))


def _cells(pixels: range, shift: int) -> slice:
    """The nodes around these rows or columns."""
    return slice(pixels[0] >> shift, (pixels[-1] >> shift) + 2)


def _corners(pixels: range, shift: int) -> Array:
    """The rows or columns at which an origin can be furthest out."""
    cells = _cells(pixels, shift)
    return (np.arange(cells.start, cells.stop) << shift).clip(pixels[0], pixels[-1])


def _places(mesh: Array, shift: int, rows: Array, columns: Array) -> Array:
    """The y and x of these pixels' origins in each plane, between the nodes."""
    step = 1 << shift
    above, below = mesh[:, :, rows >> shift], mesh[:, :, (rows >> shift) + 1]
    line = above + (((below - above) * (rows % step)[:, None] + step // 2) >> shift)
    before, after = line[..., columns >> shift], line[..., (columns >> shift) + 1]
    return np.asarray(before + (((after - before) * (columns % step) + step // 2) >> shift))


@cache
def _weights() -> Float32:
    """For each fraction of a pixel, the six taps from two pixels before it, and two zeros to fill a vector."""
    distance = np.arange(-2, 6) - np.arange(1 << _BITS)[:, None] / (1 << _BITS)
    taps = np.where(np.abs(distance) < 3, np.sinc(distance) * np.sinc(distance / 3), 0).round(12)
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


def _interpolated(plane: Array, y: Array, x: Array) -> Float32:
    """One channel of a window with its margin, at these places."""
    height, width = plane.shape
    values = np.nan_to_num(plane.astype(np.float32, order="C").clip(-_LARGEST, _LARGEST)).ravel()
    row, down = np.divmod(y.clip(MARGIN << _BITS, (height - 1 - MARGIN) << _BITS), 1 << _BITS)
    column, across = np.divmod(x.clip(MARGIN << _BITS, (width - 1 - MARGIN) << _BITS), 1 << _BITS)
    first, taps = (row - 2) * width + column - 2, _weights().T[:6]

    def at(j: int, i: int) -> Float32:
        return np.asarray(values[j * width + i :].take(first))

    along = taps[:, across]
    total = sum(taps[j].take(down) * sum(along[i] * at(j, i) for i in range(6)) for j in range(6))
    around = np.stack([at(2, 2), at(2, 3), at(3, 2), at(3, 3)])
    low, high = around.min(axis=0), around.max(axis=0)
    return np.asarray(np.clip(total, low - SLACK * np.abs(low), high + SLACK * np.abs(high)))
