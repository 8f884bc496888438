"""Turn the picture upright, crop it, rotate it and give it its shape, in that order.

Crops are planned for the full size, and then taken in proportion, since the frame may have been halved.
Points are complex numbers, x + iy with y downwards, so a positive angle is clockwise.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import replace

from filmic_cli.base.arrays import Array
from filmic_cli.base.raster import Raster, cropped, turned
from filmic_cli.base.record import record
from filmic_cli.base.sensor import Area, Sensor
from filmic_cli.develop.draft import Draft
from filmic_cli.develop.sections.frame import EITHER_WAY, Corners, Framing

_QUARTER_TURNS = (1, 6, 3, 8)  # as orientations
_MIRRORING = (2, 4, 5, 7)


@record
class _Window:
    """A rectangle at an angle, in fractions of a picture's height and width."""

    middle: complex = 0.5 + 0.5j
    height: float = 1.0
    width: float = 1.0
    angle: float = 0.0
    """In radians."""

    @classmethod
    def between(cls, corners: Corners, orientation: int, height: int, width: int) -> _Window:
        """Lightroom's crop, in a picture of this size that has been given this orientation.

        Lightroom records two opposite corners of the tilted rectangle, in fractions of the stored pixels before any
        turn, and the angle by which the rectangle is turned clockwise there.
        """
        left, top, right, bottom, degrees = corners
        first, last = (_carried(point, orientation) for point in (complex(left, top), complex(right, bottom)))
        angle = math.radians(-degrees if orientation in _MIRRORING else degrees)
        sides = _stretched(last - first, height, width) * cmath.rect(1, -angle)
        return cls(
            (first + last) / 2, max(abs(sides.imag), 1) / height, max(abs(sides.real), 1) / width, angle
        )

    def level(self, height: int, width: int) -> Area:
        """Its pixels without the angle, as far as the picture has them."""
        sides = (self.middle.imag, self.height, height), (self.middle.real, self.width, width)
        ends = ((max(middle - share / 2, 0), min(middle + share / 2, 1), end) for middle, share, end in sides)
        return Area(*(_span(start * end, (stop - start) * end, end) for start, stop, end in ends))

    def inside(self, height: int, width: int) -> _Window:
        """Made smaller about its middle, if it would have an empty corner."""
        tall, wide = self.height * height, self.width * width
        cos, sin, x, y = math.cos(self.angle), abs(math.sin(self.angle)), self.middle.real, self.middle.imag
        across, down = 2 * min(x, 1 - x) * width, 2 * min(y, 1 - y) * height
        scale = min(1, across / (wide * cos + tall * sin), down / (wide * sin + tall * cos))
        return replace(self, height=self.height * scale, width=self.width * scale)

    def turned(self, quarters: int) -> _Window:
        height, width = (self.width, self.height) if quarters % 2 else (self.height, self.width)
        return _Window(_carried(self.middle, _QUARTER_TURNS[quarters]), height, width, self.angle)


@record
class _Plan:
    """What becomes of an upright picture."""

    kept: Area
    quarters: int
    """Clockwise right angles."""
    window: _Window
    """A straightened crop, within what was kept and turned."""
    tilt: float
    """The rest of the rotation, in radians."""
    proportions: tuple[float, float]
    """Width to height."""

    @classmethod
    def of(cls, height: int, width: int, orientation: int, framing: Framing) -> _Plan:
        x, y, across, down = (0, 0, 1, 1) if isinstance(framing.crop, str) else framing.crop
        kept = Area(_span(y * height, down * height, height), _span(x * width, across * width, width))
        quarters, window = framing.right_angles % 4, _Window()
        if corners := _corners(framing):
            edited = _Window.between(corners, orientation, height, width)
            if edited.angle and framing.straighten:
                window = edited.inside(height, width).turned(quarters)
            else:
                kept = edited.level(height, width)
        rows, columns = map(len, kept[::-1] if quarters % 2 else kept)
        proportions = _proportions(framing.aspect, columns * window.width, rows * window.height)
        return cls(kept, quarters, window, math.radians(framing.tilt), proportions)

    def fitted(self, height: float, width: float) -> tuple[int, int]:
        """The largest result that fits in the middle of the window, if what was kept and turned has this size."""
        height, width = height * self.window.height, width * self.window.width
        (wide, tall), cos, sin = self.proportions, math.cos(self.tilt), abs(math.sin(self.tilt))
        scale = min(width / (wide * cos + tall * sin), height / (wide * sin + tall * cos))
        scale = round(scale * max(wide, tall)) / max(wide, tall)  # the short side is then as near as can be
        return max(round(scale * tall), 1), max(round(scale * wide), 1)


def shape_of(sensor: Sensor, framing: Framing) -> tuple[int, int]:
    """The height and width that a raw file will have after this step, at full size."""
    area, orientation = _shown(sensor, framing), _orientation(sensor.orientation, framing)
    height, width = map(len, area[::-1] if orientation > 4 else area)
    plan = _Plan.of(height, width, orientation, framing)
    return plan.fitted(*map(len, plan.kept[::-1] if plan.quarters % 2 else plan.kept))


def full_frame(draft: Draft) -> tuple[int, int]:
    """The height and width that the uncropped samples stand for. Oblong pixels have been stretched by now."""
    if draft.raw is None:
        return draft.height, draft.width
    step = round(draft.reduction)
    height, width = (
        sites if abs(now * step - sites) < 2 * step - 1 else now * step
        for now, sites in zip(draft.samples.shape, draft.raw.frame, strict=False)
    )
    return height, width


def apply(draft: Draft, framing: Framing) -> Draft:
    full, area = full_frame(draft), Area(range(draft.height), range(draft.width))
    if sensor := draft.raw:
        turn = orientation = _orientation(sensor.orientation, framing)
        shown = _shown(sensor, framing)
        rows, columns = map(len, scaled(shown, sensor.frame, full))
        full, area = (rows, columns), scaled(shown, sensor.frame, draft.samples.shape)
    else:
        orientation = _orientation(draft.orientation, framing)
        turn = _turn_between(draft.orientation, orientation)
    full, draft = full[::-1] if turn > 4 else full, _cut(draft, area, turn)

    plan, now = _Plan.of(*full, orientation, framing), draft.samples.shape
    draft = _cut(draft, scaled(plan.kept, full, now), _QUARTER_TURNS[plan.quarters])
    is_level = not (plan.tilt or plan.window.angle)
    if is_level and framing.aspect == "off":
        return draft
    height, width = plan.fitted(draft.height, draft.width)
    if is_level:
        return _cut(draft, Area(_middle(height, draft.height), _middle(width, draft.width)))
    pivot = _stretched(plan.window.middle, draft.height, draft.width) - (0.5 + 0.5j)
    middle, direction = complex(width - 1, height - 1) / 2, cmath.rect(1, plan.window.angle - plan.tilt)

    def origins(places: Array) -> Array:
        return (pivot + (places - middle) * direction)[None]

    from filmic_cli.develop import resample

    return resample.moved(draft, origins, (height, width))


def _shown(sensor: Sensor, framing: Framing) -> Area:
    """Fractions are of the camera's picture. Lightroom's corners are of the full one."""
    if framing.crop == "full" or _corners(framing):
        return sensor.full_crop or sensor.crop
    return sensor.crop if framing.crop == "basic" else sensor.camera_crop or sensor.crop


def _corners(framing: Framing) -> Corners | None:
    return framing.corners if framing.corners != "off" and isinstance(framing.crop, str) else None


def _proportions(aspect: str, width: float, height: float) -> tuple[float, float]:
    """For a picture of this size. To a square, an aspect that turns is given as it is written."""
    if aspect == "off":
        return width, height
    wide, tall = map(float, aspect.removesuffix(EITHER_WAY).split(":"))
    is_crossed = (wide - tall) * (round(width) - round(height)) < 0
    return (tall, wide) if is_crossed and aspect.endswith(EITHER_WAY) else (wide, tall)


def _orientation(own: int, framing: Framing) -> int:
    return own if framing.orientation == "camera" else framing.orientation


def _carried(point: complex, orientation: int) -> complex:
    """Where a point of the unit square goes when the square is given this orientation."""
    x, y = (point.imag, point.real) if orientation > 4 else (point.real, point.imag)
    return complex(1 - x if orientation in (2, 3, 6, 7) else x, 1 - y if orientation in (3, 4, 7, 8) else y)


def _turn_between(present: int, wanted: int) -> int:
    mark = 0.125 + 0.25j  # on no axis of symmetry
    return next(
        turn for turn in range(1, 9) if _carried(_carried(mark, present), turn) == _carried(mark, wanted)
    )


def _stretched(point: complex, height: int, width: int) -> complex:
    """From fractions to pixels."""
    return complex(point.real * width, point.imag * height)


def _span(start: float, length: float, end: int) -> range:
    """At least one pixel, and none beyond the end."""
    count = min(max(round(length), 1), end)
    first = min(round(start), end - count)
    return range(first, first + count)


def _middle(length: int, end: int) -> range:
    return _span(max(end - length, 0) // 2, length, end)


def scaled(area: Area, before: tuple[int, ...], now: tuple[int, ...]) -> Area:
    """The same part of a picture whose height and width have changed."""
    sides = zip(area, before, now, strict=False)
    return Area(*(_span(part.start * new // old, len(part) * new / old, new) for part, old, new in sides))


def _cut(draft: Draft, area: Area, orientation: int = 1) -> Draft:
    """Cropped and then turned, with the stored values as they are."""
    if orientation == 1 and tuple(map(len, area)) == (draft.height, draft.width):
        return draft

    def cut(raster: Raster) -> Raster:
        return turned(cropped(raster, *(slice(part.start, part.stop) for part in area)), orientation)

    return replace(draft, samples=cut(draft.samples), alpha=None if draft.alpha is None else cut(draft.alpha))
