"""Compress an image in bands of rows. The bands depend on the image alone, so threads change no byte."""

from collections.abc import Callable, Iterator
from typing import TypeVar

from filmic_cli.base.arrays import Array
from filmic_cli.base.parallel import spans, thread_map

Result = TypeVar("Result")

_BAND_BYTES = 1 << 19  # stays in the cache between prediction and compression
_BANDS_PER_THREAD = 16


def band_height(pixels: Array) -> int:
    return min(len(pixels), max(1, _BAND_BYTES // int(pixels[0].nbytes)))


def compressed_bands(compress: Callable[[slice], Result], pixels: Array, threads: int) -> Iterator[Result]:
    """`compress(rows)` from top to bottom, a few at a time, so that the file is never whole in memory."""
    bands = spans(len(pixels), band_height(pixels))
    for batch in spans(len(bands), _BANDS_PER_THREAD * max(1, threads)):
        yield from thread_map(compress, bands[batch], threads)
