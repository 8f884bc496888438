"""The rendering written plainly in float64. It defines the picture, and tests hold both kernels to it."""

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.render.look import BRIGHTEST, TINY, Look


def render(look: Look, linear: Array) -> Array:
    """Linear RGB of shape (..., 3) to encoded RGB."""
    return look.encode(display_linear(look, linear))


def display_linear(look: Look, linear: Array) -> Array:
    rgb = np.nan_to_num(linear.astype(np.float64) * look.gain, nan=0, neginf=0)
    rgb = np.clip(rgb, -BRIGHTEST, BRIGHTEST) @ look.to_working.T
    # A colour outside the working space can have a negative luminance, so its positive part stands in.
    rgb = into_gamut(rgb, luminance(look, np.maximum(rgb, 0)), np.inf)
    if look.falloff:
        rgb = scale_chroma(look, rgb, look.falloff(luminance(look, rgb)))
    if look.grade:
        rgb = np.stack([response(rgb[..., channel]) for channel, response in enumerate(look.grade)], axis=-1)
    level = norm(look, rgb)
    rgb = _through_curve(look, rgb, level)
    rgb = scale_chroma(look, rgb, look.saturation * (look.desaturation(level) if look.desaturation else 1))
    rgb = into_gamut(rgb @ look.to_output.T, np.minimum(luminance(look, rgb), look.peak), look.peak)
    display: Array = look.black + rgb * (look.white - look.black)
    return display


def luminance(look: Look, rgb: Array) -> Array:
    return np.asarray(rgb @ look.luminance)[..., None]


def norm(look: Look, rgb: Array) -> Array:
    """The one number that stands for a pixel's brightness."""
    if look.preserve == "max":
        return np.asarray(rgb.max(axis=-1, keepdims=True))
    if look.preserve == "power":
        return np.asarray(
            (rgb**3).sum(axis=-1, keepdims=True) / ((rgb**2).sum(axis=-1, keepdims=True) + TINY)
        )
    return luminance(look, rgb)


def scale_chroma(look: Look, rgb: Array, factor: Array | float) -> Array:
    grey = luminance(look, rgb)
    return np.asarray(grey + factor * (rgb - grey))


def between_extremes(rgb: Array, mapped: Array) -> Array:
    """`mapped` with its middle channel at the fraction between lowest and highest that it has in `rgb`."""
    fraction = (rgb - rgb.min(axis=-1, keepdims=True)) / (np.ptp(rgb, axis=-1, keepdims=True) + TINY)
    return np.asarray(mapped.min(axis=-1, keepdims=True) + fraction * np.ptp(mapped, axis=-1, keepdims=True))


def into_gamut(rgb: Array, grey: Array, peak: float) -> Array:
    """Mix with `grey`, which keeps the hue, just enough to bring every channel between 0 and `peak`."""
    under = grey - rgb.min(axis=-1, keepdims=True)
    over = rgb.max(axis=-1, keepdims=True) - grey
    kept = np.minimum(grey / np.maximum(under, TINY), (peak - grey) / np.maximum(over, TINY))
    return np.asarray(np.clip(grey + np.minimum(kept, 1) * (rgb - grey), 0, peak))


def _through_curve(look: Look, rgb: Array, level: Array) -> Array:
    if look.preserve == "none":
        return look.curve(rgb)
    if look.preserve == "hue":
        return between_extremes(rgb, look.curve(rgb))
    return np.asarray(rgb * look.curve(level) / (level + TINY))
