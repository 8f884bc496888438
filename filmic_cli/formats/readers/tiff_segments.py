"""Strips and tiles in the usual lossless compressions, decoded as their rows are asked for.

tifffile could do it, but takes longer to load than a photograph takes to render, and its newer releases
pad a short strip with black.
"""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass

import imagecodecs
import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.memory import release_bytes
from filmic_cli.base.parallel import thread_map
from filmic_cli.base.raster import BAND_ROWS, EVERYTHING, Computed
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


class Segments:
    """A page as a column of blocks, each a strip or a row of tiles in all planes."""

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
        self._locks = [threading.Lock() for _ in range(self._down)]
        self._kept: OrderedDict[int, Array] = OrderedDict()
        self._keeping = threading.Lock()
        self._room = threads * (math.ceil(1.1 * BAND_ROWS / self._rows) + 1)  # a band for each thread
        self._decoded = 0

    def whole(self) -> Array:
        if self._down == 1:
            return self._decode_block(0)
        samples = np.empty(self.shape, self.dtype)

        def fill(block: int) -> None:
            samples[block * self._rows :][: self._rows] = self._decode_block(block)

        thread_map(fill, range(self._down), self._threads)
        return samples

    def on_demand(self) -> Computed:
        """Damage is found, and raised as a FileError, when its rows are read."""
        return _Sparse(self.shape, self.dtype, self._window)

    def _window(self, rows: slice, columns: slice) -> Array:
        wanted = range(self.shape[0])[rows]
        window = np.empty((len(wanted), len(range(self.shape[1])[columns]), self.shape[2]), self.dtype)

        def fill(block: int) -> None:
            top = block * self._rows
            first, stop = (max(0, -((wanted.start - y) // wanted.step)) for y in (top, top + self._rows))
            if some := wanted[first:stop]:
                window[first:stop] = self._block(block)[
                    some.start - top : some.stop - top : some.step, columns
                ]

        with decoding(self._layout.source, "TIFF"):
            # The meter reads a grid, and on one thread. Whoever reads whole bands has threads of their own.
            blocks = dict.fromkeys(y // self._rows for y in wanted)
            thread_map(fill, blocks, self._threads if wanted.step > 1 else 1)
        return window

    def _block(self, index: int) -> Array:
        with self._locks[index]:
            block = self._kept.get(index)
            is_new = block is None
            if block is None:
                block = self._decode_block(index)
            with self._keeping:
                self._decoded += is_new
                self._kept[index] = block
                self._kept.move_to_end(index)
                if len(self._kept) > self._room and self._decoded < _MOST_PASSES * self._down:
                    self._kept.popitem(last=False)
        return block

    def _decode_block(self, index: int) -> Array:
        height = min(self._rows, self.shape[0] - index * self._rows)
        planes = []
        for plane in range(self._layout.planes):
            first = (plane * self._down + index) * self._across
            parts = [
                self._segment(first + part, height, min(self._columns, self.shape[1] - part * self._columns))
                for part in range(self._across)
            ]
            planes.append(np.concatenate(parts, axis=1) if parts[1:] else parts[0])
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


@dataclass(frozen=True)
class _Sparse(Computed):
    """Its `compute` also takes steps, so that a grid costs only the strips that it touches."""

    def __getitem__(self, key: slice | tuple[slice, slice]) -> Array:
        return self.compute(*(key if isinstance(key, tuple) else (key, EVERYTHING)))
