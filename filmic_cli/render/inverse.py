"""The reference rendering run backwards, from display-linear light to the scene."""

from dataclasses import dataclass

import numpy as np

from filmic_cli.base.arrays import Array, Function
from filmic_cli.render.look import EXCESS_POWER, TINY, Look, Response
from filmic_cli.render.reference import falloff_factor, luminance, norm, scale_chroma, through

_LEAST_CHROMA = 0.02  # colour scaled by less than this is lost in rounding, and restoring it would add noise
_MOST_EXCESS = 2.0  # beyond the working space, for any real colour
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
    at_edge = (output.max(axis=-1) >= look.peak * (1 - tolerance)) | (output.min(axis=-1) <= tolerance / 16)
    shown = output @ np.linalg.inv(look.to_output).T

    # How much colour was taken depends on the pixel that went in, so that is found by iteration.
    rgb = through(look, uncurve, shown) if look.desaturation else shown
    for _ in range(_ROUNDS if look.desaturation else 1):
        kept = look.saturation * (look.desaturation(norm(look, rgb)) if look.desaturation else np.ones(1))
        toned = _with_chroma_restored(look, shown, kept)
        rgb = through(look, uncurve, toned)
    top = toned.max(axis=-1) if look.preserve in ("none", "hue") else norm(look, toned)[..., 0]
    clipped = (top >= look.peak * (1 - tolerance)) | (top <= tolerance / 16)
    if look.grade:
        rgb = np.stack(
            [_undo(response, rgb[..., channel]) for channel, response in enumerate(look.grade)], -1
        )
    if look.falloff:
        rgb, before = _before_falloff(look, look.falloff, rgb)
        kept = np.minimum(kept, before)
    return Recovered(rgb, clipped, at_edge & ~clipped, (kept[..., 0] < _LEAST_CHROMA) & ~clipped)


def _before_falloff(look: Look, falloff: Response, faded: Array) -> tuple[Array, Array]:
    """The colours, and the share of their chroma that was left."""
    grey, low = luminance(look, faded), faded.min(axis=-1, keepdims=True)
    for _ in range(_ROUNDS):  # only a colour outside the working space has changed its luminance
        kept = np.maximum(falloff(grey), _LEAST_CHROMA / 2)
        excess = np.maximum((1 - low / (grey + TINY)) / kept - 1, 0)
        reach = 1 + np.minimum(excess / kept**EXCESS_POWER, _MOST_EXCESS) * (kept > 0.75)
        factor = falloff_factor(kept, reach)
        rgb = grey + (faded - grey) / np.where(factor < _LEAST_CHROMA, 1, factor)
        settled, grey = grey, np.where(reach > 1, grey + factor * (luminance(look, rgb) - grey), grey)
        if np.allclose(grey, settled, rtol=1e-5, atol=0):
            break
    return rgb, factor


def _with_chroma_restored(look: Look, rgb: Array, kept: Array) -> Array:
    factor = np.where(kept < _LEAST_CHROMA, 1, 1 / np.maximum(kept, _LEAST_CHROMA))
    return scale_chroma(look, rgb, factor)


def _undo(response: Response, values: Array) -> Array:
    """Interpolated between logarithms, which is exact for a power."""
    ev = np.arange(*response.span, 1 / 8)
    positive = 2 ** np.interp(np.log2(np.maximum(values, TINY)), np.log2(response(2**ev)), ev)
    return np.where(values > 0, positive, values)
