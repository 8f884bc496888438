"""A scale on which noise is equally strong in shadows and highlights, and the way back to counts.

It is the square root of white-balanced light plus a pedestal, after Anscombe. From a knee near black it goes on
downwards as a straight line. Cutting the noise off there would tint the shadows, and a steeper curve would turn
its dips into specks. native/denoise.c does the same faster.
"""

import numpy as np

from filmic_cli.base.arrays import Array, Float32, Float64
from filmic_cli.develop.denoise.noise import Noise
from filmic_cli.develop.denoise.sites import Sites
from filmic_cli.native import native, with_contiguous_rows

_FADES, _KEPT = 0.8, 0.9  # of white: between these the result gives way to the count, which may have clipped
_KNEE = 4.0  # photons in the weakest channel
_HIGHEST_KNEE = 0.02  # of white
_LEAST_VARIANCE = 1e-14


class Stabiliser:
    def __init__(self, sites: Sites, noise: Noise, shares: Float64) -> None:
        self._sites, gains = sites, sites.gains
        shot, read = noise.shot * gains, noise.read * gains**2
        self._pedestal = float(np.clip(shares @ read / (shares @ shot + _LEAST_VARIANCE), 1e-6, 1))
        at_black = (
            shares @ read / self._pedestal * gains / (shares @ gains)
        )  # more, if the pedestal was capped
        self.variances: Float64 = np.maximum(shot + _LEAST_VARIANCE, at_black) / 4
        """Of each colour on this scale."""
        self._knee = min(_KNEE * float(shot.max()), _HIGHEST_KNEE)
        blocks = np.atleast_3d(sites.black, gains[sites.pattern] if sites.is_mosaic else gains[None, None])
        shape = np.lcm(*(block.shape for block in blocks))
        black, scale = (np.tile(block, shape // block.shape) for block in blocks)
        self._block = np.array([black, scale / sites.span], np.float32)

    def of_light(self, light: Float32) -> Float32:
        pedestal, knee = np.float32(self._pedestal), np.float32(self._knee)
        above = light.clip(knee, np.inf)  # twice as quick as np.maximum with a number
        even: Float32 = np.sqrt(above + pedestal)
        even += (light - above) * (0.5 / np.sqrt(knee + pedestal))
        return even

    def levels(self, rows: slice, columns: slice, margin: int) -> Float32:
        """The black level and the gain to light, 2 x rows x samples. These rows repeat down the window."""
        tall, wide = self._block.shape[1:3]
        count = min(tall, rows.stop - rows.start + 2 * margin)
        block = self._block[:, (np.arange(count) + rows.start - margin) % tall]
        left, width = (columns.start - margin) % wide, columns.stop - columns.start + 2 * margin
        across = np.tile(block.reshape(2, count, -1), -(-(left + width) // wide))
        return np.ascontiguousarray(across[..., left * block.shape[3] : (left + width) * block.shape[3]])

    def light(self, counts: Array, levels: Float32, *, even: bool, base: Float32 | None = None) -> Float32:
        """White-balanced, with white at 1 in the weakest channel, and on this scale if `even`. Less any `base`."""
        flat = _flat(counts)
        if extension := native():
            light = np.empty(flat.shape, np.float32)
            extension.to_even(flat, light, base, levels, self._pedestal if even else 0, self._knee)
            return light.reshape(counts.shape)
        black, gains = levels[:, np.arange(len(flat)) % levels.shape[1]]
        light = ((flat - black) * gains).reshape(counts.shape)
        light = self.of_light(light) if even else light
        return light if base is None else light - base

    def counts(self, even: Float32, before: Array, levels: Float32, base: Float32 | None = None) -> Array:
        """Of the same type as those `before`. Any `base` is added first."""
        flat, old = _flat(even), _flat(before)
        span = self._sites.span * (1 if self._sites.is_raw else 1e30)
        out = np.empty(old.shape, old.dtype)
        if extension := native():
            extension.from_even(
                old, flat, base, levels, self._pedestal, self._knee, out, _FADES * span, _KEPT * span
            )
            return out.reshape(before.shape)
        black, gains = levels[:, np.arange(len(flat)) % levels.shape[1]]
        flat = flat if base is None else flat + base
        pedestal, root = np.float32(self._pedestal), np.sqrt(np.float32(self._pedestal + self._knee))
        new = (np.maximum(flat, root) ** 2 - pedestal + 2 * root * np.minimum(flat - root, 0)) / gains
        kept = np.clip((new - _FADES * span) / ((_KEPT - _FADES) * span), 0, 1)
        new = np.where(old - black >= _KEPT * span, old, new + black + kept * (old - black - new))
        out[:] = (new + 0.5).clip(0, 65535) if out.dtype.kind == "u" else new
        return out.reshape(before.shape)


def _flat(window: Array) -> Array:
    """With the channels of a pixel side by side in contiguous rows."""
    return with_contiguous_rows(window.reshape(len(window), -1))
