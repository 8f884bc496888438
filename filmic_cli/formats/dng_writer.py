"""Photograph a generated scene with an imaginary camera, for the demo and the benchmark."""

import os
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np
import tifffile

from filmic_cli.base.arrays import Array
from filmic_cli.base.picture import Shot
from filmic_cli.color.spaces import SPACES
from filmic_cli.formats.tiff_tags import Tag

XYZ_TO_CAMERA = np.array([[0.70, -0.19, -0.07], [-0.48, 1.26, 0.25], [-0.08, 0.15, 0.63]])
"""Round figures typical of current sensors: daylight needs gains of about 2.6, 1 and 1.4."""
BLACK_LEVEL = 512
WHITE_LEVEL = 16383

_RGGB = ((0, 1), (1, 2))
_D65 = 21  # as an EXIF light source

Extra = tuple[int, int, int, object]
"""A tag as tifffile takes it: its number, type, count and values."""


def write_dng(file: str | os.PathLike[str] | BinaryIO, scene: Array, shot: Shot | None = None) -> None:
    """Write scene-linear sRGB, height x width x 3, as an uncompressed 14-bit Bayer DNG.

    Neutral surfaces start to clip at `shot.sensor_white`, and filmic reads back the scene's own values.
    """
    shot = shot or Shot()
    to_camera = XYZ_TO_CAMERA @ SPACES["linear-srgb"].to_xyz
    to_camera /= to_camera.sum(axis=1).max()
    to_counts = (to_camera * (WHITE_LEVEL - BLACK_LEVEL) / shot.sensor_white).astype(np.float32)
    mosaic = np.empty(scene.shape[:2], np.uint16)
    for (y, x), channel in np.ndenumerate(_RGGB):
        counts = scene[y::2, x::2] @ to_counts[channel] + BLACK_LEVEL
        mosaic[y::2, x::2] = np.rint(counts.clip(0, WHITE_LEVEL))

    kinds = tifffile.DATATYPE
    tags: list[Extra] = [
        (Tag.MAKE, kinds.ASCII, 0, "filmic"),
        (Tag.MODEL, kinds.ASCII, 0, "Imaginary camera"),
        (Tag.ORIENTATION, kinds.SHORT, 1, 1),
        (Tag.CFA_SIZE, kinds.SHORT, 2, (2, 2)),
        (Tag.CFA_PATTERN, kinds.BYTE, 4, bytes(_RGGB[0] + _RGGB[1])),
        (Tag.DNG_VERSION, kinds.BYTE, 4, bytes((1, 4, 0, 0))),
        (Tag.DNG_BACKWARD_VERSION, kinds.BYTE, 4, bytes((1, 1, 0, 0))),
        (Tag.UNIQUE_MODEL, kinds.ASCII, 0, "filmic Imaginary camera"),
        (Tag.BLACK_LEVEL, kinds.SHORT, 1, BLACK_LEVEL),
        (Tag.WHITE_LEVEL, kinds.SHORT, 1, WHITE_LEVEL),
        fractions(Tag.COLOR_MATRIX_1, XYZ_TO_CAMERA.flat, signed=True),
        fractions(Tag.AS_SHOT_NEUTRAL, to_camera.sum(axis=1)),
        fractions(Tag.BASELINE_EXPOSURE, [np.log2(shot.sensor_white)], signed=True),
        (Tag.ILLUMINANT_1, kinds.SHORT, 1, _D65),
    ]
    if shot.seconds:
        tags.append(fractions(Tag.EXPOSURE_TIME, [shot.seconds]))
    if shot.f_number:
        tags.append(fractions(Tag.F_NUMBER, [shot.f_number]))
    if shot.iso:
        tags.append((Tag.ISO, kinds.SHORT, 1, min(round(shot.iso), 65535)))
    once = [(*tag, True) for tag in tags]
    tifffile.imwrite(
        file, mosaic, photometric="cfa", subfiletype=0, extratags=once, metadata=None, software="filmic"
    )


def fractions(code: int, values: Iterable[float], signed: bool = False) -> Extra:
    """A rational tag, to six decimals."""
    terms = [term for value in values for term in (round(value * 1_000_000), 1_000_000)]
    return code, tifffile.DATATYPE.SRATIONAL if signed else tifffile.DATATYPE.RATIONAL, len(terms) // 2, terms
