"""What a DNG's stored codes mean: their linearisation, and the counts for no light and for saturation."""

from dataclasses import replace
from typing import Self

import numpy as np

from filmic_cli.base.arrays import Array, Float64
from filmic_cli.base.record import record
from filmic_cli.formats.ifd import IfdError
from filmic_cli.formats.raw.dng.opcodes import Curve
from filmic_cli.formats.raw.dng.storage import Storage
from filmic_cli.formats.raw.dng.tags import Tags
from filmic_cli.formats.tiff_tags import Tag

_LARGEST_BLOCK = 64  # the specification's own readers take 8


@record
class Levels:
    black: Float64
    """Rows x columns x channels, repeating from the active area's corner."""
    by_line: tuple[Float64, Float64] | None
    white: Float64
    """For each channel."""
    tables: Array | None
    """The count for each stored code, for each channel or one for all. None if the codes are the counts."""

    @classmethod
    def of(cls, tags: Tags, storage: Storage, channels: int, frame: tuple[int, int]) -> Self:
        def numbers(tag: int) -> Float64:
            return np.array(tags.own(tag).numbers(tag), np.float64)

        table = np.zeros(0) if storage.is_float else numbers(Tag.LINEARIZATION)
        white = numbers(Tag.WHITE_LEVEL)
        if not white[:1].any():
            white = np.array([1.0 if storage.is_float else 2.0**storage.bits - 1])
            white = table.take(white.astype(np.intp), mode="clip") if table.size else white
        black = _block(
            numbers(Tag.BLACK_LEVEL), tags.own(Tag.BLACK_PATTERN).integers(Tag.BLACK_PATTERN), storage.samples
        )
        rows, columns = (
            _along(numbers(tag), length)
            for tag, length in zip((Tag.BLACK_BY_ROW, Tag.BLACK_BY_COLUMN), frame, strict=True)
        )
        if not all(np.all(np.abs(values) < 2**33) for values in (black, rows, columns, white, table)):
            raise IfdError("its black or white level is not a number")
        if bits := storage.stream_bits():
            table = _stretched(table, float(white.max()), bits)
        return cls(
            black[..., :channels] + rows.mean() + columns.mean(),
            (rows - rows.mean(), columns - columns.mean()) if np.ptp(rows) or np.ptp(columns) else None,
            np.resize(white, storage.samples)[:channels],
            table.clip(0, 65535).astype(np.uint16)[None] if table.size else None,
        )

    @property
    def spans(self) -> Float64:
        """From black to white, for each channel."""
        return np.asarray(self.white - self.black.mean(axis=(0, 1)), np.float64)

    def evened(self, curves: list[Curve], bits: int) -> Self:
        """With tables that take each channel from its own black and white, through the curves, to 0 and 65535."""
        codes = np.arange(2.0**bits) if self.tables is None else self.tables[0].astype(np.float64)
        tables = ((codes - self.black.mean(axis=(0, 1))[:, None]) / self.spans[:, None]).clip(0, 1)
        for planes, function in curves:
            tables[planes.start : planes.stop] = function(tables[planes.start : planes.stop])
        if np.all(tables == tables[0]):
            tables = tables[:1]
        return replace(
            self,
            black=np.zeros((1, 1, len(self.white))),
            by_line=None,
            white=np.full(len(self.white), 65535.0),
            tables=np.rint(tables * 65535).astype(np.uint16),
        )

    def in_floats(self, counts: Array) -> tuple[Array, Self]:
        """What `evened` does, where no table can: these counts with a black of 0, and one white for all channels."""
        light = counts.astype(np.float32)
        for y, x in np.ndindex(self.black.shape[:2]):
            light[y :: self.black.shape[0], x :: self.black.shape[1]] -= self.black[y, x]
        if self.by_line:
            light -= self.by_line[0][:, None, None]
            light -= self.by_line[1][:, None]
        light *= self.spans.max() / self.spans
        white = np.full(len(self.white), self.spans.max())
        return light, replace(self, black=np.zeros((1, 1, len(white))), by_line=None, white=white)


def _stretched(table: Float64, white: float, bits: int) -> Float64:
    """The linearisation table for a JPEG XL stream of this depth, which may be empty.

    Such a stream holds shares of its range. If the table or the white level needs codes that are longer than the
    stream's, it was written for a decoder that scales them up, as Adobe's does.
    """
    highest = int(np.argmax(table >= min(white, table.max()))) if table.size else round(white)
    needed = min(max(highest - 1, 0).bit_length(), 16)  # a white level of 1024 still means 10 bits
    if needed <= bits:
        return table
    codes = np.rint(np.linspace(0, 2**needed - 1, 2**bits))
    return table.take(codes.astype(np.intp), mode="clip") if table.size else codes


def _block(levels: Float64, pattern: tuple[int, ...], samples: int) -> Float64:
    """Writers often give fewer levels than they should, or leave out the size of a 2 x 2 block."""
    rows, columns, *_ = (*pattern, 1, 1) if pattern or (levels.size, samples) != (4, 1) else (2, 2)
    if not (0 < rows <= _LARGEST_BLOCK and 0 < columns <= _LARGEST_BLOCK):
        rows = columns = 1
    if levels.size >= rows * columns * samples:
        return levels[: rows * columns * samples].reshape(rows, columns, samples)
    if levels.size == rows * columns:
        return levels.reshape(rows, columns, 1).repeat(samples, axis=2)
    return np.resize(levels, (1, 1, samples))


def _along(deltas: Float64, length: int) -> Float64:
    """One for each line. A list of another length cannot be placed, and only its mean is of use."""
    return deltas if deltas.size == length else np.full(length, deltas.mean() if deltas.size else 0.0)


def measured_black(
    stored: Array, areas: tuple[int, ...], corner: tuple[int, int], period: tuple[int, ...]
) -> Float64 | None:
    """The mean of the masked sites, for each site of a block. None if they do not cover one."""
    totals, sites = np.zeros((*period, stored.shape[2])), np.zeros((*period, 1))
    for top, left, bottom, right in np.reshape(areas[: min(len(areas), 16) // 4 * 4], (-1, 4)).tolist():
        for y, x in np.ndindex(period):
            part = stored[top + y : bottom : period[0], left + x : right : period[1]]
            place = (top + y - corner[0]) % period[0], (left + x - corner[1]) % period[1]
            totals[place] += part.sum(axis=(0, 1), dtype=np.float64)
            sites[place] += part[..., 0].size
    return totals / sites if sites.all() and np.isfinite(totals).all() else None
