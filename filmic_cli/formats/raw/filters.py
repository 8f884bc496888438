"""What can be said of a camera's channels from the colours of their filters alone."""

import numpy as np

from filmic_cli.base.arrays import Float64
from filmic_cli.base.sensor import Camera
from filmic_cli.color.spaces import D65, SPACES, white_xyz

MONOCHROME = Camera(white_xyz(D65)[None], np.ones(1), measured=True)

_IDEAL = {
    "R": (1, 0, 0),
    "G": (0, 1, 0),
    "B": (0, 0, 1),
    "C": (0, 1, 1),
    "E": (0, 1, 1),  # emerald
    "T": (0, 1, 1),  # teal
    "M": (1, 0, 1),
    "Y": (1, 1, 0),
}


def assumed_response(filters: str) -> Float64:
    """From XYZ to ideal filters with these initials, balanced for D65."""
    ideal = np.array([_IDEAL.get(name, (1, 1, 1)) for name in filters], np.float64)
    return np.asarray(ideal / ideal.sum(axis=1, keepdims=True) @ SPACES["linear-srgb"].from_xyz, np.float64)


def is_usable(response: Float64) -> bool:
    if not np.isfinite(response).all():
        return False
    return bool(np.all(response @ white_xyz(D65) > 0) and np.linalg.cond(response) < 1000)
