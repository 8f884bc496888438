"""The instructions in a DNG that LibRaw passes over or alters: exposure, crop and the opcode lists."""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

from filmic_cli.base.sensor import Warp
from filmic_cli.formats.ifd import Directory, IfdError
from filmic_cli.formats.raw.container import Container
from filmic_cli.formats.raw.shading import GainMap, Vignette
from filmic_cli.formats.tiff_tags import Compression, Tag

_STORED, _LINEAR, _DEMOSAICED = 51008, 51009, 51022  # the opcode lists, by the values they work on
_NOISE_PROFILE = 51041
_WARP, _VIGNETTE, _BAD_CONSTANT, _POLYNOMIAL, _GAIN_MAP = 1, 3, 4, 8, 9
_PURPOSES = {
    **dict.fromkeys((1, 2, 14), "lens distortion correction"),
    _VIGNETTE: "vignetting correction",
    5: "list of bad pixels",
    6: "trimming",
    **dict.fromkeys((7, _POLYNOMIAL), "correction curve"),
    _GAIN_MAP: "gain map",
    **dict.fromkeys((10, 11, 12, 13), "row and column correction"),
}
_MOST_CORRECTIONS = 64  # phones write four
_WIDEST_BASELINE = 32  # EV


@dataclass
class Instructions:
    """The defaults stand for a file that is not a DNG."""

    baseline_exposure: float = 0.0
    iso: float | None = None
    """Where TIFF/EP puts it, which LibRaw does not look at."""
    active_corner: tuple[int, int] = (0, 0)
    """The row and column that the opcodes count from."""
    crop: tuple[int, int, int, int] | None = None
    """Top, left, height and width on the whole sensor."""
    black_pattern: tuple[int, ...] = ()
    """After how many rows and columns the black levels repeat."""
    dead_value: int | None = None
    """The count that marks a site as dead."""
    shading: list[GainMap | Vignette] = field(default_factory=list)
    warps: list[Warp] = field(default_factory=list)
    noise: tuple[tuple[float, float], ...] = ()
    ignored: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, container: Container) -> Self:
        first, image = container.first, container.image
        if not container.is_dng or first is None or image is None:
            return cls()
        baseline = next(
            iter(first.numbers(Tag.BASELINE_EXPOSURE) or image.numbers(Tag.BASELINE_EXPOSURE)), 0.0
        )
        if abs(baseline) > _WIDEST_BASELINE:
            raise IfdError(f"its BaselineExposure is {baseline:g} EV")
        top, left, *_ = (*image.integers(Tag.ACTIVE_AREA), 0, 0)
        x, y, *_ = (*image.integers(Tag.CROP_ORIGIN), 0, 0)
        width, height, *_ = (*image.integers(Tag.CROP_SIZE), 0, 0)
        noise = image.numbers(_NOISE_PROFILE) or first.numbers(_NOISE_PROFILE)
        self = cls(
            noise=tuple(zip(noise[::2], noise[1::2], strict=False)),
            active_corner=(top, left),
            crop=(top + y, left + x, height, width) if min(width, height) > 0 else None,
            baseline_exposure=0.0 if math.isnan(baseline) else baseline,
            iso=first.integer(Tag.ISO) or None,
            black_pattern=image.integers(Tag.BLACK_PATTERN),
        )
        try:
            for stage in (_STORED, _LINEAR, _DEMOSAICED):
                for opcode, parameters in _opcodes(image.raw(stage)):
                    self._take(image, stage, opcode, parameters)
        except (struct.error, ValueError) as error:
            raise IfdError("its list of DNG opcodes cannot be read") from error
        return self

    def _take(self, image: Directory, stage: int, opcode: int, parameters: bytes) -> None:
        can_shade = stage != _STORED and len(self.shading) < _MOST_CORRECTIONS
        if opcode == _GAIN_MAP and can_shade:
            self.shading.append(GainMap.parse(parameters, on_mosaic=stage == _LINEAR))
        elif opcode == _VIGNETTE and can_shade:
            self.shading.append(Vignette.parse(parameters))
        elif opcode == _WARP and stage == _DEMOSAICED:
            *terms, x, y = struct.unpack_from(f">{6 * int.from_bytes(parameters[:4]) + 2}d", parameters, 4)
            self.warps.append(
                Warp(tuple(tuple(terms[at : at + 6]) for at in range(0, len(terms), 6)), (x, y))
            )
        elif opcode == _BAD_CONSTANT:
            (self.dead_value,) = struct.unpack_from(">I", parameters)
        elif (
            opcode == _POLYNOMIAL
            and stage == _LINEAR
            and image.integer(Tag.COMPRESSION) == Compression.LOSSY_JPEG
        ):
            pass  # the one opcode that LibRaw applies
        else:
            self.ignored.add(_PURPOSES.get(opcode, f"opcode {opcode}"))


def _opcodes(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each opcode's number and parameters. The lists are big-endian in every file."""
    position = 4
    for _ in range(int.from_bytes(data[:4])):
        opcode, _version, _flags, size = struct.unpack_from(">4I", data, position)
        (parameters,) = struct.unpack_from(f"{size}s", data, position + 16)
        position += 16 + size
        yield opcode, parameters
