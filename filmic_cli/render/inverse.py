"""The reference rendering run backwards, from display-linear light to the scene."""

import numpy as np

from filmic_cli.base.arrays import Array, Function
from filmic_cli.base.record import record
from filmic_cli.render import perceptual
from filmic_cli.render.look import EXCESS_POWER, TINY, Look, Response
from filmic_cli.render.reference import falloff_factor, luminance, norm, scale_chroma, through

_LEAST_CHROMA = 0.02  # colour scaled by less than this is lost in rounding, and restoring it would add noise
_MOST_EXCESS = 2.0  # beyond the working space, for any real colour
_ROUNDS, _PERCEPTUAL_ROUNDS = 12, 40


@record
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

    if look.preserve == "perceptual":
        rgb, kept = _before_perceptual(look, uncurve, shown)
        top = shown.max(axis=-1)
        # White was mixed in after the gamut's edge, and a little more than the dimmed colour suggests.
        at_edge |= output.min(axis=-1) <= top * (
            1 - (1 - perceptual.whiteness(look, rgb.max(axis=-1))) ** 1.25
        )
    else:
        rgb, kept, top = _before_curve(look, uncurve, shown)
    clipped = (top >= look.peak * (1 - tolerance)) | (top <= tolerance / 16)
    if look.grade:
        rgb = np.stack(
            [_undo(response, rgb[..., channel]) for channel, response in enumerate(look.grade)], -1
        )
    if look.falloff and look.preserve != "perceptual":
        rgb, before = _before_falloff(look, rgb)
        kept = np.minimum(kept, before)
    return Recovered(rgb, clipped, at_edge & ~clipped, (kept[..., 0] < _LEAST_CHROMA) & ~clipped)


def _before_curve(look: Look, uncurve: Function, shown: Array) -> tuple[Array, Array, Array]:
    """The colours, the share of their chroma that was left, and the curve's highest output for each."""
    # How much colour was taken depends on the pixel that went in, so that is found by iteration.
    rgb = through(look, uncurve, shown) if look.desaturation else shown
    for _ in range(_ROUNDS if look.desaturation else 1):
        kept = look.saturation * (look.desaturation(norm(look, rgb)) if look.desaturation else np.ones(1))
        toned = _with_chroma_restored(look, shown, kept)
        rgb = through(look, uncurve, toned)
    return rgb, kept, toned.max(axis=-1) if look.preserve in ("none", "hue") else norm(look, toned)[..., 0]


def _before_perceptual(look: Look, uncurve: Function, shown: Array) -> tuple[Array, Array]:
    """The colours, and the share of their chroma that was left. Each round takes the pixels that still move."""
    planes = np.ascontiguousarray(shown.reshape(-1, 3).T)
    bottom, top, wanted = planes.min(axis=0), np.maximum(planes.max(axis=0), 0), perceptual.places(planes)
    lagged = uncurve(top)
    scene, places = planes * (lagged / (top + TINY)), wanted.copy()
    kept, moving = np.ones(len(top)), np.arange(len(top))
    for _ in range(_PERCEPTUAL_ROUNDS):
        guess, ends = scene[:, moving], (bottom[moving], top[moving])
        scale = 1 / (np.abs(guess).max(axis=0) + TINY)
        low, high, kept[moving] = _ends(look, uncurve, guess, scale, *ends, lagged[moving], places[:, moving])
        better = low + (high - low) * places[:, moving]
        error = wanted[:, moving] - perceptual.at_constant_hue(look, better / (high + TINY), *ends)
        # In a pale blue the hue's correction magnifies a change of place, so a whole step would overshoot.
        places[:, moving] = perceptual.places(places[:, moving] + 0.8 * error)
        scene[:, moving] = better = low + (high - low) * places[:, moving]
        moving = moving[np.abs(better - guess).max(axis=0) * scale > 2e-5]
        if not moving.size:
            break
    return scene.T.reshape(shown.shape), kept.reshape(*shown.shape[:-1], 1)


def _ends(
    look: Look,
    uncurve: Function,
    guess: Array,
    scale: Array,
    bottom: Array,
    top: Array,
    lagged: Array,
    places: Array,
) -> tuple[Array, Array, Array]:
    """The scene's lowest and highest channel, and the chroma left, if the rest of `guess` is right."""
    grey = perceptual.luminance(look, guess)
    kept = look.saturation * (look.desaturation(grey) if look.desaturation else 1.0)
    saturation = np.where(kept < _LEAST_CHROMA, 1, kept)
    low, high = (grey + saturation * (end - grey) for end in (guess.min(axis=0), guess.max(axis=0)))
    high = lagged / perceptual.lag(look, np.maximum(high, 0), (grey - np.maximum(low, 0)) * scale)
    colour = 1 - perceptual.whiteness(look, high)
    bottom = top - (top - bottom) / np.maximum(colour, _LEAST_CHROMA)
    in_ratio = np.maximum(bottom / (top + TINY), -1) / scale
    low = np.where(bottom > 0, np.minimum(uncurve(bottom), in_ratio / perceptual.LEAST_RATIO), in_ratio)
    grey = low + (high - low) * (look.luminance @ places)
    grey += perceptual.luminance(look, -guess)  # luminance leaves out negative channels
    return grey + (low - grey) / saturation, grey + (high - grey) / saturation, kept * colour


def _before_falloff(look: Look, faded: Array) -> tuple[Array, Array]:
    """The colours, and the share of their chroma that was left."""
    grey, low = luminance(look, faded), faded.min(axis=-1, keepdims=True)
    for _ in range(_ROUNDS):  # only a colour outside the working space has changed its luminance
        kept = np.maximum(look.chroma_kept(grey), _LEAST_CHROMA / 2)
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
