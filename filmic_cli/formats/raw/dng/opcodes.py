"""A DNG's three lists of corrections: on the stored values, on linear ones, and after the demosaic."""

import struct
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from filmic_cli.base.arrays import Array, Float64, Function
from filmic_cli.base.sensor import Area, Warp
from filmic_cli.formats.ifd import IfdError
from filmic_cli.formats.raw.dng.shading import GainMap, Vignette
from filmic_cli.formats.raw.dng.tags import Tags
from filmic_cli.formats.tiff_tags import Compression, Tag

_STORED, _LINEAR, _DEMOSAICED = Tag.OPCODES_1, Tag.OPCODES_2, Tag.OPCODES_3
_WARP, _FISHEYE, _VIGNETTE, _BAD_CONSTANT, _BAD_LIST, _TRIM, _TABLE, _POLYNOMIAL, _GAIN_MAP = range(1, 10)
_WARP_2 = 14
_PURPOSES = {
    **dict.fromkeys((_WARP, _FISHEYE, _WARP_2), "lens distortion correction"),
    _VIGNETTE: "vignetting correction",
    **dict.fromkeys((_BAD_CONSTANT, _BAD_LIST), "list of bad pixels"),
    _TRIM: "trimming",
    **dict.fromkeys((_TABLE, _POLYNOMIAL), "correction curve"),
    _GAIN_MAP: "gain map",
    **dict.fromkeys((10, 11, 12, 13), "row and column correction"),
}
_MOST_CORRECTIONS = 64  # phones write four
_HIGHEST_DEGREE = 8


class Curve(NamedTuple):
    """Undoes the gamma that lossy compression was given. Both sides run from 0 to 1."""

    planes: range
    function: Function


class Opcodes:
    def __init__(self) -> None:
        self.dead_value: int | None = None
        """As stored, before any linearisation."""
        self.dead_areas: list[Array] = []
        """Rows of top, left, bottom and right in the active area."""
        self.curves: list[Curve] = []
        self.shading: list[GainMap | Vignette] = []
        self.warps: list[Warp] = []
        self.ignored: set[str] = set()

    @classmethod
    def of(cls, tags: Tags, active: Area, is_float: bool) -> Self:
        self, frame = cls(), (len(active.rows), len(active.columns))
        is_lossy = tags.image.integer(Tag.COMPRESSION) in (Compression.LOSSY_JPEG, Compression.JPEG_XL)
        try:
            for stage, opcode, parameters in listed(tags):
                if opcode in (_TABLE, _POLYNOMIAL) and stage == _LINEAR and is_lossy and not is_float:
                    self._take_curve(opcode, parameters, frame)
                elif opcode == _BAD_LIST and stage != _DEMOSAICED:
                    self.dead_areas.append(_bad_areas(parameters, stage, active))
                else:
                    self._take(stage, opcode, parameters)
        except (struct.error, ValueError) as error:
            raise IfdError("its list of DNG opcodes cannot be read") from error
        return self

    def _take(self, stage: int, opcode: int, parameters: bytes) -> None:
        can_shade = stage != _STORED and len(self.shading) < _MOST_CORRECTIONS
        if opcode == _GAIN_MAP and can_shade:
            self.shading.append(GainMap.parse(parameters, on_mosaic=stage == _LINEAR))
        elif opcode == _VIGNETTE and can_shade:
            self.shading.append(Vignette.parse(parameters))
        elif opcode == _WARP and stage == _DEMOSAICED:
            *terms, x, y = struct.unpack_from(f">{6 * int.from_bytes(parameters[:4]) + 2}d", parameters, 4)
            planes = tuple(tuple(terms[at : at + 6]) for at in range(0, len(terms), 6))
            self.warps.append(Warp(planes, (x, y)))
        elif opcode == _BAD_CONSTANT:
            (self.dead_value,) = struct.unpack_from(">I", parameters)
        else:
            self.ignored.add(purpose(opcode))

    def _take_curve(self, opcode: int, parameters: bytes, frame: tuple[int, int]) -> None:
        top, left, bottom, right, plane, planes, *pitch, count = struct.unpack_from(">9I", parameters)
        is_everywhere = (bottom, right) == (0, 0) or (bottom >= frame[0] and right >= frame[1])
        if top or left or pitch != [1, 1] or not is_everywhere or len(self.curves) == _MOST_CORRECTIONS:
            self.ignored.add(purpose(opcode))
            return
        terms: Float64 = np.frombuffer(
            parameters, ">u2" if opcode == _TABLE else ">f8", count + (opcode == _POLYNOMIAL), 36
        ).astype(np.float64)
        if not (terms.size and np.isfinite(terms).all()) or (opcode != _TABLE and count > _HIGHEST_DEGREE):
            raise ValueError("impossible curve")

        def function(values: Array) -> Array:
            if opcode == _TABLE:
                return np.asarray(terms.take(np.rint(values * 65535).astype(np.intp), mode="clip") / 65535)
            return np.asarray(np.polyval(terms[::-1], values).clip(0, 1))

        self.curves.append(Curve(range(plane, plane + planes), function))


def _bad_areas(parameters: bytes, stage: int, active: Area) -> Array:
    """The first list counts from the stored image's corner. The second, which Android uses, from the active area's."""
    points, areas = struct.unpack_from(">4x2I", parameters)
    words = np.frombuffer(parameters, ">u4", 2 * points + 4 * areas, 12).astype(np.int64)
    corners, frame = words[: 2 * points].reshape(-1, 2), (len(active.rows), len(active.columns))
    if stage == _LINEAR and np.any(corners >= frame) and np.all(corners[:, ::-1] < frame):
        corners = corners[:, ::-1]  # they make sense only as column and row
    found = np.vstack([np.hstack([corners, corners + 1]), words[2 * points :].reshape(-1, 4)])
    return found - (active.rows.start, active.columns.start) * 2 if stage == _STORED else found


def purpose(opcode: int) -> str:
    return _PURPOSES.get(opcode, f"opcode {opcode}")


def listed(tags: Tags) -> Iterator[tuple[int, int, bytes]]:
    """Each opcode's list, number and parameters. The lists are big-endian in every file."""
    for stage in (_STORED, _LINEAR, _DEMOSAICED):
        data, position = tags.own(stage).raw(stage), 4
        for _ in range(int.from_bytes(data[:4])):
            opcode, _version, flags, size = struct.unpack_from(">4I", data, position)
            (parameters,) = struct.unpack_from(f"{size}s", data, position + 16)
            position += 16 + size
            # An optional newer warp may be followed by the same correction in the older form.
            if not (
                opcode == _WARP_2 and flags & 1 and int.from_bytes(data[position : position + 4]) == _WARP
            ):
                yield stage, opcode, parameters
