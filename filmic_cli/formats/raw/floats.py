"""Floating-point DNG, as HDR merges are stored. LibRaw would cut it to 14 bits, scaled by its brightest site."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import rawpy

from filmic_cli.base.arrays import Array, Float32
from filmic_cli.formats.ifd import Directory
from filmic_cli.formats.raw.container import Container
from filmic_cli.formats.raw.dng import Instructions
from filmic_cli.formats.tiff_tags import Tag

_FLOAT = 3  # as a SampleFormat
_CHECKED_ROWS = 64
_LEAST_AGREEMENT = 0.99  # as a share of the sites; the two decoders part ways on NaN and infinity


@dataclass(frozen=True)
class Floats:
    counts: Float32
    """Laid out like LibRaw's visible image."""
    black: Array
    white: float

    @classmethod
    def of(cls, raw: rawpy.RawPy, container: Container, dng: Instructions, threads: int) -> Self | None:
        """None for integers, and wherever LibRaw's reading is the only one to be had."""
        image = container.image
        if not container.is_dng or image is None or image.integer(Tag.SAMPLE_FORMAT) != _FLOAT:
            return None
        if (stored := _decode(container, image, threads)) is None:
            return None
        counts, sizes = stored.astype(np.float32, copy=False), raw.sizes
        black = _black(
            image, counts.shape, np.subtract(dng.active_corner, (sizes.top_margin, sizes.left_margin))
        )
        white = (image.numbers(Tag.WHITE_LEVEL) or (1,))[0]
        peak = float(counts.max(initial=0, where=np.isfinite(counts)))
        if not (_agree(counts, peak, np.atleast_3d(raw.raw_image)) and black.max() < white):
            return None
        visible = counts[sizes.top_margin :, sizes.left_margin :][: sizes.height, : sizes.width]
        return (
            cls(visible, black, white) if counts.shape[2] > 1 else cls(visible[..., 0], black[..., 0], white)
        )


def _decode(container: Container, image: Directory, threads: int) -> Array | None:
    from filmic_cli.formats.readers.tiff_layout import Layout
    from filmic_cli.formats.readers.tiff_pages import Page
    from filmic_cli.formats.readers.tiff_samples import read_samples

    try:
        return read_samples(Layout(container.source, Page(image)), threads)
    except (ValueError, RuntimeError):  # such as 24-bit floats with a predictor
        return None


def _agree(counts: Float32, peak: float, integers: Array) -> bool:
    """Whether LibRaw's integers are these values, scaled and truncated."""
    integers = integers[..., : counts.shape[2]]
    if integers.shape != counts.shape or not peak:
        return False
    rows = slice(None, None, max(1, len(counts) // _CHECKED_ROWS))
    errors = np.abs(
        np.minimum(np.fmax(counts[rows], 0), peak) / peak * float(integers.max()) - integers[rows]
    )
    return bool(np.mean(errors < 2) >= _LEAST_AGREEMENT)


def _black(image: Directory, shape: tuple[int, ...], corner: Array) -> Array:
    """The repeating block of black levels. Its pattern starts at the active `corner`."""
    rows, columns, *_ = (*image.integers(Tag.BLACK_PATTERN), 1, 1)
    levels = image.numbers(Tag.BLACK_LEVEL) or (0,)
    if len(levels) != rows * columns * shape[2]:
        rows = columns = 1
    block = np.roll(np.resize(levels, (rows, columns, shape[2])), corner, (0, 1))
    offset = sum(np.mean(image.numbers(tag) or (0,)) for tag in (Tag.BLACK_BY_ROW, Tag.BLACK_BY_COLUMN))
    return np.asarray(block + offset, np.float64)
