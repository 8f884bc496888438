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
from filmic_cli.formats.metadata.tiff import pieces
from filmic_cli.formats.raw.container import Container
from filmic_cli.formats.tiff_tags import INTERLEAVING, Tag

_ROWS = 32
_COMPLICATIONS = (Tag.TILE_OFFSETS, Tag.LINEARIZATION, Tag.BLACK_BY_ROW, Tag.MASKED_AREAS, *INTERLEAVING)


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
        height, width, strips = image.integer(Tag.HEIGHT), image.integer(Tag.WIDTH), pieces(image)
        start = len(data) - 2 * height * width
        edges = list(accumulate((size for _, size in strips), initial=start))
        heights = [(tag, index) for tag, index in ((Tag.HEIGHT, 0), (Tag.ACTIVE_AREA, 2)) if tag in image]
        if not (
            image.integer(Tag.BITS) == 16
            and all(image.integer(tag, 1) == 1 for tag in (Tag.COMPRESSION, Tag.SAMPLES, Tag.SAMPLE_FORMAT))
            and [*(offset for offset, _ in strips), len(data)] == edges
            and start % 2 == 0
            and height > _ROWS
            and image.integers(Tag.ACTIVE_AREA) in ((), (0, 0, height, width))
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
