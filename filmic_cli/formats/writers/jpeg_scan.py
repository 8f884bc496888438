"""Baseline JPEG (ITU-T T.81). Bands are encoded as separate images and joined with restart markers."""

import math
import struct
from collections.abc import Callable, Iterator
from typing import Self

import imagecodecs
import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.parallel import spans, thread_map
from filmic_cli.base.raster import BAND_ROWS
from filmic_cli.base.record import record
from filmic_cli.formats.containers import jpeg
from filmic_cli.formats.containers.jpeg import segment
from filmic_cli.formats.output import Output

BAND_HEIGHT = 64
"""The most rows for which the widest image's restart interval fits in 16 bits."""

FULL_CHROMA_QUALITY = 90
"""From this quality up, colour keeps full resolution (4:4:4); below it, half each way (4:2:0)."""

_FRAME, _RESTART_INTERVAL, _RESTART = 0xC0, 0xDD, 0xD0


@record
class Scan:
    """A compressed image, as one small JPEG file for each band of rows.

    Without optimised Huffman tables all bands share their tables, and a restart marker resets the same
    state as the start of an image, so joined they decode exactly as if encoded in one go.
    """

    bands: list[bytes]
    height: int

    @classmethod
    def encode(
        cls,
        pixels: Callable[[slice], Array],
        height: int,
        quality: int,
        threads: int,
        at_once: int = BAND_HEIGHT,
    ) -> Self:
        """Compress the 8-bit RGB that `pixels` gives, asking for `at_once` rows: a whole number of bands."""

        def encode_bands(rows: slice) -> list[bytes]:
            rgb = pixels(rows)
            return thread_map(lambda band: _compressed(rgb[band], quality), spans(len(rgb), BAND_HEIGHT), 1)

        groups = thread_map(encode_bands, spans(height, at_once), threads)
        return cls([band for group in groups for band in group], height)

    def decode(self, rows: slice) -> Array:
        """One band as a viewer will see it."""
        return np.asarray(imagecodecs.jpeg8_decode(self.bands[rows.start // BAND_HEIGHT]))

    def parts(self) -> Iterator[bytes | memoryview]:
        """All of the file that follows its metadata."""
        first = self.bands[0]
        segments = list(jpeg.segments(first))  # which are as long in every band
        yield from (self._for_whole_image(marker, first[content]) for marker, content in segments)
        for index, band in enumerate(self.bands):
            if index:
                yield bytes([0xFF, _RESTART + (index - 1) % 8])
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


def _compressed(rgb: Array, quality: int) -> bytes:
    subsampling = "444" if quality >= FULL_CHROMA_QUALITY else "420"
    return bytes(imagecodecs.jpeg8_encode(rgb, quality, subsampling=subsampling, optimize=False))


def encode(output: Output, threads: int) -> Scan:
    # An even number of like shares. They do not depend on the threads, so no rounding can.
    shares = 2 * math.ceil(output.height / BAND_ROWS / 2)
    at_once = BAND_HEIGHT * math.ceil(output.height / shares / BAND_HEIGHT)
    return Scan.encode(output.codes.__getitem__, output.height, output.quality, threads, at_once)
