"""Repair the colour of pixels in which the sensor saturated.

White balance leaves each channel with a ceiling of its own, so a blown area would be magenta. Both
functions change channels x height x width in place. A channel's fill is its value over its ceiling.
render/native/demosaic.c has a faster copy of `reconstruct`.
"""

import numpy as np

from filmic_cli.base.arrays import Float32

UNTOUCHED = 0.75
"""The fill up to which nothing is changed."""
SUSPECT = 0.86
"""The fill from which a channel may have clipped."""
_CLIPPED = 0.935  # sensors saturate as much as 6 % below the level that their files state
_SECOND_FADES = 0.4  # early, or red would overtake a clipped green and turn foliage peach


def reconstruct(channels: Float32, ceilings: Float32) -> None:
    """Let the channels that still hold detail carry a clipped one, and fade to neutral as a second clips.

    A pixel is judged by the fullest of its eight neighbours, because demosaicing has spread their false
    colour into it: twigs against a white sky would otherwise be purple.
    """
    fill = _spread(channels / ceilings)

    # The geometric mean suits a blue sky and a sunset alike; the arithmetic one turns a sunset yellow.
    count = len(channels)
    others = channels[np.arange(count) - 1]
    for distance in range(2, count):
        others *= channels[np.arange(count) - distance]
    others **= 1 / (count - 1)
    channels += _ramp(fill, SUSPECT) * (np.maximum(others, channels) - channels)

    fullest, second = np.maximum(fill[0], fill[1]), np.minimum(fill[0], fill[1])
    for plane in fill[2:]:
        second = np.maximum(second, np.minimum(fullest, plane))
        fullest = np.maximum(fullest, plane)
    # The fade starts early, or a clear sky would turn white along a line.
    channels += _ramp(fullest, UNTOUCHED) * _ramp(second, _SECOND_FADES) * (channels.max(axis=0) - channels)


def clip(channels: Float32, ceilings: Float32) -> None:
    """Cut every channel where the first one may saturate."""
    np.minimum(channels, _CLIPPED * ceilings.min(axis=0), out=channels)


def _spread(values: Float32) -> Float32:
    """The largest value in each 3 x 3 neighbourhood. Overwrites `values`."""
    tall = values.copy()
    np.maximum(tall[:, 1:], values[:, :-1], out=tall[:, 1:])
    np.maximum(tall[:, :-1], values[:, 1:], out=tall[:, :-1])
    values[:] = tall
    np.maximum(values[..., 1:], tall[..., :-1], out=values[..., 1:])
    np.maximum(values[..., :-1], tall[..., 1:], out=values[..., :-1])
    return values


def _ramp(fill: Float32, start: float) -> Float32:
    """0 up to `start` and 1 where the channel is surely clipped, without a corner at either."""
    t = np.clip((fill - start) * (1 / (_CLIPPED - start)), 0, 1)
    smooth: Float32 = t * t * (3 - 2 * t)
    return smooth
