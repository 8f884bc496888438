"""The mask for local exposure: a bilateral filter of log luminance (Frédo Durand and Julie Dorsey, 2002)."""

import math

import numpy as np

from filmic_cli.base.arrays import Array, Float32
from filmic_cli.render.local import DARKEST_BITS, LAYER_BITS, LAYERS, ExposureMask, cells

_LEAST_COMPANY = 0.03  # a tone with a smaller share of like neighbours than this is its own mask
_STEEPEST = 0.85  # EV of gain lost per EV of luminance; at 1 a soft edge would reverse
_DETAIL_EV = 2.5  # differences up to about this are texture, and far larger ones are edges
_COMPRESSION = 0.5  # of the mask's range at full strength
_MOST_EV = 3.5
_NODES_PER_RADIUS = 2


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
    layer_ev = np.log2((DARKEST_BITS + (np.arange(LAYERS) << LAYER_BITS)).astype(np.int32).view(np.float32))

    y, x = np.nonzero(luminance > 0)
    layer = np.interp(np.log2(luminance[y, x]), layer_ev, np.arange(LAYERS))
    row = np.rint((y + 0.5) * (rows - 1) / luminance.shape[0]).astype(np.intp)
    column = np.rint((x + 0.5) * (columns - 1) / luminance.shape[1]).astype(np.intp)
    lower, up = cells(layer, LAYERS)
    index, size = (row * columns + column) * LAYERS + lower, rows * columns * LAYERS
    counts = np.bincount(index, 1 - up, size) + np.bincount(index + 1, up, size)

    histograms = counts.reshape(rows, columns, LAYERS).astype(np.float32)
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
