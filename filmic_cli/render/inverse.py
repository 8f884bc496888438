"""The reference rendering run backwards, from display-linear light to the scene."""

from dataclasses import dataclass

import numpy as np

from filmic_cli.base.arrays import Array, Function
from filmic_cli.render.look import TINY, Look, Response
from filmic_cli.render.reference import between_extremes, luminance, norm, scale_chroma

_LEAST_CHROMA = 0.02  # colour scaled by less than this is lost in rounding, and restoring it would add noise
_ROUNDS = 12


@dataclass(frozen=True)
class Recovered:
    """Scene light over grey in the working space, and the pixels for which that is only a bound or a guess."""

    relative: Array
    clipped: Array
    gamut_mapped: Array
    desaturated: Array


def invert(look: Look, uncurve: Function, display: Array, tolerance: float) -> Recovered:
    """`uncurve` undoes `look.curve`. Output within `tolerance` of its limits counts as being at them."""
    output = np.clip((display - look.black) / (look.white - look.black), 0, look.peak)
    clipped = (output.min(axis=-1) >= look.peak * (1 - tolerance)) | (output.max(axis=-1) <= tolerance / 16)
    at_edge = (output.max(axis=-1) >= look.peak * (1 - tolerance)) | (output.min(axis=-1) <= tolerance / 16)
    shown = np.maximum(output @ np.linalg.inv(look.to_output).T, 0)

    # How much colour was taken depends on the pixel that went in, so that is found by iteration.
    rgb = _before_curve(look, uncurve, shown) if look.desaturation else shown
    for _ in range(_ROUNDS if look.desaturation else 1):
        kept = look.saturation * (look.desaturation(norm(look, rgb)) if look.desaturation else np.ones(1))
        rgb = _before_curve(look, uncurve, _with_chroma_restored(look, shown, kept))
    if look.grade:
        rgb = np.stack(
            [_undo(response, rgb[..., channel]) for channel, response in enumerate(look.grade)], -1
        )
    if look.falloff:
        before = look.falloff(luminance(look, rgb))
        rgb, kept = _with_chroma_restored(look, rgb, before), np.minimum(kept, before)
    return Recovered(rgb, clipped, at_edge & ~clipped, (kept[..., 0] < _LEAST_CHROMA) & ~clipped)


def _with_chroma_restored(look: Look, rgb: Array, kept: Array) -> Array:
    factor = np.where(kept < _LEAST_CHROMA, 1, 1 / np.maximum(kept, _LEAST_CHROMA))
    return np.maximum(scale_chroma(look, rgb, factor), 0)


def _before_curve(look: Look, uncurve: Function, rgb: Array) -> Array:
    if look.preserve == "none":
        return uncurve(rgb)
    if look.preserve == "hue":
        return between_extremes(rgb, uncurve(rgb))
    level = norm(look, rgb)
    return np.asarray(np.where(level > 0, rgb / (level + TINY), 1) * uncurve(level))


def _undo(response: Response, values: Array) -> Array:
    """Interpolated between logarithms, which is exact for a power."""
    ev = np.arange(*response.span, 1 / 8)
    return np.asarray(2 ** np.interp(np.log2(values + TINY), np.log2(response(2**ev)), ev))
