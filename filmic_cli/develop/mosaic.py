"""A sensor's counts, and how to turn them into white-balanced light."""

from typing import Self

import numpy as np

from filmic_cli.base.arrays import Array, Float32, Float64
from filmic_cli.base.raster import Raster
from filmic_cli.base.record import record
from filmic_cli.base.sensor import Sensor

_BAYER = ([[0, 1], [1, 2]], [[2, 1], [1, 0]], [[1, 0], [2, 1]], [[1, 2], [0, 1]])
_XTRANS = ("GGRGGB", "GGBGGR", "BRGRBG", "GGBGGR", "GGRGGB", "RBGBRG")


@record
class Mosaic:
    counts: Raster
    """uint16 or float32, with contiguous rows."""
    pattern: Array | None
    black: Float64
    """As the sensor has them."""
    gains: Float64
    """From counts above black to light from 0 to 65535, for each channel."""

    @classmethod
    def of(cls, sensor: Sensor, counts: Raster, balance: Float64) -> Self:
        return cls(
            counts, sensor.pattern, sensor.black, balance * 65535 / (sensor.white - sensor.black.min())
        )

    @property
    def is_bayer(self) -> bool:
        return self.pattern is not None and self.pattern.tolist() in _BAYER and max(self.black.shape) <= 2

    @property
    def is_xtrans(self) -> bool:
        if self.pattern is None or self.pattern.shape != (6, 6) or any(6 % n for n in self.black.shape):
            return False
        twice = np.tile([["RGB".index(name) for name in row] for row in _XTRANS], (2, 2))
        return any(np.array_equal(twice[y : y + 6, x : x + 6], self.pattern) for y, x in np.ndindex(6, 6))

    def levels(self) -> tuple[Float64, Float64]:
        """The black level and the gain of each site of the pattern."""
        assert self.pattern is not None
        rows, columns = (slice(0, side) for side in self.pattern.shape)
        return np.broadcast_to(_repeated(self.black, rows, columns), self.pattern.shape), self.gains[
            self.pattern
        ]

    def light(self, counts: Array, rows: slice, columns: slice) -> Float32:
        """Of the counts that lie in these rows and columns. Noise may take it below 0."""
        black = _repeated(self.black, rows, columns)
        gains = self.gains if self.pattern is None else _repeated(self.gains[self.pattern], rows, columns)
        if counts.ndim == 3:  # as whole rows, since NumPy is slow over an axis of three
            shape = (len(black), *counts.shape[1:])
            black, gains = (np.broadcast_to(a, shape).astype(np.float32, order="C") for a in (black, gains))
        light: Float32 = np.subtract(counts, black, dtype=np.float32)
        light *= gains.astype(np.float32)
        return light

    def stored(self, light: Array) -> Array:
        """Light as a picture's samples: 16 bits, or floats from 0 to 1 if the counts are floats."""
        if self.counts.dtype.kind == "f":
            return np.asarray(light.clip(0, 65535) / np.float32(65535), np.float32)
        return np.asarray((light + np.float32(0.5)).clip(0, 65535), np.uint16)


def _repeated(block: Array, rows: slice, columns: slice) -> Array:
    """A repeating block over these rows and columns, left at length 1 along an axis where it is constant."""
    for axis, part in enumerate((rows, columns)):
        period, step = block.shape[axis], part.step or 1
        index = np.arange(part.start, part.stop, step)[: 1 if step % period == 0 else None]
        block = block.take(index % period, axis)
    return block
