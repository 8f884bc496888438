"""Local exposure: a gain for each pixel, from an edge-aware mask of log luminance.

The mask is a bilateral filter of log luminance (Frédo Durand and Julie Dorsey, 2002), held as a coarse
grid over position and luminance (Chen, Paris and Durand, 2007). The two sides of a strong edge fall in
different layers of the grid, so they do not affect each other and there is no halo at any resolution.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from filmic_cli.base.arrays import Array, Float32

# Layers are evenly spaced in the bits of a float32, from 2 ** -14 to 2 ** 14 times grey. native/kernel.h agrees.
_DARKEST_BITS = (127 - 14) << 23
_LAYER_BITS = 21
_LAYERS = (28 << (23 - _LAYER_BITS)) + 1

_LEAST_COMPANY = 0.03  # a tone with a smaller share of like neighbours than this is its own mask
_STEEPEST = 0.85  # EV of gain lost per EV of luminance; at 1 a soft edge would reverse
_DETAIL_EV = 2.5  # differences up to about this are texture, and far larger ones are edges
_COMPRESSION = 0.5  # of the mask's range at full strength
_MOST_EV = 3.5
_NODES_PER_RADIUS = 2


@dataclass(frozen=True)
class ExposureMask:
    """Gains by row, column and luminance. The outer nodes lie on the picture's edges."""

    grid: Float32
    cells_per_pixel: tuple[float, float]

    def for_size(self, height: int, width: int) -> Self:
        rows, columns, _ = self.grid.shape
        return replace(self, cells_per_pixel=((rows - 1) / height, (columns - 1) / width))

    def gains(self, luminance: Float32, rows: slice, columns: slice) -> Float32:
        """For these pixels of the picture, from their luminance over scene grey."""
        (row, down), (column, across) = (
            _cells((np.arange(part.start, part.stop, part.step) + 0.5) * scale, nodes)
            for part, scale, nodes in zip(
                (rows, columns), self.cells_per_pixel, self.grid.shape[:2], strict=True
            )
        )
        near = self.grid[:, column[0] : column[-1] + 2]
        by_row = near[row] + down[:, None, None] * (near[row + 1] - near[row])
        bits = np.clip(
            luminance.view(np.int32), _DARKEST_BITS, _DARKEST_BITS + ((_LAYERS - 1) << _LAYER_BITS) - 1
        )
        bits -= _DARKEST_BITS
        index = (np.arange(len(row)) * by_row[0].size)[:, None] + (column - column[0]) * _LAYERS
        index += bits >> _LAYER_BITS
        up = (bits & ((1 << _LAYER_BITS) - 1)).astype(np.float32) / np.float32(1 << _LAYER_BITS)
        flat = by_row.ravel()
        left, right = (_mix(flat[at:].take(index), flat[at + 1 :].take(index), up) for at in (0, _LAYERS))
        return _mix(left, right, across)


def _cells(position: Array, nodes: int) -> tuple[Array, Float32]:
    cell = np.minimum(position.astype(np.intp), nodes - 2)
    return cell, (position - cell).astype(np.float32)


def _mix(start: Float32, end: Float32, share: Float32) -> Float32:
    mixed: Float32 = start + share * (end - start)
    return mixed


def _never_falling(layers: Array) -> Array:
    """Unchanged where it rises already, and levelled where it does not."""
    from_above = np.minimum.accumulate(layers[..., ::-1], axis=-1)[..., ::-1]
    levelled: Array = (np.maximum.accumulate(layers, axis=-1) + from_above) / 2
    return levelled


def solve_mask(luminance: Float32, strength: float, radius: float, pivot: float = 1.0) -> ExposureMask:
    """From a small, evenly spaced sample of luminance over scene grey, with 0 for pixels that do not count.

    `radius` is a share of the long edge. Areas at `pivot` keep their exposure.
    """
    spacing = max(radius * max(luminance.shape), 1.0)
    rows, columns = (min(math.ceil(side / spacing * _NODES_PER_RADIUS), 128) + 1 for side in luminance.shape)
    layer_ev = np.log2(
        (_DARKEST_BITS + (np.arange(_LAYERS) << _LAYER_BITS)).astype(np.int32).view(np.float32)
    )

    y, x = np.nonzero(luminance > 0)
    layer = np.interp(np.log2(luminance[y, x]), layer_ev, np.arange(_LAYERS))
    row = np.rint((y + 0.5) * (rows - 1) / luminance.shape[0]).astype(np.intp)
    column = np.rint((x + 0.5) * (columns - 1) / luminance.shape[1]).astype(np.intp)
    lower, up = _cells(layer, _LAYERS)
    index, size = (row * columns + column) * _LAYERS + lower, rows * columns * _LAYERS
    counts = np.bincount(index, 1 - up, size) + np.bincount(index + 1, up, size)

    histograms = counts.reshape(rows, columns, _LAYERS).astype(np.float32)
    for axis, side in enumerate(luminance.shape):
        nodes = np.linspace(0, side, histograms.shape[axis])
        blur = np.exp(-0.5 * ((nodes[:, None] - nodes) / spacing) ** 2).astype(np.float32)
        blur[blur < 1e-6] = 0
        histograms = np.moveaxis(np.tensordot(blur, histograms, (1, axis)), 0, axis)
    histograms /= histograms.sum(axis=-1, keepdims=True) + 1e-9

    above = layer_ev - layer_ev[:, None]
    near = np.where(np.abs(above) < 6 * _DETAIL_EV, np.exp(-0.5 * (above / _DETAIL_EV) ** 2), 0)
    detail_ev = histograms @ (above * near) / (histograms @ near + _LEAST_COMPANY)
    gain_ev = (
        -strength * _MOST_EV * np.tanh(_COMPRESSION * (layer_ev - detail_ev - math.log2(pivot)) / _MOST_EV)
    )
    gain_ev = _never_falling(gain_ev + _STEEPEST * layer_ev) - _STEEPEST * layer_ev
    return ExposureMask(np.ascontiguousarray(2**gain_ev, np.float32), (0, 0)).for_size(*luminance.shape)
