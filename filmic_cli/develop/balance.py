"""Choose the white balance, and the matrix from balanced channels to XYZ. The demosaic applies the gains."""

from dataclasses import replace

import numpy as np

from filmic_cli.base.arrays import Array, Float64
from filmic_cli.base.sensor import Camera
from filmic_cli.color.spaces import D65, SPACES, white_xyz
from filmic_cli.color.temperature import illuminant
from filmic_cli.develop import demosaic, highlights, shading
from filmic_cli.develop.draft import Draft
from filmic_cli.develop.input import LIGHTS, Gains, Input
from filmic_cli.develop.settings import Settings

_SRGB = SPACES["linear-srgb"]
_WIDEST_BALANCE = 64  # between two channels; more would leave one of them under 10 of its 16 bits


def apply(draft: Draft, settings: Settings) -> Draft:
    camera, balance = draft.sensor.camera, settings.input.white_balance
    if balance == "auto":
        balance = _grey_world(camera, _unclipped_light(draft, settings))
        draft = draft.recording("input.white_balance", balance)
    balanced = camera.response / (camera.response @ white_xyz(D65))[:, None]
    to_xyz = np.linalg.pinv(balanced) * draft.sensor.shot.sensor_white  # equal channels give D65
    return replace(draft, gains=_gains(camera, balance), to_xyz=to_xyz).warning(
        *_warnings(camera, settings.input)
    )


def _gains(camera: Camera, setting: str | float | Gains) -> Float64:
    """A gain for each channel, the largest being 1, for any white balance but `auto`.

    Three gains multiply a three-colour sensor's own channels. Four channels cannot be set by three
    numbers, so there they say how sRGB would have to be corrected, starting from daylight.
    """
    if len(camera.response) == 1:
        return np.ones(1)
    if setting == "camera" and camera.as_shot is not None:
        return _neutralising(1 / camera.as_shot)
    if isinstance(setting, tuple):
        light = 1 / np.array(setting, np.float64)
        return _neutralising(light if len(camera.response) == 3 else camera.response @ _SRGB.to_xyz @ light)
    kelvin = LIGHTS.get(setting) if isinstance(setting, str) else setting
    return _neutralising(camera.response @ white_xyz(D65 if kelvin is None else illuminant(kelvin)))


def _unclipped_light(draft: Draft, settings: Settings) -> Array:
    """Pixels from all over the frame, not yet balanced."""
    gains = _gains(draft.sensor.camera, "camera")
    samples, ceilings = demosaic.preview(draft.sensor, gains, settings.threads)
    light = samples / gains
    if (grids := shading.wanted(draft.sensor, settings.lens)) is not None:
        height, width = samples.shape[:2]
        light *= np.moveaxis(shading.at(grids, np.arange(height), np.arange(width), (height, width)), 0, 2)
    return np.asarray(light[np.all(samples < 65535 * highlights.SUSPECT * ceilings, axis=2)])


def _grey_world(camera: Camera, pixels: Array) -> Gains:
    """The three gains that make the mean of these pixels neutral.

    Bright pixels count for less than their light, so that a lamp or a patch of sky does not decide.
    """
    if len(camera.response) == 1:
        return 1.0, 1.0, 1.0
    light = np.sum(pixels / np.sqrt(1 + pixels.sum(axis=1, keepdims=True)), axis=0)
    if not light.all():
        light = 1 / _gains(camera, "camera")
    if len(light) == 4:
        light = _SRGB.from_xyz @ np.linalg.pinv(camera.response) @ light
    red, green, blue = _neutralising(light).tolist()
    return round(red / green, 4), 1.0, round(blue / green, 4)


def _neutralising(light: Array) -> Float64:
    """The gains that turn a light's channel values equal."""
    light = np.maximum(light, light.max() / _WIDEST_BALANCE)
    return np.asarray(light.min() / light, np.float64)


def _warnings(camera: Camera, wanted: Input) -> list[str]:
    warnings = []
    if wanted.space != "embedded":
        warnings.append("input.space does not apply to camera raw; the camera's own colours were used")
    if len(camera.response) == 1:
        if wanted.white_balance != "camera":
            warnings.append("input.white_balance does not apply to a monochrome sensor")
        return warnings
    if not camera.measured:
        warnings.append("no colour matrix is known for this camera, so colours are approximate")
    if wanted.white_balance == "camera" and camera.as_shot is None:
        warnings.append(
            "the file records no white balance, so daylight was used; try input.white_balance=auto"
        )
    return warnings
