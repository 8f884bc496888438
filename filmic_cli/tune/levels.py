"""Pixels in; grey, white and black out. docs/auto-tune.md explains the method."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from filmic_cli.base.picture import Picture, Shot
from filmic_cli.curves.base import MIDDLE_GREY, tidy
from filmic_cli.preset.scene import FURTHEST_EV, GREY, NEAREST_EV, WHOLE, Scene
from filmic_cli.tune.meter import Reading, pick, robust
from filmic_cli.tune.sample import Sample

_WHITE_RANGE, _BLACK_RANGE = (3.3, 12.0), (-14.0, -7.0)
_WHITE_MARGIN_EV = 0.5  # for the percent of the picture that is brighter than the highlight
_BLACK_MARGIN_EV = 3.0  # the toe is nearly black well before its end
_KEY_SHIFT, _USUAL_SHADOWS_EV, _UNLIT_SHIFT_EV = 0.15, 3.5, 6.0
_HIGH_KEY_SHIFT = 0.7

# Mid-tone contrast is the stops that the display is given over the stops that the scene has, within limits.
# A raw file was exposed for a camera's firm curve, so it is flattened later and less.
_USUAL_CONTRAST = 1.35
_SHOWN_EV, _SHOWN_SHADE_EV, _LEAST_CONTRAST = 6.5, 3.5, 0.6
_RAW_SHOWN_EV, _RAW_LEAST_CONTRAST = 9.5, 1.0

_CAMERA_GREY = 0.11  # where cameras put a grey card, as a share of the sensor's range
_METER_SHARE = 0.35  # of the way from there to the metered average
_USUAL_HEADROOM_EV = 1.5
_SUNLIT_EV100 = 15.0  # a grey card in full sun: the "sunny 16" rule
_NIGHT_EV100, _DAY_EV100 = 2.0, 7.0


@dataclass(frozen=True)
class Levels:
    """Scene grey as a linear value, and white and black in EV from it."""

    grey: float = MIDDLE_GREY
    white: float = 4.0
    black: float = -8.0
    midtone_contrast: float = _USUAL_CONTRAST

    def tidied(self) -> "Levels":
        """Within what a preset may hold, and rounded as a recipe records it."""
        white, depth = (min(max(ev, NEAREST_EV), FURTHEST_EV) for ev in (self.white, -self.black))
        return Levels(
            tidy(min(max(self.grey, GREY.low), GREY.high)),
            tidy(white),
            tidy(-depth),
            tidy(self.midtone_contrast),
        )


def read_meter(
    picture: Picture, sample: Sample, scene: Scene, expose: Callable[[Sample], Sample] = lambda sample: sample
) -> Reading | None:
    """None when there is no light to measure. `expose` is what will happen to pixels before the curve."""
    if scene.method == "picker":
        return pick(picture, scene.region, expose)
    reading = robust(expose(sample))
    if reading and scene.region != WHOLE and (spot := robust(expose(Sample.of(picture, scene.region)))):
        return replace(reading, average=spot.average)
    return reading


def choose_grey(picture: Picture, reading: Reading | None, scene: Scene) -> float:
    if scene.grey != "auto":
        return scene.grey
    if reading and (scene.method == "picker" or scene.region != WHOLE):
        grey = 2**reading.average
    elif reading is None or picture.display_referred:
        grey = MIDDLE_GREY
    else:
        grey = 2 ** (_camera_grey(reading, picture.shot) if picture.shot else _keyed_grey(reading))
    return Levels(grey).tidied().grey


def choose_levels(
    picture: Picture, reading: Reading | None, scene: Scene, grey: float, exposure: float
) -> Levels:
    """White and black about this grey. `exposure` has brightened the picture, so it moves both."""
    zero = math.log2(grey) - exposure
    if reading is None:
        return with_given(Levels(grey), scene)
    if scene.method == "picker":
        white, black = max(reading.highlight - zero, 0.5), min(reading.shadow - zero, -0.5)
    else:
        white = _within(reading.highlight - zero + _WHITE_MARGIN_EV, _WHITE_RANGE)
        black = _within(reading.shadow - zero - _BLACK_MARGIN_EV, _BLACK_RANGE)
        if picture.display_referred:  # its white stays white, unless it has been made darker
            white = max(max(reading.highlight, 0) - zero, -math.log2(MIDDLE_GREY))
        elif picture.shot:  # what the sensor clipped must not come out grey
            white = min(white, max(reading.highlight - zero, math.log2(picture.shot.sensor_white) - zero, 2))
    return with_given(Levels(grey, white, black, _contrast(picture, reading, math.log2(grey))), scene)


def with_given(measured: Levels, scene: Scene) -> Levels:
    """Apply `safety` and `dynamic_range`, and let the numbers that were given stand."""
    white = measured.white * (1 + scene.safety) if scene.white == "auto" else scene.white
    black = measured.black * (1 + scene.safety) if scene.black == "auto" else scene.black
    if scene.black == "auto" and scene.dynamic_range != "off":
        black = min(white - scene.dynamic_range, -1.0)
    levels = replace(measured, white=white, black=black).tidied()
    given = {key: value for key in ("grey", "white", "black") if (value := getattr(scene, key)) != "auto"}
    return replace(levels, **given)


def _contrast(picture: Picture, reading: Reading, grey: float) -> float:
    if picture.display_referred:
        return 1.0
    breadth, depth = max(reading.light - reading.shade, 1), max(grey - reading.shade, 1)
    if picture.shot:
        return _within(_RAW_SHOWN_EV / breadth, (_RAW_LEAST_CONTRAST, _USUAL_CONTRAST))
    return _within(min(_SHOWN_EV / breadth, _SHOWN_SHADE_EV / depth), (_LEAST_CONTRAST, _USUAL_CONTRAST))


def _within(value: float, limits: tuple[float, float]) -> float:
    return min(max(value, limits[0]), limits[1])


def _keyed_grey(reading: Reading) -> float:
    """With no camera to say how bright the scene was, judge by where the average lies in the range.

    A low-key scene has its average near its shadows, and stays dark (after Erik Reinhard, 2002). A high-key
    one has it within a stop of its lightest tones, and stays light.
    """
    above, below = reading.light - reading.average, reading.average - reading.shade
    low_key = _KEY_SHIFT * (above - min(below, _USUAL_SHADOWS_EV)) + _UNLIT_SHIFT_EV * reading.unlit**2
    high_key = _HIGH_KEY_SHIFT * max(1 - above, 0) * _within(below - above, (0, _USUAL_SHADOWS_EV))
    return reading.average + low_key - high_key


def _camera_grey(reading: Reading, shot: Shot) -> float:
    """Between the meter and the photographer, leaning on the photographer at night and in the snow."""
    intended = math.log2(_CAMERA_GREY)
    metered = reading.average - intended
    unused = max(math.log2(shot.sensor_white) - reading.highlight - _USUAL_HEADROOM_EV, 0)
    # A dark frame with nothing near the sensor's white was underexposed, not meant to be dark.
    correction = _METER_SHARE * metered + (1 - _METER_SHARE) * 0.7 * _within(metered, (-unused, 0))
    if shot.seconds and shot.f_number and shot.iso:
        camera_ev100 = math.log2(shot.f_number**2 / shot.seconds * 100 / shot.iso)
        scene_ev100 = camera_ev100 + metered
        if correction < 0:
            correction *= float(np.interp(scene_ev100, (_NIGHT_EV100, _DAY_EV100), (0.2, 1)))
        # Nothing is lit more brightly than by the sun, so what is brighter than a sunlit card is pale.
        correction = min(correction, max(_SUNLIT_EV100 - camera_ev100, -1))
    return intended + correction
