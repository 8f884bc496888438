"""Reduce a picture in linear light, a tile at a time."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from filmic_cli.base.arrays import Float32
from filmic_cli.base.parallel import spans
from filmic_cli.base.picture import Picture
from filmic_cli.base.raster import Computed, finished_with
from filmic_cli.develop.draft import Draft

if TYPE_CHECKING:
    from filmic_cli.develop.settings import Settings

Size = int | str
"""The long edge, `"full"`, a box such as `"1920x1080"`, or a share such as `"50%"`."""
AnyPicture = TypeVar("AnyPicture", bound=Picture)

_BLOCK = 32  # output columns per matrix product; the weights outside such a block are all zero
_MOST_PIXELS = 1 << 18  # of the source, converted at a time
_LARGEST = 1e30  # stands in for infinity, which would turn zero weights into NaN


def apply(draft: Draft, settings: Settings) -> Draft:
    height, width = target(settings.size, draft.height, draft.width, draft.reduction)
    if (height, width) == (draft.height, draft.width):
        return draft
    reduction = draft.reduction * max(draft.height, draft.width) / max(height, width)
    return replace(reduced(draft, height, width), reduction=reduction)


def target(size: Size, height: int, width: int, reduction: float = 1) -> tuple[int, int]:
    """The height and width to write, for a picture that is already `reduction` times smaller than it was."""
    if isinstance(size, int):
        wanted, present = float(size), max(height, width)
    elif size.endswith("%"):
        wanted, present = float(size[:-1]) * reduction, 100
    elif size != "full":
        sides = zip(map(float, size.split("x")), (width, height), strict=True)
        wanted, present = min(sides, key=lambda side: side[0] / side[1])
    if size == "full" or wanted >= present:
        return height, width
    return max(round(height * wanted / present), 1), max(round(width * wanted / present), 1)


def fitted(picture: Picture, size: Size) -> Picture:
    shape = target(size, picture.height, picture.width)
    return picture if shape == (picture.height, picture.width) else reduced(picture, *shape)


def reduced(picture: AnyPicture, height: int, width: int) -> AnyPicture:
    small, floats = _Reduced(picture, height, width), np.dtype(np.float32)
    return replace(
        picture,
        samples=Computed((height, width, 3), floats, small.linear),
        alpha=Computed((height, width), floats, small.opacity) if picture.has_alpha else None,
        to_linear=None,
        premultiplied=False,
    )


def _under(source_length: int, length: int, start: int, stop: int) -> slice:
    """The source pixels that some output pixels draw on."""
    step = source_length / length
    return slice(max(math.floor((start - 0.5) * step), 0), min(math.ceil((stop + 0.5) * step), source_length))


@lru_cache(maxsize=512)
def _weights(source_length: int, length: int, start: int, stop: int) -> tuple[slice, Float32]:
    """Those source pixels, and the weight of each in each output pixel.

    The filter is a raised cosine. A sharper one has negative lobes, which draw a black ring around a sun.
    """
    step, under = source_length / length, _under(source_length, length, start, stop)
    distance = (np.arange(under.start, under.stop) + 0.5) / step - (np.arange(start, stop) + 0.5)[:, None]
    weights = np.where(np.abs(distance) < 1, 1 + np.cos(np.pi * distance), 0)
    return under, (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


class _Reduced:
    def __init__(self, picture: Picture, height: int, width: int) -> None:
        self._picture = picture
        self.height, self.width = height, width
        self.has_alpha = picture.has_alpha

    def linear(self, rows: slice, columns: slice) -> Float32:
        tile = self._resample(rows, columns, colour=True)
        if self.has_alpha:  # colours were weighted by opacity, so that hidden ones do not bleed in
            return np.divide(tile[..., :3], tile[..., 3:], out=tile[..., :3], where=tile[..., 3:] > 0)
        return tile

    def opacity(self, rows: slice, columns: slice) -> Float32:
        return np.minimum(self._resample(rows, columns, colour=False)[..., 0], 1)

    def _resample(self, rows: slice, columns: slice, colour: bool) -> Float32:
        source_rows, down = _weights(self._picture.height, self.height, rows.start, rows.stop)
        source_columns = _under(self._picture.width, self.width, columns.start, columns.stop)
        breadth = source_columns.stop - source_columns.start
        channels = 3 * colour + self.has_alpha
        shorter = np.zeros((len(down), breadth * channels), np.float32)
        for part in spans(down.shape[1], max(_MOST_PIXELS // breadth, 1)):
            some_rows = slice(source_rows.start + part.start, source_rows.start + part.stop)
            shorter += down[:, part] @ self._read(some_rows, source_columns, colour).reshape(
                -1, shorter.shape[1]
            )
            finished_with(self._picture.samples, some_rows, source_columns)
        by_column = shorter.reshape(len(down), breadth, channels).swapaxes(0, 1).reshape(breadth, -1)
        blocks = []
        for block in spans(columns.stop - columns.start, _BLOCK):
            start, stop = columns.start + block.start, columns.start + block.stop
            under, across = _weights(self._picture.width, self.width, start, stop)
            blocks.append(
                across @ by_column[under.start - source_columns.start : under.stop - source_columns.start]
            )
        return np.concatenate(blocks).reshape(-1, len(down), channels).swapaxes(0, 1)

    def _read(self, rows: slice, columns: slice, colour: bool) -> Float32:
        if not colour:
            return self._picture.opacity(rows, columns)
        rgb = self._picture.linear(rows, columns)
        if self._picture.samples.dtype.kind == "f" and not (rgb.min() >= -_LARGEST and rgb.max() <= _LARGEST):
            np.nan_to_num(rgb, copy=False, nan=0, posinf=_LARGEST, neginf=0)
        if not self.has_alpha:
            return rgb
        opacity = self._picture.opacity(rows, columns)[..., None]
        return np.concatenate([rgb * opacity, opacity], axis=-1)
