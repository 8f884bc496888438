"""Where a DNG's picture lies in its stored image, and how its colour filters are laid out."""

import math
from dataclasses import replace

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.sensor import Area
from filmic_cli.formats.ifd import IfdError
from filmic_cli.formats.raw.dng.tags import Tags
from filmic_cli.formats.tiff_tags import Tag

_INITIALS = "RGBCMYW"  # by TIFF/EP's number for a filter's colour
_WIDEST_PIXEL = 8


def active_area(tags: Tags) -> Area:
    height, width = tags.image.integer(Tag.HEIGHT), tags.image.integer(Tag.WIDTH)
    top, left, bottom, right, *_ = (*tags.own(Tag.ACTIVE_AREA).integers(Tag.ACTIVE_AREA), 0, 0, 0, 0)
    area = Area(range(height)[max(top, 0) : bottom], range(width)[max(left, 0) : right])
    return area if all(area) else Area(range(height), range(width))


def default_crop(tags: Tags) -> Area:
    """Within the active area. An enhanced image with no crop of its own has the original's, in proportion."""
    frame = [len(side) for side in active_area(tags)]
    holder = tags.holding(Tag.CROP_SIZE)
    basis = [
        len(side) for side in active_area(tags if holder is tags.image else replace(tags, image=tags.raw))
    ]
    x, y, *_ = (*holder.numbers(Tag.CROP_ORIGIN), 0, 0)
    width, height, *_ = (*holder.numbers(Tag.CROP_SIZE), 0, 0)
    sides = []
    for start, length, now, before in zip((y, x), (height, width), frame, basis, strict=True):
        if math.isfinite(start + length) and length > 0:
            sides.append(range(now)[max(round(start * now / before), 0) :][: round(length * now / before)])
    return Area(*sides) if len(sides) == 2 and all(sides) else Area(*map(range, frame))


def user_crop(tags: Tags, default: Area) -> Area:
    top, left, bottom, right, *_ = (*tags.holding(Tag.USER_CROP).numbers(Tag.USER_CROP), 0, 0, 0, 0)
    if not (0 <= top < bottom <= 1 and 0 <= left < right <= 1):
        return default
    rows, columns = (
        side[round(start * len(side)) :][: round((stop - start) * len(side))]
        for side, start, stop in zip(default, (top, left), (bottom, right), strict=True)
    )
    return Area(rows, columns) if rows and columns else default


def pixel_shape(tags: Tags) -> float:
    """A pixel's width over its height."""
    across, down, *_ = (*tags.own(Tag.DEFAULT_SCALE).numbers(Tag.DEFAULT_SCALE), 0, 0)
    return across / down if 0 < down / _WIDEST_PIXEL <= across <= down * _WIDEST_PIXEL < math.inf else 1.0


def orientation(tags: Tags) -> int:
    """Scanners and phones also write 0 and 9, for one that they do not know."""
    stated = tags.first.integer(Tag.ORIENTATION) or tags.raw.integer(Tag.ORIENTATION)
    return stated if 1 <= stated <= 8 else 1


def filter_colors(tags: Tags) -> tuple[int, ...]:
    """TIFF/EP's number for the colour of each channel."""
    if tags.is_mosaic:
        return tags.own(Tag.CFA_COLORS).integers(Tag.CFA_COLORS) or (0, 1, 2)
    samples = tags.image.integer(Tag.SAMPLES, 1)
    # A scanner may add infrared after the colours, and only the matrix then tells how many those are.
    by_matrix = tags.numbers(Tag.COLOR_MATRIX_1).size // 3
    return tuple(range(1 if samples < 3 else 4 if samples > 3 and by_matrix == 4 else 3))


def initials(colors: tuple[int, ...]) -> str:
    return "".join(_INITIALS[color] if 0 <= color < len(_INITIALS) else "W" for color in colors)


def pattern(tags: Tags, colors: tuple[int, ...]) -> Array | None:
    """The channel of each site in the smallest block that repeats."""
    if not tags.is_mosaic or len(colors) == 1:
        return None
    sites = tags.own(Tag.CFA_PATTERN).integers(Tag.CFA_PATTERN)
    shape = tags.own(Tag.CFA_SIZE).integers(Tag.CFA_SIZE) or (math.isqrt(len(sites)),) * 2
    if len(shape) != 2 or min(shape) < 1 or math.prod(shape) != len(sites):
        raise IfdError("its colour filter pattern cannot be read")
    if set(sites) != set(colors) or len(set(colors)) < len(colors):
        raise IfdError("its colour filter pattern lacks a colour")
    block = np.reshape([colors.index(site) for site in sites], shape)
    for axis, side in enumerate(shape):
        period = next(p for p in range(1, side + 1) if np.array_equal(block, np.roll(block, p, axis)))
        block = block.take(np.arange(max(period, 2)) % period, axis)
    return block
