"""WebP, with its ICC profile and EXIF orientation."""

import struct

import imagecodecs

from filmic_cli.base.picture import Picture
from filmic_cli.formats.ifd import Buffer
from filmic_cli.formats.limits import check_size
from filmic_cli.formats.readers.decoded import Decoded
from filmic_cli.formats.source import ReadOptions, Source


def read(source: Source, options: ReadOptions) -> Picture:
    chunks = _chunks(source.data)
    if canvas := chunks.get(b"VP8X"):  # without one, the format cannot exceed 16,384 pixels a side
        check_size(
            source, int.from_bytes(canvas[4:7], "little") + 1, int.from_bytes(canvas[7:10], "little") + 1
        )
    decoded = Decoded.interleaved(imagecodecs.webp_decode(source.data))
    decoded.profile = lambda: chunks.get(b"ICCP")
    if b"EXIF" in chunks:
        decoded.note_exif(chunks[b"EXIF"])
    if b"ANIM" in chunks:
        decoded.note_animation()
    return decoded.picture(source, options)


def _chunks(data: Buffer) -> dict[bytes, bytes]:
    """Those that describe the pixels."""
    position, end = 12, 8 + int.from_bytes(data[4:8], "little")
    if end > len(data):
        raise ValueError("it ends before the picture does")
    chunks: dict[bytes, bytes] = {}
    while position + 8 <= end:
        name, length = struct.unpack_from("<4sI", data, position)
        if name in (b"VP8X", b"ICCP", b"EXIF", b"ANIM"):
            chunks.setdefault(name, data[position + 8 : position + 8 + length])
        position += 8 + length + length % 2
    return chunks
