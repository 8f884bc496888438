"""Pixels that are worked out only when a window of them is asked for, so that no full-size copy is needed."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.memory import keep_temporaries, release
from filmic_cli.base.parallel import spans, thread_map
from filmic_cli.base.record import record

EVERYTHING = slice(None)
BAND_ROWS, TILE_COLUMNS = 512, 768
"""A window this large stays near the cache, and its margins add little work."""
STORED_ROWS = 256
"""For a picture that is not raw, whose reader may have to keep a whole band decoded."""
RESIDENT_BYTES = 1 << 26
"""So much of a mapped file may be in memory while the picture is measured."""


@record
class Computed:
    """Reads like an array of height x width (x channels), by `[rows]` or `[rows, columns]`.

    `compute` gets two slices that lie inside, with a start and a stop. It may be called from any thread, and
    must give a pixel the same value whichever window it is asked in. Nobody may write to its result, unless it
    `is_fresh`.
    """

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    compute: Callable[[slice, slice], Array]
    threads: int = 1
    """For a read with steps, which is made tile by tile since it may span the whole picture."""
    takes_steps: bool = False
    """`compute` has a quicker way for such a read, and gets all of it, as slices with steps."""
    is_fresh: bool = False
    """Every window is made anew, and belongs to the one who asked for it."""

    def __getitem__(self, key: slice | tuple[slice, slice]) -> Array:
        y, x = key if isinstance(key, tuple) else (key, EVERYTHING)
        rows, columns = range(self.shape[0])[y], range(self.shape[1])[x]
        if not (rows and columns):
            return np.empty((len(rows), len(columns), *self.shape[2:]), self.dtype)
        if self.takes_steps or rows.step == columns.step == 1:
            return self._window(rows, columns)
        sparse = np.empty((len(rows), len(columns), *self.shape[2:]), self.dtype)

        def fill(tile: tuple[slice, ...]) -> None:
            sparse[tile] = self._window(rows[tile[0]], columns[tile[1]])

        sizes = max(BAND_ROWS // rows.step, 1), max(TILE_COLUMNS // columns.step, 1)
        keep_temporaries()
        thread_map(fill, product(*map(spans, sparse.shape[:2], sizes)), self.threads)
        return sparse

    @np.errstate(all="ignore")  # a file may hold any number, and NumPy would print warnings
    def _window(self, rows: range, columns: range) -> Array:
        down, across = (rows.step, columns.step) if self.takes_steps else (None, None)
        window = self.compute(slice(rows[0], rows[-1] + 1, down), slice(columns[0], columns[-1] + 1, across))
        return window if self.takes_steps else window[:: rows.step, :: columns.step]


Raster = Array | Computed


def held(raster: Raster, threads: int = 1) -> Array:
    """All of it in memory."""
    if not isinstance(raster, Computed):
        return raster
    whole = np.empty(raster.shape, raster.dtype)

    def fill(tile: tuple[slice, slice]) -> None:
        whole[tile] = raster[tile]

    keep_temporaries()
    columns = whole.shape[1] if raster.takes_steps else TILE_COLUMNS  # a strip is decoded from edge to edge
    thread_map(fill, product(spans(len(whole), BAND_ROWS), spans(whole.shape[1], columns)), threads)
    return whole


def is_fresh(raster: Raster) -> bool:
    return isinstance(raster, Computed) and raster.is_fresh


def moved(part: slice, within: slice | range) -> slice:
    """A part of a window, counted from where the window is."""
    return slice(within.start + part.start, within.start + part.stop, part.step)


def whole_blocks(part: slice, block: int) -> slice:
    return slice(part.start - part.start % block, part.stop + -part.stop % block)


def with_margin(rows: slice, columns: slice, margin: int) -> tuple[tuple[slice, slice], tuple[slice, slice]]:
    """A window with as much of a margin as lies inside a raster, and where in that the window itself is."""
    top, left = max(rows.start - margin, 0), max(columns.start - margin, 0)
    inner = slice(rows.start - top, rows.stop - top), slice(columns.start - left, columns.stop - left)
    return (slice(top, rows.stop + margin), slice(left, columns.stop + margin)), inner


def padded(raster: Raster, rows: slice, columns: slice, margin: int, period: int = 1) -> Array:
    """A window with `margin` more pixels on every side.

    Beyond the edges the pixels are mirrored, which keeps a 2 x 2 mosaic in step. A mosaic with a longer
    `period` has its last block repeated instead.
    """
    wanted = [range(part.start - margin, part.stop + margin) for part in (rows, columns)]
    if all(part.start >= 0 and part.stop <= end for part, end in zip(wanted, raster.shape, strict=False)):
        return raster[wanted[0].start : wanted[0].stop, wanted[1].start : wanted[1].stop]
    y, x = (
        folded(np.arange(part.start, part.stop), end, period)
        for part, end in zip(wanted, raster.shape, strict=False)
    )
    top, left = int(y.min()), int(x.min())
    inside = raster[top : int(y.max()) + 1, left : int(x.max()) + 1]
    window = np.empty((len(y), len(x), *raster.shape[2:]), raster.dtype)
    y_in, x_in = (
        slice(max(-part.start, 0), min(end, part.stop) - part.start)
        for part, end in zip(wanted, raster.shape, strict=False)
    )
    core = inside[:, x[x_in.start] - left :][:, : x_in.stop - x_in.start]
    window[y_in, x_in] = core[y[y_in.start] - top :][: y_in.stop - y_in.start]
    for side in (slice(0, y_in.start), slice(y_in.stop, None)):
        if y[side].size:
            window[side, x_in] = core[y[side] - top]
    for side in (slice(0, x_in.start), slice(x_in.stop, None)):
        if x[side].size:
            window[:, side] = inside[:, x[side] - left][y - top]
    return window


def folded(index: Array, length: int, period: int = 1) -> Array:
    """Which pixels `padded` puts at these places."""
    if 2 < period <= length:
        beyond = length - period + (index - length) % period
        return np.where(index < 0, index % period, np.where(index >= length, beyond, index))
    index = np.abs(index) % max(2 * length - 2, 1)
    return np.where(index < length, index, 2 * length - 2 - index)


def filtered(
    raster: Raster,
    function: Callable[[Array, slice, slice], Array],
    margin: int,
    *,
    block: int = 1,
    period: int = 1,
    channels: int | None = None,
    dtype: Any = None,
) -> Computed:
    """A raster of the same size, each pixel of which depends on those within `margin` of it.

    `function(window, rows, columns)` gets those rows and columns with the margin around them, and returns
    them without it. They start and stop at multiples of `block`, even if that is beyond the edge.
    """

    def compute(rows: slice, columns: slice) -> Array:
        y, x = whole_blocks(rows, block), whole_blocks(columns, block)
        result = function(padded(raster, y, x, margin, period), y, x)
        finished_with(raster, rows, columns)
        return result[
            rows.start - y.start : rows.stop - y.start, columns.start - x.start : columns.stop - x.start
        ]

    depth = raster.shape[2:] if channels is None else (channels,)
    return Computed((*raster.shape[:2], *depth), np.dtype(dtype or raster.dtype), compute)


def ends_band(raster: Raster, columns: slice) -> bool:
    """Tiles run from left to right, so one that comes near the right edge is the last of its rows."""
    return bool((columns.stop or raster.shape[1]) > 0.98 * raster.shape[1])


def finished_with(raster: Raster | None, rows: slice, columns: slice = EVERYTHING) -> None:
    """After the last tile of a band, a mapped file's pages are handed back."""
    if isinstance(raster, np.ndarray) and ends_band(raster, columns):
        release(raster[rows])


def stretches(raster: Raster, parts: int) -> Iterator[slice]:
    """For a reader that dips into a raster at so many places, all over it: those to take at a time.

    A large mapped file is handed back after each lot. A smaller one stays, since the next reader will want it too.
    """
    lots = spans(parts, max(parts * RESIDENT_BYTES // (math.prod(raster.shape) * raster.dtype.itemsize), 1))
    for lot in lots:
        yield lot
        if len(lots) > 1:
            finished_with(raster, EVERYTHING)


def cropped(raster: Raster, rows: slice, columns: slice) -> Raster:
    if not isinstance(raster, Computed):
        return raster[rows, columns]
    ys, xs = range(raster.shape[0])[rows], range(raster.shape[1])[columns]

    def compute(y: slice, x: slice) -> Array:
        return raster[moved(y, ys), moved(x, xs)]

    return replace(raster, shape=(len(ys), len(xs), *raster.shape[2:]), compute=compute)


def upright(pixels: Array, orientation: int) -> Array:
    """A view of stored pixels turned as the TIFF and EXIF orientation (1 to 8) asks."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    return pixels[::-1] if orientation in (3, 4, 7, 8) else pixels


def unturned(window: Array) -> tuple[Array, int]:
    """A view as it lies in memory, which is quicker to work on than to copy; and the orientation that it had."""
    swapped = abs(window.strides[0]) < abs(window.strides[1])
    window = window.swapaxes(0, 1) if swapped else window
    if window.strides[1] < 0:
        return window[:, ::-1], 8 if swapped else 2
    return window, 5 if swapped else 1


def turned(raster: Raster, orientation: int) -> Raster:
    """`upright`, for any raster."""
    if not isinstance(raster, Computed):
        return upright(raster, orientation)
    if orientation == 1:  # as it is, with any quicker way that it has of being read
        return raster
    swapped = orientation in (5, 6, 7, 8)
    height, width = raster.shape[1::-1] if swapped else raster.shape[:2]

    def compute(rows: slice, columns: slice) -> Array:
        if orientation in (3, 4, 7, 8):
            rows = slice(height - rows.stop, height - rows.start, rows.step)
        if orientation in (2, 3, 6, 7):
            columns = slice(width - columns.stop, width - columns.start, columns.step)
        return upright(raster[columns, rows] if swapped else raster[rows, columns], orientation)

    return replace(raster, shape=(height, width, *raster.shape[2:]), compute=compute)
