"""Baseline JPEG (ITU-T T.81). Bands are encoded as separate images and joined with restart markers."""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import BinaryIO, Self

import imagecodecs
import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.errors import FileError
from filmic_cli.base.parallel import spans, thread_map
from filmic_cli.color.icc_write import profile
from filmic_cli.formats.metadata import jpeg, xmp
from filmic_cli.formats.output import Output
from filmic_cli.formats.source import digest_of

FULL_CHROMA_QUALITY = 90
"""From this quality up, colour keeps full resolution (4:4:4); below it, half each way (4:2:0)."""

BAND_HEIGHT = 64
"""The most rows for which the widest image's restart interval fits in 16 bits."""

_FRAME, _RESTART_INTERVAL, _RESTART = 0xC0, 0xDD, 0xD0
_JFIF = struct.pack(">5s3B2H2B", b"JFIF", 1, 2, 0, 1, 1, 0, 0)  # version 1.02, square pixels, no thumbnail


@dataclass(frozen=True)
class Scan:
    """A compressed image, as one small JPEG file for each band of rows.

    Without optimised Huffman tables all bands share their tables, and a restart marker resets the same
    state as the start of an image, so joined they decode exactly as if encoded in one go.
    """

    bands: list[bytes]
    height: int

    @classmethod
    def encode(cls, pixels: Callable[[slice], Array], height: int, quality: int, threads: int) -> Self:
        """Compress the 8-bit RGB that `pixels` gives for each band."""
        subsampling = "444" if quality >= FULL_CHROMA_QUALITY else "420"

        def encode_band(rows: slice) -> bytes:
            return bytes(
                imagecodecs.jpeg8_encode(pixels(rows), quality, subsampling=subsampling, optimize=False)
            )

        return cls(thread_map(encode_band, spans(height, BAND_HEIGHT), threads), height)

    def decode(self, rows: slice) -> Array:
        """One band as a viewer will see it."""
        return np.asarray(imagecodecs.jpeg8_decode(self.bands[rows.start // BAND_HEIGHT]))

    def parts(self) -> Iterator[bytes | memoryview]:
        """All of the file that follows its metadata."""
        for index, band in enumerate(self.bands):
            segments = list(jpeg.segments(band))
            if index:
                yield bytes([0xFF, _RESTART + (index - 1) % 8])
            else:
                yield from (self._for_whole_image(marker, band[content]) for marker, content in segments)
            yield memoryview(band)[segments[-1][1].stop : -len(jpeg.END)]
        yield jpeg.END

    def _for_whole_image(self, marker: int, content: bytes) -> bytes:
        """A segment of the first band, changed to stand for all of them."""
        if marker != _FRAME:
            return b"" if marker == jpeg.APP0 else segment(marker, content)
        width, sampling = struct.unpack_from(">3xH2xB", content)
        block = 8 * (sampling >> 4)
        interval = struct.pack(">H", -(-width // block) * BAND_HEIGHT // block)
        frame = content[:1] + struct.pack(">H", self.height) + content[3:]
        return segment(_FRAME, frame) + segment(_RESTART_INTERVAL, interval)


def write(output: Output, stream: BinaryIO, threads: int) -> None:
    parts = list(encode(output, threads).parts())
    stream.writelines([header(output, digest_of(parts)), *parts])


def segment(marker: int, content: bytes) -> bytes:
    if len(content) > jpeg.SEGMENT_BYTES:
        raise FileError("the metadata is too large for jpeg; set output.metadata=none")
    return struct.pack(">BBH", 0xFF, marker, len(content) + 2) + content


def opening() -> bytes:
    return jpeg.START + segment(jpeg.APP0, _JFIF)


def header(output: Output, picture_digest: str, description: str = "") -> bytes:
    """The start of the file, with its metadata. `description` is more XMP, kept in the main packet."""
    return b"".join(
        [
            opening(),
            segment(jpeg.APP1, jpeg.EXIF + output.exif) if output.exif else b"",
            xmp_segments(description, xmp.describe(output.recipe, picture_digest) if output.recipe else ""),
            segment(jpeg.APP2, jpeg.ICC_PROFILE + b"\1\1" + profile(output.space)),  # part 1 of 1
        ]
    )


def xmp_segments(fixed: str, movable: str = "") -> bytes:
    """Both descriptions in one segment, or `movable` as extended XMP if they do not fit (XMP part 3)."""
    if not fixed and not movable:
        return b""
    whole = jpeg.XMP + xmp.packet(fixed + movable)
    if len(whole) <= jpeg.SEGMENT_BYTES:
        return segment(jpeg.APP1, whole)

    import hashlib

    extension = xmp.document(movable)
    name = hashlib.md5(extension, usedforsecurity=False).hexdigest().upper()
    note = xmp.description("xmpNote", "http://ns.adobe.com/xmp/note/", {"HasExtendedXMP": name})
    lead = jpeg.EXTENDED_XMP + name.encode() + struct.pack(">I", len(extension))
    return xmp_segments(fixed + note) + b"".join(
        segment(jpeg.APP1, lead + struct.pack(">I", part.start) + extension[part])
        for part in spans(len(extension), jpeg.SEGMENT_BYTES - len(lead) - 4)
    )


def encode(output: Output, threads: int) -> Scan:
    return Scan.encode(lambda rows: output.pixels[rows], output.height, output.quality, threads)
