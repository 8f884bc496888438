"""CIE 1976 L*a*b* under D65."""

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.color.spaces import D65, white_xyz

_KNEE = 216 / 24389  # below it, the curve is a straight line


def _compress(ratio: Array) -> Array:
    root = np.exp(np.log(np.maximum(ratio, _KNEE)) / 3)  # several times quicker than np.cbrt
    return np.where(ratio > _KNEE, root, ratio * (24389 / 27 / 116) + 16 / 116)


def lightness(luminance: Array) -> Array:
    """L* of a display-linear luminance, where white is 1."""
    scaled: Array = 116 * _compress(luminance) - 16
    return scaled


def xyz_to_lab(xyz: Array) -> Array:
    """L*, a* and b* along the last axis."""
    x, y, z = np.moveaxis(_compress(xyz / white_xyz(D65).astype(xyz.dtype)), -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)
