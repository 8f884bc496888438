"""Lens shading, as a DNG describes it: smooth gains over the frame, for each channel."""

import math
import struct
from collections.abc import Sequence
from typing import Self

import numpy as np

from filmic_cli.base.arrays import Array, Float32, interpolated
from filmic_cli.base.record import record

_NODES = np.linspace(0, 1, 129)  # every correction is resampled to this grid, from edge to edge
_LARGEST_GAIN = 64


@record
class Layout:
    """The sensor's active area."""

    height: int
    width: int
    channels: int
    pattern: Array | None
    """The channel of each site in the mosaic's repeating block. None if every site has them all."""


@record
class GainMap:
    """DNG's GainMap opcode. Pairs are rows, then columns."""

    start: tuple[int, int]
    stop: tuple[int, int]
    pitch: tuple[int, int]
    planes: range
    origin: tuple[float, float]
    spacing: tuple[float, float]
    gains: Float32
    """Rows x columns x planes. The last plane serves for any further ones."""
    on_mosaic: bool

    @classmethod
    def parse(cls, data: bytes, on_mosaic: bool) -> Self:
        top, left, bottom, right, plane, planes, *pitch, rows, columns = struct.unpack_from(">10I", data)
        *spacing, origin_y, origin_x, depth = struct.unpack_from(">4dI", data, 40)
        gains = np.frombuffer(data, ">f4", offset=76).reshape(rows, columns, depth).astype(np.float32)
        # An axis with a single point has no spacing to speak of.
        step_y, step_x = (
            step if count > 1 else 1.0 for step, count in zip(spacing, (rows, columns), strict=True)
        )
        placed = all(abs(value) < 1e3 for value in (origin_y, origin_x, step_y, step_x))
        if not (placed and gains.size and min(pitch) > 0 and min(step_y, step_x) > 1e-9):
            raise ValueError("impossible gain map")
        return cls(
            (top, left),
            (bottom, right),
            (pitch[0], pitch[1]),
            range(plane, plane + planes),
            (origin_y, origin_x),
            (step_y, step_x),
            gains,
            on_mosaic,
        )

    def fits(self, layout: Layout) -> bool:
        """Whether it treats the whole frame, and every block of the mosaic, alike."""
        block = layout.pattern.shape if self.on_mosaic and layout.pattern is not None else (1, 1)
        size = (layout.height, layout.width)
        everywhere = self.stop == (0, 0)
        return all(
            period % pitch == 0 and start < pitch and (everywhere or stop >= length - 2)
            for start, stop, pitch, period, length in zip(
                self.start, self.stop, self.pitch, block, size, strict=True
            )
        )

    def at_site(self, layout: Layout, site: tuple[int, int], channel: int) -> Array | float:
        """The gains on the grid, for one channel of one site of the block."""
        plane = 0 if self.on_mosaic and layout.pattern is not None else channel
        phase = tuple(np.mod(site, self.pitch))
        if plane not in self.planes or phase != self.start:
            return 1.0
        gains = self.gains[..., min(plane - self.planes.start, self.gains.shape[2] - 1)]
        for axis in (0, 1):
            gains = interpolated(gains, (_NODES - self.origin[axis]) / self.spacing[axis], axis)
        return gains


@record
class Vignette:
    """DNG's FixVignetteRadial opcode: a polynomial in the squared distance from the optical centre."""

    terms: tuple[float, ...]
    x: float
    y: float

    @classmethod
    def parse(cls, data: bytes) -> Self:
        *terms, x, y = struct.unpack(">7d", data)
        return cls(tuple(terms), x, y)

    def fits(self, layout: Layout) -> bool:
        return True

    def at_site(self, layout: Layout, site: tuple[int, int], channel: int) -> Array | float:
        squared = ((_NODES[:, None] - self.y) * layout.height) ** 2 + ((_NODES - self.x) * layout.width) ** 2
        return np.asarray(np.polyval([*self.terms[::-1], 1], squared / squared.max()))


def combine(corrections: Sequence[GainMap | Vignette], layout: Layout) -> Float32 | None:
    """All the corrections as one grid for each channel, or None if they ask for gains that no lens needs.

    They are applied after demosaicing, where it is still known which values clipped. Sites of one colour
    therefore share the mean of their gains.
    """
    grids = np.zeros((layout.channels, len(_NODES), len(_NODES)), np.float32)
    with np.errstate(all="ignore"):
        for channel, grid in enumerate(grids):
            sites = [(0, 0)] if layout.pattern is None else np.argwhere(layout.pattern == channel).tolist()
            for y, x in sites:
                grid += math.prod(each.at_site(layout, (y, x), channel) for each in corrections) / len(sites)
    return grids if np.all((grids > 1 / _LARGEST_GAIN) & (grids < _LARGEST_GAIN)) else None
