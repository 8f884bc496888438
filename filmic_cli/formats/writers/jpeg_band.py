"""Compress some rows as a JPEG file of their own, with the standard tables.

libjpeg-turbo defines the result. For full colour, on a processor with AVX2, native/jpeg.c makes the same bytes in two
thirds of the time, and the library need not be loaded.
"""

import struct
from functools import cache

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.errors import FileError
from filmic_cli.formats.metadata import jpeg
from filmic_cli.formats.writers import jpeg_tables
from filmic_cli.native import native, with_contiguous_rows

FULL_CHROMA_QUALITY = 90
"""From this quality up, colour keeps full resolution (4:4:4); below it, half each way (4:2:0)."""

FRAME = 0xC0
_STEPS, _CODES = 0xDB, 0xC4
_SQUARE_PIXELS = struct.pack(">3B2H2x", 1, 1, 0, 1, 1)
_CHANNELS = bytes([3, 1, 0x11, 0, 2, 0x11, 1, 3, 0x11, 1])  # each one's number, sampling and table of steps
_ONE_SCAN = bytes([3, 1, 0x00, 2, 0x11, 3, 0x11, 0, 63, 0])  # each one's Huffman tables; all coefficients


def compressed(rgb: Array, quality: int) -> bytes:
    if quality >= FULL_CHROMA_QUALITY and (encode := getattr(native(), "jpeg", None)):
        (before, after), tables = _standard(quality)
        frame = segment(FRAME, struct.pack(">B2H", 8, *rgb.shape[:2]) + _CHANNELS)
        return b"".join([before, frame, after, encode(with_contiguous_rows(rgb), *tables), jpeg.END])
    import imagecodecs

    subsampling = "444" if quality >= FULL_CHROMA_QUALITY else "420"
    return bytes(imagecodecs.jpeg8_encode(rgb, quality, subsampling=subsampling, optimize=False))


def segment(marker: int, content: bytes) -> bytes:
    if len(content) > jpeg.SEGMENT_BYTES:
        raise FileError("the metadata is too large for jpeg; set output.metadata=none")
    return struct.pack(">BBH", 0xFF, marker, len(content) + 2) + content


@cache
def _standard(quality: int) -> tuple[tuple[bytes, bytes], tuple[Array, Array]]:
    """The header before and after the frame's segment, and the tables as the extension takes them."""
    steps, codes = jpeg_tables.steps(quality), []
    before, after = jpeg.START + segment(jpeg.APP0, jpeg.JFIF + _SQUARE_PIXELS), b""
    for kind, (dc, ac) in enumerate(zip(jpeg_tables.DC, jpeg_tables.AC, strict=True)):
        before += segment(_STEPS, bytes([kind, *steps[kind]]))
        after += segment(_CODES, bytes([kind]) + dc) + segment(_CODES, bytes([16 + kind]) + ac)
        codes.append(np.concatenate([jpeg_tables.codes(dc), jpeg_tables.codes(ac)]))
    return (before, after + segment(jpeg.SCAN, _ONE_SCAN)), (steps, np.array(codes))
