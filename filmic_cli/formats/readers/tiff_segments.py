"""Strips and tiles in the usual lossless compressions, decoded as their rows are asked for.

tifffile could do it, but takes longer to load than a photograph takes to render, and its newer releases
pad a short strip with black.
"""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import imagecodecs
import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.memory import release_bytes
from filmic_cli.base.parallel import thread_map
from filmic_cli.base.raster import BAND_ROWS, EVERYTHING, STORED_ROWS, Computed
from filmic_cli.base.record import record
from filmic_cli.formats.readers.tiff_layout import Layout
from filmic_cli.formats.reading import decoding
from filmic_cli.formats.tiff_tags import Compression, Tag

_CODECS: dict[int, str] = {
    Compression.LZW: "lzw_decode",
    Compression.DEFLATE: "deflate_decode",
    Compression.OLD_DEFLATE: "deflate_decode",
    Compression.PACKBITS: "packbits_decode",
}
_DIFFERENCES, _FLOAT_DIFFERENCES = 2, 3  # predictors
_MOST_PASSES = 4  # reading in columns, as a turned picture does, would decode every strip again and again
_MAPPED_AHEAD = 2 << 20


class _Part(NamedTuple):
    """Those of some rows or columns that lie in one block: where they are among the wanted, and in the block."""

    block: int
    wanted: slice
    stored: slice


def _parts(wanted: range, length: int) -> list[_Part]:
    parts, done = [], 0
    while done < len(wanted):
        block, start = divmod(wanted[done], length)
        count = min(len(range(start, length, wanted.step)), len(wanted) - done)
        stop = start + (count - 1) * wanted.step + 1
        parts.append(_Part(block, slice(done, done + count), slice(start, stop, wanted.step)))
        done += count
    return parts


class Segments:
    """A page as a grid of blocks, each a strip or a tile in all its planes."""

    @staticmethod
    def can_read(layout: Layout) -> bool:
        tags = layout.page.tags
        is_float = layout.kind == "f"
        return (
            layout.compression in _CODECS
            and not layout.needs_libtiff
            and layout.bits in (8, 16, 32, 64)[is_float:]
            and tags.integer(Tag.FILL_ORDER, 1) == 1
            and tags.integer(Tag.PREDICTOR, 1) in (1, _FLOAT_DIFFERENCES if is_float else _DIFFERENCES)
        )

    def __init__(self, layout: Layout, threads: int) -> None:
        self._layout, self._threads = layout, threads
        self.shape = (layout.page.height, layout.page.width, layout.channels)
        self.dtype = np.dtype(f"{layout.kind}{layout.bits // 8}")
        self._predictor = layout.page.tags.integer(Tag.PREDICTOR, 1)
        self._decompress: Callable[..., bytes] = getattr(imagecodecs, _CODECS[layout.compression])
        self._rows, self._columns = layout.segment_shape
        self._down = math.ceil(self.shape[0] / self._rows)
        self._across = math.ceil(self.shape[1] / self._columns)
        self._count = self._down * self._across
        self._locks = [threading.Lock() for _ in range(self._count)]
        self._kept: OrderedDict[int, Array] = OrderedDict()
        self._keeping = threading.Lock()
        self._room = math.ceil(threads * 1.1 * STORED_ROWS / self._rows) * self._across  # for every thread
        self._saved: dict[int, Array] = {}
        """From the meter, for each thread's first band. They move to `_kept` before that fills, so cost little."""
        self._most_saved = threads * BAND_ROWS // self._rows * self._across
        self._decoded = 0

    def whole(self) -> Array:
        if self._count == 1:
            return self._decode_block(0)
        return self._window(EVERYTHING, EVERYTHING, self._decode_block, self._threads)

    def on_demand(self) -> Computed:
        """Damage is found, and raised as a FileError, when its rows are read."""
        return _Sparse(self.shape, self.dtype, self._read)

    def _read(self, rows: slice, columns: slice) -> Array:
        # The meter reads a grid once, on one thread. Whoever reads whole bands has threads of their own.
        is_grid = (rows.step or 1) > 1
        block = partial(self._block, is_grid=is_grid)
        with decoding(self._layout.source, "TIFF"):
            return self._window(rows, columns, block, self._threads if is_grid else 1)

    def _window(self, rows: slice, columns: slice, block: Callable[[int], Array], threads: int) -> Array:
        ys, xs = range(self.shape[0])[rows], range(self.shape[1])[columns]
        window = np.empty((len(ys), len(xs), self.shape[2]), self.dtype)

        def fill(place: tuple[_Part, _Part]) -> None:
            y, x = place
            window[y.wanted, x.wanted] = block(y.block * self._across + x.block)[y.stored, x.stored]

        thread_map(fill, product(_parts(ys, self._rows), _parts(xs, self._columns)), threads)
        return window

    def _block(self, index: int, is_grid: bool) -> Array:
        with self._locks[index]:
            block = self._saved.pop(index, self._kept.get(index))
            is_new = block is None
            if block is None:
                block = self._decode_block(index)
            if is_grid and index < self._most_saved:
                self._saved[index] = block
            with self._keeping:
                self._decoded += is_new
                self._kept[index] = block
                self._kept.move_to_end(index)
                room = self._across if is_grid else self._room
                if len(self._kept) > room and self._decoded < _MOST_PASSES * self._count:
                    self._kept.popitem(last=False)
        return block

    def _decode_block(self, index: int) -> Array:
        y, x = divmod(index, self._across)
        height = min(self._rows, self.shape[0] - y * self._rows)
        width = min(self._columns, self.shape[1] - x * self._columns)
        planes = [self._segment(n * self._count + index, height, width) for n in range(self._layout.planes)]
        return np.concatenate(planes, axis=2) if planes[1:] else planes[0]

    def _segment(self, index: int, height: int, width: int) -> Array:
        layout, data = self._layout, self._layout.source.data
        start, stop = layout.offsets[index], layout.offsets[index] + layout.sizes[index]
        channels = layout.channels // layout.planes
        pixel = channels * self.dtype.itemsize
        unpacked = self._decompress(memoryview(data)[start:stop], out=self._rows * self._columns * pixel)
        release_bytes(data, max(start - _MAPPED_AHEAD, 0), stop)
        # Some writers cut a tile at the picture's edge.
        columns = width if len(unpacked) == height * width * pixel else self._columns
        if len(unpacked) < height * columns * pixel:
            raise ValueError("a strip or tile is cut short")
        order = "=" if self._predictor == _FLOAT_DIFFERENCES else layout.page.tags.tiff.order
        stored = np.frombuffer(unpacked, f"{order}{self.dtype.str[1:]}", height * columns * channels)
        samples: Array = stored.astype(self.dtype, copy=False).reshape(height, columns, channels)
        if self._predictor == _DIFFERENCES:
            samples = imagecodecs.delta_decode(samples, axis=-2)
        elif self._predictor == _FLOAT_DIFFERENCES:
            samples = imagecodecs.floatpred_decode(samples, axis=-2)
        return samples[:, :width]


@record
class _Sparse(Computed):
    """Its `compute` also takes steps, so that a grid costs only the strips that it touches."""

    def __getitem__(self, key: slice | tuple[slice, slice]) -> Array:
        return self.compute(*(key if isinstance(key, tuple) else (key, EVERYTHING)))
