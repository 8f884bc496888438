"""What LibRaw knows of a camera's channels: the colour matrix and the white balance."""

from collections.abc import Iterator

import numpy as np
import rawpy

from filmic_cli.base.arrays import Array, Float64
from filmic_cli.base.sensor import Camera
from filmic_cli.color.spaces import SPACES
from filmic_cli.formats.raw.filters import MONOCHROME, assumed_response, is_usable
from filmic_cli.formats.raw.libraw import private_matrix

_SRGB = SPACES["linear-srgb"]


def camera_of(raw: rawpy.RawPy, is_dng: bool) -> Camera:
    if raw.num_colors == 1:
        return MONOCHROME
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
    if (response := next(filter(is_usable, responses()), None)) is not None:
        return Camera(response, as_shot, measured=True)
    return Camera(assumed_response(filters) / daylight[:, None], as_shot, measured=False)


def _gains(multipliers: list[float], filters: str) -> Float64 | None:
    """LibRaw's multipliers, which are zero or negative where it knows none."""
    gains = np.array(multipliers[: len(filters)])
    if filters == "RGBG" and not gains[3]:
        gains[3] = gains[1]
    return gains / gains.max() if np.all(np.isfinite(gains) & (gains > 0)) else None


def _tabled(raw: rawpy.RawPy, filters: str) -> Float64:
    """The response in LibRaw's table of cameras; all zeros for one that is not there."""
    response: Float64 = raw.rgb_xyz_matrix[: len(filters)].astype(np.float64)
    if filters == "RGBG" and not response[3].any():
        response[3] = response[1]
    return response
