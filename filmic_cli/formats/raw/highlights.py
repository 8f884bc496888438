"""Repair the colour of pixels in which the sensor saturated.

White balance leaves each channel with a ceiling of its own, so a blown area would be magenta. Both
functions work in place on channels x height x width, given each channel's `fill`: 1 at its ceiling.
"""

import numpy as np

from filmic_cli.base.arrays import Float32

SUSPECT = 0.86
"""The fill up to which a value is trusted."""
_CLIPPED = 0.935  # sensors saturate as much as 6 % below the level that their files state
_FADE_FROM = 0.6  # of the second channel: wide, so that colour leaves a sky gradually


def reconstruct(channels: Float32, fill: Float32) -> None:
    """Let the channels that still hold detail carry the clipped one, and fade to neutral as a second clips."""
    clipped = _ramp(fill, SUSPECT, _CLIPPED)
    others = (channels.sum(axis=0) - channels) / np.float32(len(channels) - 1)
    channels += clipped * np.maximum(others - channels, 0)

    fullest, second = fill[0], np.zeros_like(fill[0])
    for plane in fill[1:]:
        second = np.maximum(second, np.minimum(fullest, plane))
        fullest = np.maximum(fullest, plane)
    neutral = clipped.max(axis=0) * _ramp(second, _FADE_FROM, _CLIPPED)
    channels += neutral * (channels.max(axis=0) - channels)


def clip(channels: Float32, level: float) -> None:
    """Cut every channel where the first one may saturate."""
    np.minimum(channels, np.float32(level * _CLIPPED), out=channels)


def _ramp(values: Float32, start: float, end: float) -> Float32:
    """0 up to `start` and 1 from `end`, without a corner at either."""
    t = np.clip((values - np.float32(start)) * np.float32(1 / (end - start)), 0, 1)
    smooth: Float32 = t * t * (3 - 2 * t)
    return smooth
