"""A DNG's colour tags: its matrices for up to three lights, and the white balance."""

import struct
from contextlib import suppress
from dataclasses import replace

import numpy as np

from filmic_cli.base.arrays import Float64
from filmic_cli.base.sensor import Calibration, Camera
from filmic_cli.color.correlated import temperature_of
from filmic_cli.color.spaces import SPACES, primary_matrix
from filmic_cli.formats.raw.dng.tags import Tags
from filmic_cli.formats.raw.filters import MONOCHROME, assumed_response, is_usable
from filmic_cli.formats.tiff_tags import Tag

_SETS = [
    [
        getattr(Tag, f"{name}_{number}")
        for name in (
            "ILLUMINANT",
            "ILLUMINANT_DATA",
            "COLOR_MATRIX",
            "CALIBRATION",
            "FORWARD_MATRIX",
            "REDUCTION",
        )
    ]
    for number in (1, 2, 3)
]
_SRGB = SPACES["linear-srgb"]
# The daylight matrix takes D65 as the CIE tabulates it, as LibRaw does for makers' files. sRGB rounds it.
TO_TABULATED = primary_matrix(_SRGB.primaries, (0.95047 / 3.0393, 1 / 3.0393)) @ _SRGB.from_xyz
_D65, _OTHER = 21, 255
_DAYLIGHTS = (1, 4, 20, 22, 23)
_KELVIN = {  # by EXIF's number for the light
    **dict.fromkeys((3, 17), 2856),
    **dict.fromkeys((2, 14), 4150),
    **dict.fromkeys((1, 4, 9, 18, 20), 5503),
    **dict.fromkeys((10, 19, _D65), 6504),
    **dict.fromkeys((11, 22), 7504),
    12: 6400,
    13: 5050,
    15: 3525,
    16: 2925,
    23: 5003,
    24: 3200,
}


def camera_of(tags: Tags, filters: str) -> tuple[Camera, set[str]]:
    """And what was not applied. `filters` has the initial of each channel's colour."""
    if len(filters) == 1:
        return MONOCHROME, set()
    neutral, white = tags.numbers(Tag.AS_SHOT_NEUTRAL)[: len(filters)], tags.numbers(Tag.AS_SHOT_WHITE)
    is_stated = len(neutral) == len(filters) and np.all((neutral > 1e-30) & (neutral < 1e30))
    # Rounded as LibRaw rounds them. Its demosaics choose between directions, and the last digit can tip a choice.
    as_shot = (1 / neutral.astype(np.float32)).astype(np.float64) if is_stated else None
    is_a_colour = len(white) == 2 and white.min() > 0.01 and white.sum() < 1
    as_shot_white = (float(white[0]), float(white[1])) if is_a_colour and not is_stated else None

    found = [each for numbers in _SETS if (each := _calibration(tags, numbers, len(filters)))]
    if not found:
        return Camera(assumed_response(filters), as_shot, False, as_shot_white=as_shot_white), set()
    # The daylight matrix is the one for D65, or else for some other daylight, or else the second.
    _, daylight = min(found[:2][::-1], key=lambda each: (each[0] != _D65, each[0] not in _DAYLIGHTS))
    if all(light in _DAYLIGHTS for light, _ in found[:2]):
        daylight = found[0][1]
    by_light = {each.kelvin: each for _, each in found[::-1] if each.kelvin}
    chosen = [by_light[kelvin] for kelvin in sorted(by_light)] or [replace(daylight, kelvin=_KELVIN[_D65])]
    # A forward matrix that comes with a hue and saturation map is only half of a profile, and dull by itself.
    if any(each.forward is None for each in chosen) or changes_colors(tags, Tag.HUE_MAP_1):
        chosen = [replace(each, forward=None) for each in chosen]
    if any(each.reduction is None for each in chosen):
        chosen = [replace(each, reduction=None) for each in chosen]
    is_lost = len(found) > 1 and any(light == _OTHER and not each.kelvin for light, each in found)
    camera = Camera(
        daylight.individual @ daylight.matrix @ TO_TABULATED, as_shot, True, tuple(chosen), as_shot_white
    )
    return camera, {"colour matrix for a custom light"} if is_lost else set()


def changes_colors(tags: Tags, table: int) -> bool:
    """Whether there is such a table of hue shifts and factors for saturation and value, and it does anything."""
    directory = tags.holding(table)
    stored = directory.raw(table)
    entries = np.frombuffer(stored, directory.tiff.order + "f4", len(stored) // 12 * 3).reshape(-1, 3)
    return bool(np.any(entries != (0, 1, 1)))


def _calibration(tags: Tags, numbers: list[int], channels: int) -> tuple[int, Calibration] | None:
    """With EXIF's number for its light. The temperature is 0 if it is not known."""
    illuminant, data, color, calibration, forward, reduction = numbers

    def matrix(tag: int, rows: int, columns: int) -> Float64 | None:
        values = tags.numbers(tag)
        if values.size != rows * columns or not np.isfinite(values).all():
            return None
        return values.reshape(rows, columns) if np.linalg.cond(values.reshape(rows, columns)) < 1000 else None

    individual = matrix(calibration, channels, channels)
    if individual is None or tags.text(Tag.CAMERA_SIGNATURE) != tags.text(Tag.PROFILE_SIGNATURE):
        individual = np.eye(channels)
    analog = tags.numbers(Tag.ANALOG_BALANCE)[:channels]
    if len(analog) == channels and np.all((analog > 0) & np.isfinite(analog)):
        individual = analog[:, None] * individual
    if (response := matrix(color, channels, 3)) is None or not is_usable(individual @ response):
        return None
    light = tags.holding(illuminant).integer(illuminant)
    kelvin = _custom_kelvin(tags, data) if light == _OTHER else _KELVIN.get(light, 0)
    to_xyz = matrix(forward, 3, channels)
    if to_xyz is not None and to_xyz.sum(axis=1).min() <= 0:
        to_xyz = None
    return light, Calibration(kelvin, response, individual, to_xyz, matrix(reduction, 3, channels))


def _custom_kelvin(tags: Tags, tag: int) -> float:
    """Of a light given by its chromaticity. One given by its spectrum stays unknown."""
    directory = tags.holding(tag)
    with suppress(struct.error, ZeroDivisionError):
        kind, x, x_divisor, y, y_divisor = struct.unpack_from(
            directory.tiff.order + "H4I", directory.raw(tag)
        )
        if kind == 0:
            return temperature_of((x / x_divisor, y / y_divisor))
    return 0
