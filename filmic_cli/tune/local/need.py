"""How much local exposure a scene needs: the least that brings its large areas within the curve."""

import math

import numpy as np

from filmic_cli.base.arrays import Array, percentile
from filmic_cli.base.picture import Picture
from filmic_cli.color.spaces import SPACES
from filmic_cli.tune.anchor import ramp
from filmic_cli.tune.local.crisp import moved
from filmic_cli.tune.sample import Sample, luminance_at

# All tones are in EV from grey.
_SHADE_SHOWN, _LIGHT_SHOWN = -1.3, 2.6  # within these the curve keeps texture well
_BLACK_SHOWN = -3.1  # the darkest percent stays below this, so that the picture has real blacks
_BREADTH_EV = (3.8, 5.6)  # from shade to light: a narrower scene fits the curve
_LIT_MIDDLE, _LIT_QUARTER = (-2.0, -0.8), (-0.2, 1.4)  # by day, the median or a quarter of the frame is lit
_DAYLIGHT_EV100 = (3.0, 8.0)
_CLEAR_OF_NOISE = (1.3, 3.5)  # the shade over its noise
_UNTINTED = (0.35, 0.65)
_LINES = 16  # of a picture, in which its noise is measured
_SRGB = SPACES["srgb"]
_LEAST, _MOST = 0.05, 0.85


def needed(picture: Picture, sample: Sample, grey: float) -> float:
    """A strength from 0 to 1."""
    shot = picture.shot
    if picture.display_referred or (shot and shot.is_lifted) or not sample.counted.any():
        return 0.0
    ordered = np.sort(sample.rendered[sample.counted & ~sample.borders]) / grey

    def tone(low: float, high: float) -> float:
        ranks = np.rint(np.linspace(low, high, 16) / 100 * (len(ordered) - 1)).astype(np.intp)
        return float(np.log2(np.maximum(ordered[ranks], 2.0**-14)).mean())

    black, shade, light = tone(0.5, 1.2), tone(4, 16), tone(85, 95)
    strength = max(_to_reach(shade, _SHADE_SHOWN), _to_reach(light, _LIGHT_SHOWN) * ramp(-shade, (1, 3)))
    strength = min(strength, _to_reach(black, _BLACK_SHOWN), _MOST) * ramp(light - shade, _BREADTH_EV)
    strength *= max(ramp(tone(40, 60), _LIT_MIDDLE), ramp(tone(70, 85), _LIT_QUARTER))
    if shot and shot.seconds and shot.f_number and shot.iso:
        strength *= ramp(math.log2(shot.f_number**2 / shot.seconds * 100 / shot.iso), _DAYLIGHT_EV100)
    if strength >= _LEAST:
        level = grey * 2**shade
        strength *= ramp(level / (_noise(picture, sample, level) + 1e-30), _CLEAR_OF_NOISE)
        strength *= ramp(_green_share(picture, sample, level), _UNTINTED) if shot else 1
    return round(strength, 2) if strength >= _LEAST else 0.0


def _to_reach(tone: float, limit: float) -> float:
    """The strength that brings a tone beyond this limit back to it."""
    return (limit - tone) / float(moved(np.array(tone))) if tone / limit > 1 else 0.0


def _noise(picture: Picture, sample: Sample, level: float) -> float:
    """Its standard deviation at this luminance."""
    if picture.shot is None:
        rows = slice(
            sample.rows.start, sample.rows.stop, sample.rows.step * -(-len(sample.luminance) // _LINES)
        )
        return _white_part(luminance_at(picture, rows, slice(0, picture.width)), level)
    stated, white = picture.resolved.get("detail.noise"), picture.shot.sensor_white
    shot, read = stated if isinstance(stated, tuple) else (0.0, 0.0)
    return white * math.sqrt((shot * level / white + read) / 2)  # a pixel's luminance has several sites in it


def _green_share(picture: Picture, sample: Sample, level: float) -> float:
    """Of the shade, against its red or blue. White balance turns noise, and a wrong black level, magenta."""
    shade = sample.linear[sample.counted & (sample.rendered <= level)]
    red, green, blue = (_SRGB.from_xyz @ picture.to_xyz @ shade.sum(axis=0, dtype=np.float64)).tolist()
    return float(green / min(red, blue)) if min(red, blue) > 0 else 1.0


def _white_part(lines: Array, level: float) -> float:
    """Texture differs more the further apart two pixels are, and noise does not."""
    if lines.shape[1] < 8:
        return 0.0
    five = [lines[:, start : lines.shape[1] - 4 + start] for start in range(5)]
    is_dark = (five[0] + five[4] < 4 * level) & np.logical_or.reduce([each != 0 for each in five])
    if np.count_nonzero(is_dark) < 16:
        return 0.0
    near, far = (percentile(np.abs(five[1] - other)[is_dark], 50) for other in five[2:4])
    return max(near - 2 * max(far - near, 0), 0.0)
