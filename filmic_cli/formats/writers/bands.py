"""Compress an image in bands of rows. The bands depend on the image alone, so threads change no byte."""

from collections.abc import Callable, Iterator
from typing import TypeVar

from filmic_cli.base.arrays import Array
from filmic_cli.base.parallel import spans, thread_map
from filmic_cli.base.raster import BAND_ROWS, Raster

Result = TypeVar("Result")

_STRIP_BYTES = 1 << 19  # stays in the cache between prediction and compression
_BANDS_PER_THREAD = 2


def row_bytes(codes: Raster) -> int:
    return int(codes.shape[1] * codes.shape[2] * codes.dtype.itemsize)


def strip_height(codes: Raster) -> int:
    """How many rows to compress at a time. A band is a whole number of such strips."""
    height = BAND_ROWS
    while height % 2 == 0 and height * row_bytes(codes) > _STRIP_BYTES:
        height //= 2
    return height


def compressed_bands(compress: Callable[[Array], Result], codes: Raster, threads: int) -> Iterator[Result]:
    """`compress(band)` from top to bottom, a few at a time, so that neither picture nor file is held whole."""
    bands = spans(codes.shape[0], BAND_ROWS)
    for batch in spans(len(bands), _BANDS_PER_THREAD * max(1, threads)):
        yield from thread_map(lambda rows: compress(codes[rows]), bands[batch], threads)
