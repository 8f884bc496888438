"""Radiance pictures, RGBE and XYZE (Greg Ward, "Real Pixels", and the Radiance file formats manual)."""

import math
import re

import imagecodecs
import numpy as np

from filmic_cli.base.picture import Picture
from filmic_cli.color.encoding import (
    EQUAL_ENERGY,
    XYZ_PRIMARIES,
    ColorTagError,
    Encoding,
    from_chromaticities,
    named,
    primaries_of,
)
from filmic_cli.formats.limits import check_size
from filmic_cli.formats.readers.decoded import Decoded
from filmic_cli.formats.source import ReadOptions, Source

_RESOLUTION = re.compile(rb"\n\r?\n([-+][XY]) +(\d+) +([-+][XY]) +(\d+) *\r?\n")
_VARIABLE = re.compile(rb"^([A-Z]+)=(.*)$", re.MULTILINE)
_ORIENTATIONS = [b"-Y+X", b"-Y-X", b"+Y-X", b"+Y+X", b"+X-Y", b"-X-Y", b"-X+Y", b"+X+Y"]  # in EXIF's order
_RGBE, _XYZE = b"32-bit_rle_rgbe", b"32-bit_rle_xyze"
_LONGEST_HEADER = 1 << 20
_MOST_PIXELS_PER_BYTE = 16  # a run of 127 takes two bytes in each of four components

Variables = dict[bytes, list[bytes]]


def read(source: Source, options: ReadOptions) -> Picture:
    head = source.data[:_LONGEST_HEADER]
    resolution = _RESOLUTION.search(head)
    if resolution is None or (axes := resolution[1] + resolution[3]) not in _ORIENTATIONS:
        raise ValueError("the header gives no size")
    rows, columns = int(resolution[2]), int(resolution[4])
    check_size(source, columns, rows, _MOST_PIXELS_PER_BYTE)
    variables: Variables = {b"FORMAT": [_RGBE]}
    for name, value in _VARIABLE.findall(head[: resolution.start()]):
        variables.setdefault(name, []).append(value.strip())
    if variables[b"FORMAT"][-1] not in (_RGBE, _XYZE):
        raise source.error("Radiance files other than RGBE and XYZE pictures are not supported")

    pixels = np.empty((rows, columns, 3), np.float32)
    imagecodecs.rgbe_decode(source.data[resolution.end() :], header=False, rle=True, out=pixels)
    exposure = math.prod(map(float, variables.get(b"EXPOSURE", [])))  # already multiplied in, so undone
    if not 1e-30 < exposure < 1e30:
        raise ValueError(f"an EXPOSURE of {exposure:g}")
    decoded = Decoded(
        pixels,
        declared=lambda: _encoding(variables),
        gain=1 / exposure,
        orientation=_ORIENTATIONS.index(axes) + 1,
    )
    decoded.note_pixel_aspect(math.prod(map(float, variables.get(b"PIXASPECT", []))))
    return decoded.picture(source, options)


def _encoding(variables: Variables) -> Encoding:
    if variables[b"FORMAT"][-1] == _XYZE:
        return Encoding(from_chromaticities(XYZ_PRIMARIES, EQUAL_ENERGY))
    if b"PRIMARIES" not in variables:
        return named("linear-srgb")
    try:
        *primaries, white_x, white_y = map(float, variables[b"PRIMARIES"][-1].split())
        if not any(primaries):  # ImageMagick writes zeros when it knows none
            return named("linear-srgb")
        return Encoding(from_chromaticities(primaries_of(tuple(primaries)), (white_x, white_y)))
    except ValueError as error:
        raise ColorTagError("the PRIMARIES line is damaged") from error
