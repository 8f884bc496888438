"""The CIEDE2000 colour difference (CIE 142-2001), as Sharma, Wu and Dalal (2005) spell it out."""

from math import pi, radians

import numpy as np

from filmic_cli.base.arrays import Array


def ciede2000(first: Array, second: Array) -> Array:
    """The difference between colours whose L*, a* and b* lie along the first axis, in their own float type.

    >>> ciede2000(np.array([50, 2.5, 0]), np.array([73.0, 25, -18])).round(4).item()
    27.1492
    """
    (l1, a1, b1), (l2, a2, b2) = first, second
    stretch = 1.5 - 0.5 * _vividness(0.5 * (_length(a1, b1) + _length(a2, b2)))  # 1 + G
    a1, a2 = a1 * stretch, a2 * stretch
    c1, c2 = _length(a1, b1), _length(a2, b2)
    mean_chroma = 0.5 * (c1 + c2)
    turn, mean_hue = _turn_and_mean_hue(a1, b1, a2, b2)

    from_middle = (0.5 * (l1 + l2) - 50) ** 2
    lightness = (l2 - l1) / (1 + 0.015 * from_middle / np.sqrt(20 + from_middle))
    chroma = (c2 - c1) / (1 + 0.045 * mean_chroma)
    hue = 2 * np.sqrt(c1 * c2) * np.sin(0.5 * turn) / (1 + 0.015 * mean_chroma * _hue_weight(mean_hue))
    # Far from blue the bell is held at e ** -30, since subnormal floats are slow.
    blueness = np.exp(-np.minimum(((mean_hue - radians(275)) / radians(25)) ** 2, 30))
    rotation = -2 * _vividness(mean_chroma) * np.sin(radians(60) * blueness)  # R_T
    difference: Array = np.sqrt(lightness**2 + chroma**2 + hue * (hue + rotation * chroma))
    return difference


def _length(a: Array, b: Array) -> Array:
    length: Array = np.sqrt(a * a + b * b)  # several times quicker than np.hypot
    return length


def _vividness(chroma: Array) -> Array:
    """sqrt(C^7 / (C^7 + 25^7)). Outside the clip it is 0 or 1, and the power would leave float32's range."""
    ratio = np.clip(chroma * (1 / 25), 1e-4, 1e4)
    seventh = ((ratio * ratio) * ratio) ** 2 * ratio
    vividness: Array = np.sqrt(seventh / (seventh + 1))
    return vividness


def _turn_and_mean_hue(a1: Array, b1: Array, a2: Array, b2: Array) -> tuple[Array, Array]:
    """The shorter way from the first hue to the second, and the hue half-way along it, from 0 to 2 pi."""
    start = _within_circle(np.arctan2(b1, a1))
    turn = _within_circle(np.arctan2(b2, a2)) - start
    # The formula jumps at half a circle. The cross product tells which side that is; rounded angles do not.
    too_far = (np.abs(turn) > pi / 2) & (turn * (a1 * b2 - b1 * a2) < 0) | (np.abs(turn) > 1.5 * pi)
    turn = turn - np.copysign(2 * pi, turn) * too_far
    return turn, _within_circle(start + 0.5 * turn)


def _within_circle(angle: Array) -> Array:
    wrapped: Array = angle - 2 * pi * np.floor(angle * (0.5 / pi))
    return wrapped


def _hue_weight(hue: Array) -> Array:
    """T."""
    weight: Array = (
        1
        - 0.17 * np.cos(hue - radians(30))
        + 0.24 * np.cos(2 * hue)
        + 0.32 * np.cos(3 * hue + radians(6))
        - 0.20 * np.cos(4 * hue - radians(63))
    )
    return weight
