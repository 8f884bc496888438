"""Local exposure: a gain for each pixel, from an edge-aware mask of log luminance.

The mask, which tune/local/ makes, is a coarse grid over position and luminance (Chen, Paris and Durand, 2007).
The two sides of a strong edge fall in different layers of it, so they do not affect each other at any resolution.
"""

from dataclasses import replace
from typing import Self

import numpy as np

from filmic_cli.base.arrays import Array, Float32
from filmic_cli.base.record import record

# Layers are evenly spaced in the bits of a float32, from 2 ** -14 to 2 ** 14 times grey. native/kernel.h agrees.
DARKEST_BITS = (127 - 14) << 23
LAYER_BITS = 21
LAYERS = (28 << (23 - LAYER_BITS)) + 1
LAYER_EV = np.log2((DARKEST_BITS + (np.arange(LAYERS) << LAYER_BITS)).astype(np.int32).view(np.float32))
"""The tone of each layer, over scene grey."""


@record
class ExposureMask:
    """Gains by row, column and luminance. The outer nodes lie on the picture's edges."""

    grid: Float32
    cells_per_pixel: tuple[float, float]

    def for_size(self, height: int, width: int) -> Self:
        rows, columns, _ = self.grid.shape
        return replace(self, cells_per_pixel=((rows - 1) / height, (columns - 1) / width))

    def least_ev(self, tone: float) -> float:
        """The lowest gain that a pixel this many EV above grey gets anywhere."""
        return float(np.interp(tone, LAYER_EV, np.log2(self.grid.min(axis=(0, 1)))))

    def gains(self, luminance: Float32, rows: slice, columns: slice) -> Float32:
        """For these pixels of the picture, from their luminance over scene grey."""
        (row, down), (column, across) = (
            cells((np.arange(part.start, part.stop, part.step) + 0.5) * scale, nodes)
            for part, scale, nodes in zip(
                (rows, columns), self.cells_per_pixel, self.grid.shape[:2], strict=True
            )
        )
        near = self.grid[:, column[0] : column[-1] + 2]
        by_row = np.diff(near[row[0] : row[-1] + 2], axis=0).take(row - row[0], axis=0)
        by_row *= down[:, None, None]
        by_row += near.take(row, axis=0)
        bits = np.clip(
            luminance.view(np.int32), DARKEST_BITS, DARKEST_BITS + ((LAYERS - 1) << LAYER_BITS) - 1
        )
        bits -= DARKEST_BITS
        index = (np.arange(len(row)) * by_row[0].size)[:, None] + (column - column[0]) * LAYERS
        index += bits >> LAYER_BITS
        up = (bits & ((1 << LAYER_BITS) - 1)).astype(np.float32) / np.float32(1 << LAYER_BITS)
        flat = by_row.ravel()
        left, right = (_mix(flat[at:].take(index), flat[at + 1 :].take(index), up) for at in (0, LAYERS))
        return _mix(left, right, across)


def cells(position: Array, nodes: int) -> tuple[Array, Float32]:
    cell = np.minimum(position.astype(np.intp), nodes - 2)
    return cell, (position - cell).astype(np.float32)


def _mix(start: Float32, end: Float32, share: Float32) -> Float32:
    mixed: Float32 = start + share * (end - start)
    return mixed
