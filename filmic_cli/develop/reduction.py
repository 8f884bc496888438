"""Reduce a picture in linear light, a tile at a time. native/resize.c does the arithmetic faster."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from filmic_cli.base.arrays import Array, Float32
from filmic_cli.base.parallel import even_spans, spans
from filmic_cli.base.picture import AnyPicture, Picture, unit_floats
from filmic_cli.base.raster import (
    BAND_ROWS,
    STORED_ROWS,
    TILE_COLUMNS,
    Computed,
    finished_with,
    moved,
    unturned,
    upright,
)
from filmic_cli.native import native, with_contiguous_rows

_BLOCK = 32  # new pixels per matrix product; the weights outside such a block are all zero
_LARGEST = 1e30  # stands in for infinity, which would turn zero weights into NaN


def reduced(picture: AnyPicture, height: int, width: int) -> AnyPicture:
    small, floats = _Reduced(picture, height, width), np.dtype(np.float32)
    return replace(
        picture,
        samples=Computed((height, width, 3), floats, small.linear),
        alpha=Computed((height, width), floats, small.opacity) if picture.has_alpha else None,
        to_linear=None,
        premultiplied=False,
    )


class _Filter(NamedTuple):
    """Along one axis: for each new pixel, the first old one that it draws on, and the weights from there on."""

    starts: Array
    weights: Float32

    def part(self, wanted: slice) -> tuple[slice, _Filter]:
        """The old pixels under some new ones, and the filter from those."""
        starts, weights = self.starts[wanted], self.weights[wanted]
        return slice(int(starts[0]), int(starts[-1]) + weights.shape[1]), _Filter(starts - starts[0], weights)

    def mirrored(self) -> _Filter:
        return _Filter(self.starts[-1] - self.starts[::-1], self.weights[::-1, ::-1].copy())

    def applied(self, rows: Float32) -> Float32:
        """To the first axis."""
        blocks = []
        for block in spans(len(self.starts), _BLOCK):
            under, (starts, weights) = self.part(block)
            matrix = np.zeros((len(starts), under.stop - under.start), np.float32)
            np.put_along_axis(matrix, starts[:, None] + np.arange(weights.shape[1]), weights, 1)
            blocks.append(matrix @ rows[under].reshape(matrix.shape[1], -1))
        return np.concatenate(blocks).reshape(-1, *rows.shape[1:])


def _filter(old: int, new: int) -> _Filter:
    """A raised cosine. A sharper filter has negative lobes, which draw a black ring around a sun."""
    step, centres = old / new, np.arange(new) + 0.5
    taps = min(math.ceil(2 * step), old)
    starts = np.clip(np.floor((centres - 1) * step + 0.5), 0, old - taps).astype(np.int32)
    distance = (starts[:, None] + np.arange(taps) + 0.5) / step - centres[:, None]
    weights = np.where(np.abs(distance) < 1, 1 + np.cos(np.pi * distance), 0)
    return _Filter(starts, (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32))


class _Reduced:
    def __init__(self, picture: Picture, height: int, width: int) -> None:
        self._picture = picture
        self._down, self._across = _filter(picture.height, height), _filter(picture.width, width)
        # Stored pixels have no margins to save on, and a mapped file's stay resident until their band is done.
        rows = STORED_ROWS if isinstance(picture.samples, Computed) else STORED_ROWS // 4
        rows = BAND_ROWS if picture.shot else rows  # a raw file's steps cost less in their usual windows
        self._piece = max(rows * height // picture.height, 2), max(TILE_COLUMNS * width // picture.width, 8)

    def linear(self, rows: slice, columns: slice) -> Float32:
        tile = self._resample(rows, columns)
        if self._picture.has_alpha:  # colours were weighted by opacity, so that hidden ones do not bleed in
            return np.divide(tile[..., :3], tile[..., 3:], out=tile[..., :3].copy(), where=tile[..., 3:] > 0)
        return tile

    def opacity(self, rows: slice, columns: slice) -> Float32:
        return np.minimum(self._resample(rows, columns)[..., 3], 1)

    def _resample(self, rows: slice, columns: slice) -> Float32:
        shape = rows.stop - rows.start, columns.stop - columns.start, 3 + self._picture.has_alpha
        tile = np.empty(shape, np.float32)
        for y, x in product(*map(even_spans, shape[:2], self._piece)):
            old_rows, down = self._down.part(moved(y, rows))
            old_columns, across = self._across.part(moved(x, columns))
            tile[y, x] = _reduce(self._read(old_rows, old_columns), down, across)
            finished_with(self._picture.samples, old_rows, old_columns)
        return tile

    def _read(self, rows: slice, columns: slice) -> Array:
        """Linear light as uint16 or float32, times opacity and followed by it if there is any."""
        picture = self._picture
        samples = picture.samples[rows, columns]
        if picture.has_alpha:
            opacity = picture.opacity(rows, columns)[..., None]
            return np.concatenate(
                [_finite(picture.decoded(samples, rows, columns)) * opacity, opacity], axis=-1
            )
        is_ready = picture.to_linear is None and samples.dtype in (np.uint16, np.float32)
        return samples if is_ready and samples.flags.aligned else picture.decoded(samples, rows, columns)


def _reduce(window: Array, down: _Filter, across: _Filter) -> Float32:
    if (extension := native()) is None:
        return across.applied(down.applied(_finite(unit_floats(window))).swapaxes(0, 1)).swapaxes(0, 1)
    window, orientation = unturned(window)
    down, across = (across, down) if orientation > 4 else (down, across)
    across = across.mirrored() if orientation in (2, 8) else across
    out = np.empty((len(down.starts), len(across.starts), window.shape[2]), np.float32)
    extension.reduce(with_contiguous_rows(window), out, down, across)
    return upright(out, orientation)


def _finite(rgb: Float32) -> Float32:
    if not (rgb.min() >= -_LARGEST and rgb.max() <= _LARGEST):
        np.nan_to_num(rgb, copy=False, nan=0, posinf=_LARGEST, neginf=0)
    return rgb
