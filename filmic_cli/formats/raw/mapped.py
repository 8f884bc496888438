"""Uncompressed DNG, as phones write it, read where it lies.

LibRaw takes longer to copy such a mosaic than filmic takes to demosaic it, and rawpy tells nothing about a
file without doing so. LibRaw is therefore given the same file with only its first rows.
"""

import struct
from dataclasses import dataclass
from itertools import accumulate
from typing import Self

import numpy as np
import rawpy

from filmic_cli.base.arrays import Array
from filmic_cli.formats.ifd import CODES, Kind
from filmic_cli.formats.raw.container import COMPRESSION, HEIGHT, WIDTH, Container, pieces
from filmic_cli.formats.raw.dng import ACTIVE_AREA

_ROWS = 32
_BITS, _SAMPLES = 258, 277
# Tiles, a linearization table, black levels by row, masked areas, and the three kinds of interleaving.
_COMPLICATIONS = (324, 50712, 50716, 50830, 50974, 50975, 52547)


@dataclass(frozen=True)
class Mapped:
    counts: Array
    """The whole mosaic: a read-only view of the file."""
    excerpt: bytes
    """A DNG of the first rows."""

    @classmethod
    def of(cls, container: Container) -> Self | None:
        """None unless the file ends with one run of 16-bit counts, all of them picture."""
        image, data = container.image, container.source.data
        if not container.is_dng or image is None or any(tag in image for tag in _COMPLICATIONS):
            return None
        height, width, strips = image.integer(HEIGHT), image.integer(WIDTH), pieces(image)
        start = len(data) - 2 * height * width
        edges = list(accumulate((size for _, size in strips), initial=start))
        heights = [(tag, index) for tag, index in ((HEIGHT, 0), (ACTIVE_AREA, 2)) if tag in image]
        if not (
            (image.integer(COMPRESSION, 1), image.integer(_BITS), image.integer(_SAMPLES, 1)) == (1, 16, 1)
            and [*(offset for offset, _ in strips), len(data)] == edges
            and start % 2 == 0
            and height > _ROWS
            and image.integers(ACTIVE_AREA) in ((), (0, 0, height, width))
            and all(image.entries[tag].kind in (Kind.SHORT, Kind.LONG) for tag, _ in heights)
            and all(entry.position < start for entry in image.entries.values())
            and np.dtype(image.tiff.order + "u2").isnative
        ):
            return None
        excerpt = bytearray(data[: start + 2 * _ROWS * width])
        for tag, index in heights:
            entry = image.entries[tag]
            layout = image.tiff.order + CODES[entry.kind]
            struct.pack_into(layout, excerpt, entry.position + index * struct.calcsize(layout), _ROWS)
        return cls(np.frombuffer(data, np.uint16, offset=start).reshape(height, width), bytes(excerpt))

    def agrees_with(self, raw: rawpy.RawPy) -> bool:
        """Whether LibRaw made of the excerpt exactly what the view holds."""
        return np.array_equal(raw.raw_image_visible, self.counts[:_ROWS])
