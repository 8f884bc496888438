"""Compress some rows as a JPEG file of their own, with the standard tables.

libjpeg-turbo defines the result, and supplies the header with its tables. For full colour native/jpeg.c then makes
the same bytes in half the time, which takes a tenth off converting a raw file.
"""

import struct
from functools import cache

import imagecodecs
import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.formats.metadata import jpeg
from filmic_cli.native import native, with_contiguous_rows

FULL_CHROMA_QUALITY = 90
"""From this quality up, colour keeps full resolution (4:4:4); below it, half each way (4:2:0)."""

FRAME = 0xC0
_STEPS, _CODES = 0xDB, 0xC4


def compressed(rgb: Array, quality: int) -> bytes:
    extension = native()
    if extension is None or quality < FULL_CHROMA_QUALITY:
        return _by_library(rgb, quality)
    (before, after), tables = _model(quality)
    scan = extension.jpeg(with_contiguous_rows(rgb), *tables)
    return b"".join([before, struct.pack(">2H", *rgb.shape[:2]), after, scan, jpeg.END])


def _by_library(rgb: Array, quality: int) -> bytes:
    subsampling = "444" if quality >= FULL_CHROMA_QUALITY else "420"
    return bytes(imagecodecs.jpeg8_encode(rgb, quality, subsampling=subsampling, optimize=False))


@cache
def _model(quality: int) -> tuple[tuple[bytes, bytes], tuple[Array, Array]]:
    """The library's header before and after the picture's size, and its tables as the extension takes them."""
    file = _by_library(np.zeros((8, 8, 3), np.uint8), quality)
    steps, codes = np.zeros((2, 64), np.uint8), np.zeros((2, 512), np.uint32)
    segments = list(jpeg.segments(file))
    for marker, content in segments:  # it gives each table a segment
        kind, *table = file[content]
        if marker == _STEPS:
            steps[kind] = table
        elif marker == _CODES:
            codes[kind & 15, 256 * (kind >> 4) :][table[16:]] = _huffman_codes(table[:16])
    size = dict(segments)[FRAME].start + 1
    return (file[:size], file[size + 4 : segments[-1][1].stop]), (steps, codes)


def _huffman_codes(counts: list[int]) -> list[int]:
    """Each above its length in the lowest 5 bits, given how many there are of each length (T.81, annex C)."""
    entries, first = [], 0
    for length, count in enumerate(counts, 1):
        entries += [code << 5 | length for code in range(first, first + count)]
        first = (first + count) << 1
    return entries
