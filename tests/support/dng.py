"""DNG files of every kind, made from what the sensor should hold, and ways to read them back."""

import io
import struct

import numpy as np
import tifffile

from filmic_cli import load_preset, pipeline
from filmic_cli.color.spaces import SPACES
from filmic_cli.formats.dng_writer import XYZ_TO_CAMERA, fractions
from filmic_cli.formats.raw import reader
from filmic_cli.formats.source import ReadOptions, Source
from tests.support.images import retagged

SRGB = SPACES["linear-srgb"]
BLACK, WHITE = 256, 16383

RGGB = ((0, 1), (1, 2))
BAYER_PATTERNS = (RGGB, ((2, 1), (1, 0)), ((1, 0), (2, 1)), ((1, 2), (0, 1)))
XTRANS = tuple(
    tuple("RGB".index(name) for name in row)
    for row in ("GGRGGB", "GGBGGR", "BRGRBG", "GGBGGR", "GGRGGB", "RBGBRG")
)
XYZ_TO_GMCY = np.array([[-0.48, 1.26, 0.25], [0.55, 0.1, 0.5], [-0.4, 1.2, 0.7], [0.2, 1.0, 0.15]])

KINDS = {
    "bayer": {},
    "x-trans": {"pattern": XTRANS},
    "four-colour": {"pattern": ((0, 1), (2, 3)), "matrix": XYZ_TO_GMCY, "plane_colors": (1, 4, 3, 5)},
    "linear": {"pattern": None},
    "float": {"pattern": None, "dtype": "f4", "compression": "zlib", "predictor": 3},
    "lossless-jpeg": {
        "tile": (32, 32),
        "compression": "jpeg",
        "compressionargs": {"lossless": True, "bitspersample": 16},
    },
}
"""Arguments for `photograph` that make each kind of colour file."""


def flat(color, height=48, width=64):
    return np.broadcast_to(np.asarray(color, float), (height, width, 3))


def photograph(scene, *, matrix=XYZ_TO_CAMERA, light=(1, 1, 1), tags=(), **options):
    """A DNG of scene-linear sRGB, in which neutral clips at 1. It is balanced for the sRGB colour `light`."""
    to_camera = matrix @ SRGB.to_xyz
    neutral = to_camera @ light
    tags = [
        fractions(50721, matrix.flat, signed=True),
        (50778, 3, 1, 21),
        fractions(50728, neutral / neutral.max()),
        *tags,
    ]
    return dng(scene @ to_camera.T / neutral.max(), tags=tags, **options)


def dng(
    fill,
    *,
    pattern=RGGB,
    plane_colors=(0, 1, 2),
    black=BLACK,
    saturation=1.0,
    dtype="u2",
    tags=(),
    without=(),
    **layout,
):
    """A DNG of height x width x channels, 1 being the stated white level. Later tags replace earlier ones.

    `black` may be a block of levels. With no pattern, every site keeps all its channels.
    """
    height, width, channels = fill.shape
    rows, columns = np.ogrid[:height, :width]
    black = np.atleast_2d(black if dtype == "u2" else 0)
    white = WHITE if dtype == "u2" else 1
    floor = black[rows % black.shape[0], columns % black.shape[1], None]
    counts = floor + fill.clip(0, saturation) * (white - black.min())
    counts = (np.rint(counts) if dtype == "u2" else counts).astype(dtype)
    basics = [
        (271, 2, 0, "Test"),
        (272, 2, 0, "Camera"),
        (50706, 1, 4, bytes((1, 4, 0, 0))),
        (50708, 2, 0, "Test"),
    ]
    if pattern is not None:
        pattern = np.array(pattern, np.uint8)
        counts = counts[rows, columns, pattern[rows % len(pattern), columns % len(pattern)], None]
        basics += [
            (33421, 3, 2, pattern.shape),
            (33422, 1, pattern.size, np.array(plane_colors, np.uint8)[pattern].tobytes()),
            (50710, 1, channels, bytes(plane_colors)),
        ]
    depth = counts.shape[2]
    levels = black.repeat(depth).tolist()
    basics += [
        (50713, 3, 2, black.shape),
        (50714, 3, len(levels), levels),
        (50717, 3, depth, [white] * depth),
    ]
    chosen = {tag[0]: tag for tag in (*basics, *tags) if tag[0] not in without}

    file = io.BytesIO()
    tifffile.imwrite(
        file,
        counts if depth > 1 else counts[..., 0],
        photometric="rgb" if depth == 3 else "minisblack",
        extratags=list(chosen.values()),
        metadata=None,
        **layout,
    )
    return retagged(file.getvalue(), PhotometricInterpretation=34892 if pattern is None else 32803)


def opcodes(*entries, stage=2):
    """The tag for an opcode list of (number, parameters)."""
    data = struct.pack(">I", len(entries))
    for number, parameters in entries:
        data += struct.pack(">4I", number, 0x01030000, 1, len(parameters)) + parameters
    return {1: 51008, 2: 51009, 3: 51022}[stage], 7, len(data), data


def gain_map(gains, area, pitch=1, planes=1):
    """A GainMap opcode whose points, rows x columns x planes, reach from edge to edge."""
    rows, columns, depth = np.atleast_3d(gains).shape
    header = (*area, 0, planes, pitch, pitch, rows, columns, 1 / (rows - 1), 1 / (columns - 1), 0, 0, depth)
    return 9, struct.pack(">10I4dI", *header) + np.asarray(gains, ">f4").tobytes()


def read(data, settings=None, *, size="full", threads=1, **inputs):
    """Developed, with no noise reduction or sharpening unless `settings` ask. `inputs` are keys of `input`."""
    source = Source("photo.dng", data)
    plain = {"detail.denoise": 0, "detail.sharpen": 0, "output.size": size}
    preset = load_preset("default", plain | {f"input.{k}": v for k, v in inputs.items()} | (settings or {}))
    sensor = reader.read(source, ReadOptions(threads=threads))
    return pipeline.develop(source, sensor, preset, threads).held(threads)


def xyz(picture):
    return picture.linear() @ picture.to_xyz.T


def srgb(picture):
    """Scene-linear sRGB, unclipped."""
    return xyz(picture) @ SRGB.from_xyz.T
