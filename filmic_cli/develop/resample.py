"""Move a picture's pixels to other places, for lens corrections and rotation. native/warp.c does it faster.

A place is the complex number x + iy, counted in pixels from the centre of the first one. Each row of the
result is a line across the source. As in Catmull and Smith's two passes, the source's columns are sampled
where that line crosses them, and then the line is sampled along its length. Both passes use the natural cubic
spline through six pixels. It would draw rings round a lamp, so it is held near the range of the middle two.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Self

import numpy as np

from filmic_cli.base.arrays import Array, Float32
from filmic_cli.base.parallel import even_spans
from filmic_cli.base.picture import AnyPicture
from filmic_cli.base.raster import BAND_ROWS, TILE_COLUMNS, Computed, Raster
from filmic_cli.base.record import record
from filmic_cli.native import native

Origins = Callable[[Array], Array]
"""From places in the result to where they lie in the source, along a new first axis: one for each channel,
or one for all. It must be smooth, and turn nothing by much more than 45 degrees."""

SLACK = 0.03
"""The share by which a result may leave that range. Grain and fine texture need no more."""
_BITS = 8  # places are whole 256ths of a pixel, so that they are the same in any window and either kernel
_LARGEST = 1e30  # stands in for infinity, which would turn sums into NaN
_BEND = np.array([-15, 90, -151, 96, -24, 4], np.float32) / 209
"""From six pixels to a sixth of their spline's second derivative at the third."""
_STEEPEST = 2
_PLAIN = (np.dtype(np.uint16), np.dtype(np.float32))


def moved(picture: AnyPicture, origins: Origins, shape: tuple[int, int]) -> AnyPicture:
    """A picture of this height and width, resampled in linear light."""
    if picture.to_linear is None and not picture.has_alpha and picture.samples.dtype in _PLAIN:
        return replace(picture, samples=resampled(picture.samples, origins, shape))
    floats, size = np.dtype(np.float32), (picture.height, picture.width)

    def weighted(rows: slice, columns: slice) -> Float32:  # so that hidden colours do not bleed in
        rgb = picture.linear(rows, columns)
        return rgb * picture.opacity(rows, columns)[..., None] if picture.has_alpha else rgb

    light = resampled(Computed((*size, 3), floats, weighted), origins, shape)
    result = replace(picture, samples=light, to_linear=None, premultiplied=False)
    if not picture.has_alpha:
        return result

    def middle(places: Array) -> Array:
        planes = origins(places)
        return planes[len(planes) // 2 :][:1]

    cover = resampled(
        Computed((*size, 1), floats, lambda *at: picture.opacity(*at)[..., None]), middle, shape
    )

    def colours(rows: slice, columns: slice) -> Array:
        opacity = cover[rows, columns]
        return np.asarray(light[rows, columns] / np.where(opacity > 0, opacity, 1))

    return replace(
        result,
        samples=Computed(light.shape, floats, colours),
        alpha=Computed(shape, floats, lambda rows, columns: np.minimum(cover[rows, columns][..., 0], 1)),
    )


def resampled(source: Raster, origins: Origins, shape: tuple[int, int]) -> Computed:
    """Of height x width x channels, uint16 or float32. Beyond the source its edge is repeated."""
    mesh = Mesh.of(origins, shape, source.shape)

    def compute(rows: slice, columns: slice) -> Array:
        ys, xs = range(rows.start, rows.stop), range(columns.start, columns.stop)
        out = np.empty((len(ys), len(xs), source.shape[2]), source.dtype)
        # A long window at a slant would draw on a large part of the source.
        for y, x in product(even_spans(len(ys), BAND_ROWS), even_spans(len(xs), TILE_COLUMNS)):
            under = mesh.under(ys[y], xs[x])
            window = source[under[0].start : under[0].stop, under[1].start : under[1].stop]
            mesh.fill(out[y, x], (ys[y], xs[x]), window, under)
        return out

    return Computed((*shape, source.shape[2]), source.dtype, compute, is_fresh=True)


@record
class Mesh:
    """Origins at every 2 ** `shift` pixels, as planes x rows x columns. Straight lines join them."""

    shift: int
    x: Array
    y: Array
    crossings: Array
    """The y at which each row's line crosses the source's columns."""
    slope: float
    """Of the steepest line."""
    source: tuple[int, ...]
    """Its height and width."""

    @classmethod
    def of(cls, origins: Origins, shape: tuple[int, int], source: tuple[int, ...]) -> Self:
        shift = min(max(int(math.log2(max(shape)) / 2) - 1, 3), 5)  # right to about a twentieth of a pixel
        rows, columns, crossed = (np.arange((length >> shift) + 2) << shift for length in (*shape, source[1]))
        reach = 2 * max(source[:2]) + 256
        with np.errstate(all="ignore"):
            nodes = origins(np.r_[-1 << shift, columns] + 1j * rows[:, None])
        x, y = (np.nan_to_num(part).clip(-reach, reach) for part in (nodes.real, nodes.imag))

        # Beyond the picture a lens's polynomial may double back. The lines go straight on instead.
        half = x.shape[2] // 2
        for outwards, extreme in ((x[..., half::-1], np.minimum), (x[..., half:], np.maximum)):
            extreme.accumulate(outwards, axis=2, out=outwards)
        slopes = (np.diff(y) / np.maximum(np.diff(x), 1e-6)).clip(-_STEEPEST, _STEEPEST)
        far = np.array([-2, 2]) * reach
        long_x, long_y = (
            np.concatenate([ends[..., :1], part, ends[..., 1:]], axis=2).reshape(-1, part.shape[2] + 2)
            for part, ends in ((x, x[..., [0, -1]] + far), (y, y[..., [0, -1]] + far * slopes[..., [0, -1]]))
        )
        crossings = np.array([np.interp(crossed, *line) for line in zip(long_x, long_y, strict=True)])
        parts = x[..., 1:], y[..., 1:], crossings.reshape(*x.shape[:2], -1)
        x, y, crossings = (np.rint(part * (1 << _BITS)).astype(np.int64) for part in parts)
        return cls(shift, x, y, crossings, float(np.abs(slopes).max()), source[:2])

    def between(self, nodes: Array, rows: Array, columns: Array) -> Array:
        shift, step = self.shift, 1 << self.shift
        near = nodes[..., columns[0] >> shift : (columns[-1] >> shift) + 2]
        above, below = near[:, rows >> shift], near[:, (rows >> shift) + 1]
        line = above + (((below - above) * (rows % step)[:, None] + step // 2) >> shift)
        cells = (columns >> shift) - (columns[0] >> shift)
        before, after = line[..., cells], line[..., cells + 1]
        return np.asarray(before + (((after - before) * (columns % step) + step // 2) >> shift))

    def cells(self, pixels: range) -> slice:
        """The nodes around these rows or columns."""
        return slice(pixels[0] >> self.shift, (pixels[-1] >> self.shift) + 2)

    def under(self, rows: range, columns: range) -> tuple[range, range]:
        """The source's rows and columns on which these draw."""
        corners = [
            (np.r_[self.cells(part)] << self.shift).clip(part[0], part[-1]) for part in (rows, columns)
        ]

        y, x = (self.between(nodes, *corners) >> _BITS for nodes in (self.y, self.x))

        def span(places: Array, margin: int, length: int) -> range:
            first, last = np.clip([places.min() - margin, places.max() + 1 + margin], 0, length - 1)
            return range(first, last + 1)

        # A line climbs on its way to the furthest tap, or back to the source's side.
        way = 3 + max(0, -x.min(), x.max() + 1 - self.source[1])
        return span(y, 3 + math.ceil(way * self.slope), self.source[0]), span(x, 3, self.source[1])

    def fill(
        self,
        out: Array,
        area: tuple[range, range],
        window: Array,
        under: tuple[range, range],
        black: float = 0,
    ) -> None:
        """These rows and columns, from the `window` of the source that is `under` them. `black` is no light."""
        (rows, columns), (ys, xs) = area, under
        passes = (self.crossings, xs, ys.start << _BITS), (self.x, columns, xs.start << _BITS)
        if extension := native():
            meshes = (
                (nodes[:, self.cells(rows), self.cells(part)] - origin).astype(np.int32, order="C")
                for nodes, part, origin in passes
            )
            starts = (part.start % (1 << self.shift) for part in (rows, xs, columns))
            extension.warp(
                window if window.flags.aligned else window.copy(), out, *meshes, self.shift, *starts, black
            )
            return
        values = np.nan_to_num(np.moveaxis(window, 2, 0).astype(np.float32).clip(-_LARGEST, _LARGEST)) - black
        for axis, (nodes, part, origin) in enumerate(passes, 1):
            values = _sampled(values, self.between(nodes, np.array(rows), np.array(part)) - origin, axis)
        values += black
        out[:] = np.moveaxis(values if out.dtype.kind == "f" else (values + 0.5).clip(0, 65535), 0, 2)


def _sampled(planes: Float32, places: Array, axis: int) -> Float32:
    """The values at these places along one axis."""
    whole, end = places >> _BITS, planes.shape[axis] - 1
    taps = [np.take_along_axis(planes, (whole + i).clip(0, end), axis) for i in range(-2, 4)]
    t = (places % (1 << _BITS)).astype(np.float32) / (1 << _BITS)
    u = 1 - t
    bends = [
        sum(weight * tap for weight, tap in zip(_BEND, side, strict=True)) for side in (taps, taps[::-1])
    ]
    spline = u * taps[2] + t * taps[3] + (u * u * u - u) * bends[0] + (t * t * t - t) * bends[1]
    low, high = np.minimum(taps[2], taps[3]), np.maximum(taps[2], taps[3])
    return np.asarray(np.clip(spline, low - SLACK * np.abs(low), high + SLACK * np.abs(high)))
