"""What a camera's channels mean: its colour matrix and its white balance."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import rawpy

from filmic_cli.base.arrays import Array, Float64
from filmic_cli.color.spaces import D65, SPACES, white_xyz
from filmic_cli.color.temperature import illuminant
from filmic_cli.formats.raw.libraw import private_matrix

Gains = tuple[float, float, float]

_SRGB = SPACES["linear-srgb"]
_WIDEST_BALANCE = 64  # between two channels; more would leave one of them under 10 of its 16 bits
_IDEAL_FILTERS = {
    "R": (1, 0, 0),
    "G": (0, 1, 0),
    "B": (0, 0, 1),
    "C": (0, 1, 1),
    "E": (0, 1, 1),  # emerald
    "T": (0, 1, 1),  # teal
    "M": (1, 0, 1),
    "Y": (1, 1, 0),
}


@dataclass(frozen=True)
class Calibration:
    """A sensor of one, three or four channels."""

    response: Float64
    """From XYZ to the channels before white balance, channels x 3."""
    as_shot: Float64 | None
    """The camera's own white balance, a gain for each channel."""
    measured: bool
    """False if the response is only assumed from the filters' colours."""

    @classmethod
    def of(cls, raw: rawpy.RawPy, is_dng: bool) -> Self:
        if raw.num_colors == 1:
            return cls(white_xyz(D65)[None], np.ones(1), measured=True)
        filters = raw.color_desc.decode("latin-1").ljust(4)[: raw.num_colors]
        daylight = _gains(raw.daylight_whitebalance, filters)
        if daylight is None:
            daylight = np.ones(len(filters))

        def from_balanced(from_srgb: Array) -> Float64:
            return np.asarray(from_srgb @ _SRGB.from_xyz / daylight[:, None], np.float64)

        # LibRaw keeps a DNG's own matrix, and some makers', as balanced channels to sRGB. For other
        # files its table of cameras is the better source.
        def responses() -> Iterator[Float64]:
            if not is_dng:
                yield _tabled(raw, filters)
            yield from_balanced(
                np.linalg.pinv(np.nan_to_num(raw.color_matrix[:, : len(filters)], posinf=0, neginf=0))
            )
            yield _tabled(raw, filters) if is_dng else from_balanced(np.linalg.pinv(private_matrix(raw)))

        as_shot = _gains(raw.camera_whitebalance, filters)
        if (response := next(filter(_is_usable, responses()), None)) is not None:
            return cls(response, as_shot, measured=True)
        ideal = np.array([_IDEAL_FILTERS.get(name, (1, 1, 1)) for name in filters], np.float64)
        return cls(from_balanced(ideal / ideal.sum(axis=1, keepdims=True)), as_shot, measured=False)

    @property
    def is_monochrome(self) -> bool:
        return len(self.response) == 1

    @property
    def to_xyz(self) -> Float64:
        """From white-balanced channels to XYZ, 3 x channels. Equal channels of 1 give D65 at Y = 1."""
        balanced = self.response / (self.response @ white_xyz(D65))[:, None]
        return np.linalg.pinv(balanced).astype(np.float64)

    @property
    def daylight(self) -> Float64:
        return _neutralising(self.response @ white_xyz(D65))

    def gains(self, setting: str | float | Gains) -> Float64:
        """A gain for each channel, the largest being 1, for any white balance but `auto`.

        Three gains multiply a three-colour sensor's own channels. Four channels cannot be set by three
        numbers, so there they say how sRGB would have to be corrected, starting from daylight.
        """
        if isinstance(setting, str):
            return self.as_shot if setting == "camera" and self.as_shot is not None else self.daylight
        if isinstance(setting, int | float):
            return _neutralising(self.response @ white_xyz(illuminant(setting)))
        light = 1 / np.array(setting, np.float64)
        return _neutralising(light if len(self.response) == 3 else self.response @ _SRGB.to_xyz @ light)

    def grey_world(self, pixels: Array) -> Gains:
        """The three gains that make the mean of these pixels, not yet balanced, neutral.

        Bright pixels count for less than their light, so that a lamp or a patch of sky does not decide.
        """
        if self.is_monochrome:
            return 1.0, 1.0, 1.0
        light = np.sum(pixels / np.sqrt(1 + pixels.sum(axis=1, keepdims=True)), axis=0)
        if not light.all():
            light = 1 / self.gains("camera")
        if len(light) == 4:
            light = _SRGB.from_xyz @ np.linalg.pinv(self.response) @ light
        red, green, blue = _neutralising(light).tolist()
        return round(red / green, 4), 1.0, round(blue / green, 4)


def _neutralising(light: Array) -> Float64:
    """The gains that turn a light's channel values equal."""
    light = np.maximum(light, light.max() / _WIDEST_BALANCE)
    return np.asarray(light.min() / light, np.float64)


def _gains(multipliers: list[float], filters: str) -> Float64 | None:
    """LibRaw's multipliers, which are zero or negative where it knows none."""
    gains = np.array(multipliers[: len(filters)])
    if filters == "RGBG" and not gains[3]:
        gains[3] = gains[1]
    return _neutralising(1 / gains) if np.all(np.isfinite(gains) & (gains > 0)) else None


def _tabled(raw: rawpy.RawPy, filters: str) -> Float64:
    """The response in LibRaw's table of cameras; all zeros for one that is not there."""
    response: Float64 = raw.rgb_xyz_matrix[: len(filters)].astype(np.float64)
    if filters == "RGBG" and not response[3].any():
        response[3] = response[1]
    return response


def _is_usable(response: Float64) -> bool:
    if not np.isfinite(response).all():
        return False
    return bool(np.all(response @ white_xyz(D65) > 0) and np.linalg.cond(response) < 1000)
