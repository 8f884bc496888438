"""From a Bayer mosaic to RGB, by gradient-weighted colour differences.

The method follows Pekkucuksen and Altunbasak's "Gradient based threshold free color filter array
interpolation" (2010). It works on the square root of the light, where a bright edge cannot swamp the colour
of its dark side.

1. `across` and `down`: green minus the other colour of a site's row, and of its column, estimated along
   that line alone as Hamilton and Adams do.
2. `trust`: high where that difference holds steady along its line, over 5 x 3 sites.
3. `own`: at a red or blue site, green minus that colour, blended from the four sides by their trust.
4. `other`: at the same sites, green minus the third colour, from the four diagonal neighbours.
5. At a green site, both differences are blended from the four neighbours by the same trust.

native/demosaic.c does the same faster; the two agree within one code value.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from filmic_cli.base.arrays import Array, Float32, Float64
from filmic_cli.base.parallel import spans, thread_map
from filmic_cli.render.extension import native

_PEDESTAL = 32.0  # keeps the square root's slope finite at black
_CALM = 0.025  # a change too small to prefer one direction for
_MARGIN = 10  # the first even number of sites that covers all that affect a pixel
_BAND = 256
_TILE_WIDTH = 512
_SITES = ((0, 0), (0, 1), (1, 0), (1, 1))

Site = tuple[int, int]


@dataclass(frozen=True)
class Bayer:
    """A sensor's counts, and how to scale those at each site of the first 2 x 2 block to 0..65535."""

    mosaic: Array
    """uint16 or float32, at least 2 x 2, with contiguous rows. The RGB is of the same type."""
    red: Site
    """The row and column of the block's red site."""
    black: Float64
    scale: Float64

    @property
    def rounding(self) -> float:
        """To add to a value before it is stored."""
        return 0.5 if self.mosaic.dtype.kind == "u" else 0.0

    def light(self, counts: Array, site: Site) -> Float32:
        light: Float32 = np.subtract(counts, self.black[site], dtype=np.float32)
        light *= np.float32(self.scale[site])
        return light


def demosaic(bayer: Bayer, threads: int = 1, ceilings: Float64 | None = None) -> Array:
    """RGB of the mosaic's size. It does not depend on the number of threads.

    Given the value at which each channel saturates, the C extension also reconstructs highlights, in the
    same pass. Without it, and for floats, that is a step of its own, in formats/raw/highlights.py.
    """
    height, width = bayer.mosaic.shape
    rgb = np.empty((height, width, 3), bayer.mosaic.dtype)
    if rgb.dtype == np.uint16 and (extension := native()):
        limits = (np.inf,) * 3 if ceilings is None else tuple(ceilings)
        levels = bayer.red, tuple(bayer.black.flat), tuple(bayer.scale.flat), limits
        thread_map(
            lambda rows: extension.demosaic(bayer.mosaic, rgb, rows.start, rows.stop, *levels),
            spans(height, _BAND),
            threads,
        )
    else:
        tiles = product(spans(height, _BAND), spans(width, _TILE_WIDTH))
        thread_map(lambda tile: _demosaic_tile(bayer, rgb, *tile), tiles, threads)
    return rgb


def halve(bayer: Bayer, threads: int = 1) -> Array:
    """RGB with one pixel for each 2 x 2 block.

    The red and blue sites lie off their block's centre. Taking a quarter from the next blocks moves them
    there, without which edges would have red and blue fringes.
    """
    height, width = (length // 2 for length in bayer.mosaic.shape)
    rgb = np.empty((height, width, 3), bayer.mosaic.dtype)
    red_row, red_column = bayer.red

    def fill(rows: slice) -> None:
        counts = _window(bayer.mosaic, slice(2 * rows.start, 2 * rows.stop), slice(0, 2 * width), margin=2)
        for channel, (y, x) in ((0, bayer.red), (2, (1 - red_row, 1 - red_column))):
            light = bayer.light(counts[y::2, x::2], (y, x))
            light = 3 * light[1:-1] + (light[:-2] if y else light[2:])
            light = 3 * light[:, 1:-1] + (light[:, :-2] if x else light[:, 2:])
            rgb[rows, :, channel] = np.clip(light / 16 + bayer.rounding, 0, 65535)
        first, second = (
            bayer.light(counts[2 + y : -2 : 2, 2 + x : -2 : 2], (y, x))
            for y, x in ((red_row, 1 - red_column), (1 - red_row, red_column))
        )
        rgb[rows, :, 1] = np.clip((first + second) / 2 + bayer.rounding, 0, 65535)

    thread_map(fill, spans(height, 32), threads)
    return rgb


def _window(mosaic: Array, rows: slice, columns: slice, margin: int) -> Array:
    """Part of the mosaic with a margin, mirrored beyond its edges, which keeps the colours in step."""
    wanted = [(part.start - margin, part.stop + margin) for part in (rows, columns)]
    inside = mosaic[tuple(slice(max(start, 0), stop) for start, stop in wanted)]
    missing = [
        (max(-start, 0), max(stop - end, 0)) for (start, stop), end in zip(wanted, mosaic.shape, strict=True)
    ]
    return np.pad(inside, missing, "reflect") if np.any(missing) else inside


class _Plane:
    """A value for each site of a tile, kept as four flat arrays: one for each site of the 2 x 2 block.

    All the neighbours in one direction are then a contiguous slice, which NumPy handles fastest. Rows run
    into each other, and only the tile's margin is the worse for it.
    """

    def __init__(
        self, shape: tuple[int, int], values: Callable[[Site], Array], sites: tuple[Site, ...] = _SITES
    ):
        self._width, self._size = shape[1], shape[0] * shape[1]
        self._start = self._width + 1
        self._flat = {}
        for site in sites:
            flat = self._flat[site] = np.empty(self._size + 2 * self._start, np.float32)
            flat[: self._start] = flat[-self._start :] = 1
            flat[self._start : -self._start] = values(site)

    def __call__(self, site: Site, dy: int = 0, dx: int = 0) -> Float32:
        """The values up to two rows and columns away from every site of one kind."""
        (down, y), (right, x) = divmod(site[0] + dy, 2), divmod(site[1] + dx, 2)
        start = self._start + down * self._width + right
        return self._flat[y, x][start : start + self._size]


def _demosaic_tile(bayer: Bayer, rgb: Array, rows: slice, columns: slice) -> None:
    even_rows, even_columns = (slice(part.start, part.stop + part.stop % 2) for part in (rows, columns))
    counts = _window(bayer.mosaic, even_rows, even_columns, _MARGIN)
    shape = counts.shape[0] // 2, counts.shape[1] // 2
    colored = bayer.red, (1 - bayer.red[0], 1 - bayer.red[1])

    def square_root(site: Site) -> Array:
        light = bayer.light(counts[site[0] :: 2, site[1] :: 2], site).ravel().clip(0, np.inf)
        np.sqrt(light + _PEDESTAL, out=light)
        return light

    root = _Plane(shape, square_root)
    across, trust_across = _along(root, shape, colored, 0, 1)
    down, trust_down = _along(root, shape, colored, 1, 0)

    def blend(site: Site, west: Array, east: Array, north: Array, south: Array) -> Array:
        w, e = trust_across(site, 0, -2), trust_across(site, 0, 2)
        n, s = trust_down(site, -2, 0), trust_down(site, 2, 0)
        return (w * west + e * east + n * north + s * south) / (w + e + n + s)

    def from_sides(site: Site) -> Array:
        sides = ((across, 0, -1), (across, 0, 1), (down, -1, 0), (down, 1, 0))
        return blend(
            site,
            *(0.56 * at(site) + 0.35 * at(site, y, x) + 0.09 * at(site, 2 * y, 2 * x) for at, y, x in sides),
        )

    own = _Plane(shape, from_sides, colored)
    other = _Plane(
        shape, lambda s: 0.25 * (own(s, -1, -1) + own(s, -1, 1) + own(s, 1, -1) + own(s, 1, 1)), colored
    )

    for site in _SITES:
        if site in colored:
            green = root(site) + own(site)
            channels = [root(site), green, green - other(site)]
        else:
            green = root(site)
            near, far = (
                green
                - blend(site, beside(site, 0, -1), beside(site, 0, 1), above(site, -1, 0), above(site, 1, 0))
                for beside, above in ((own, other), (other, own))
            )
            channels = [near, green, far]
        target = rgb[rows, columns][site[0] :: 2, site[1] :: 2]
        core = tuple(slice(_MARGIN // 2, _MARGIN // 2 + length) for length in target.shape[:2])
        for index, channel in enumerate(channels if site[0] == bayer.red[0] else channels[::-1]):
            light = np.square(np.clip(channel, _PEDESTAL**0.5, (65535 + _PEDESTAL) ** 0.5))
            light -= _PEDESTAL - bayer.rounding
            target[..., index] = np.maximum(light, 0, out=light).reshape(shape)[core]


def _along(
    root: _Plane, shape: tuple[int, int], colored: tuple[Site, ...], y: int, x: int
) -> tuple[_Plane, _Plane]:
    """The colour difference along one direction, and the trust in it."""

    def estimate(site: Site) -> Array:
        near = root(site, -y, -x) + root(site, y, x) - root(site)
        far = root(site, -2 * y, -2 * x) + root(site, 2 * y, 2 * x)
        return 0.5 * near - 0.25 * far if site in colored else 0.25 * far - 0.5 * near

    def trust(site: Site) -> Array:
        total = _CALM + change(site, -2 * y, -2 * x)
        for distance in (-1, 0, 1, 2):
            total += change(site, distance * y, distance * x)
        return 1 / (total * total)

    difference = _Plane(shape, estimate)
    step = _Plane(shape, lambda site: np.abs(difference(site, y, x) - difference(site, -y, -x)))
    change = _Plane(shape, lambda site: step(site, -x, -y) + step(site) + step(site, x, y))
    return difference, _Plane(shape, trust)
