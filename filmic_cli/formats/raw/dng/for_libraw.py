"""LibRaw's demosaics for a DNG. It is given the counts as a small, plain file that it cannot misread."""

from dataclasses import replace

import numpy as np

from filmic_cli.base.arrays import Array, Float64
from filmic_cli.base.record import record
from filmic_cli.base.sensor import Sensor
from filmic_cli.formats.ifd import Kind
from filmic_cli.formats.metadata import fields
from filmic_cli.formats.metadata.fields import numbers
from filmic_cli.formats.raw.dng.color import TO_TABULATED
from filmic_cli.formats.source import Source
from filmic_cli.formats.tiff_tags import Photometric, Tag


@record
class ByLibRawCopy:
    """An `Interpolation`."""

    source: Source
    colors: tuple[int, ...]
    """TIFF/EP's number for each channel's filter."""
    pixel_shape: float

    def __call__(
        self, sensor: Sensor, gains: Float64, name: str, half: bool, threads: int
    ) -> tuple[Array, Float64]:
        from filmic_cli.formats.raw import libraw
        from filmic_cli.formats.raw.interpolation import ByLibRaw

        sensor = _above_black(sensor)
        raw = libraw.unpacked_copy(self.source, self._file(sensor))
        sensor = replace(sensor, counts=raw.raw_image_visible)
        return ByLibRaw(raw, self.source, sensor.counts)(sensor, gains, name, half, threads)

    def _file(self, sensor: Sensor) -> bytes:
        height, width, depth = np.atleast_3d(sensor.counts).shape
        whole_numbers = {
            Tag.WIDTH: width,
            Tag.HEIGHT: height,
            Tag.BITS: 16,
            Tag.COMPRESSION: 1,
            Tag.PHOTOMETRIC: Photometric.LINEAR_RAW if sensor.pattern is None else Photometric.CFA,
            Tag.STRIP_OFFSETS: 8,
            Tag.SAMPLES: depth,
            Tag.STRIP_SIZES: sensor.counts.nbytes,
        }
        tree: fields.Tree = {tag: numbers(Kind.LONG, value) for tag, value in whole_numbers.items()}
        tree[Tag.MAKE] = tree[Tag.MODEL] = fields.text("filmic")
        tree[Tag.DNG_VERSION] = numbers(Kind.BYTE, 1, 4, 0, 0)
        tree[Tag.DEFAULT_SCALE] = numbers(Kind.DOUBLE, self.pixel_shape, 1)
        if sensor.camera.measured and sensor.channels > 1:  # some demosaics compare colours as they are seen
            stated = sensor.camera.response @ np.linalg.inv(TO_TABULATED)
            tree[Tag.COLOR_MATRIX_1] = numbers(Kind.DOUBLE, *stated.flat)
        if sensor.pattern is not None:
            colors = self.colors if sensor.channels == 4 else (0, 1, 2)
            tree[Tag.CFA_SIZE] = numbers(Kind.SHORT, *sensor.pattern.shape)
            tree[Tag.CFA_PATTERN] = numbers(Kind.BYTE, *(colors[site] for site in sensor.pattern.flat))
            tree[Tag.CFA_COLORS] = numbers(Kind.BYTE, *colors)
        end = 8 + sensor.counts.nbytes
        return b"".join([fields.header(end), sensor.counts.data, fields.pack(tree, end)])


def _above_black(sensor: Sensor) -> Sensor:
    """In whole numbers, which are made finer if the black level has a fraction."""
    span, black = sensor.white - float(sensor.black.min()), sensor.black
    scale = max(65535 // span, 1) if np.any(black % 1) else 1
    counts = np.empty(sensor.counts.shape, "<u2")
    for y, x in np.ndindex(black.shape[:2]):
        sites = np.s_[y :: black.shape[0], x :: black.shape[1]]
        light = np.subtract(sensor.counts[sites], black[y, x], dtype=np.float32)
        light *= scale
        np.rint(light.clip(0, 65535, out=light), out=counts[sites], casting="unsafe")
    return replace(sensor, counts=counts, black=np.zeros((1,) * counts.ndim), white=span * scale)
