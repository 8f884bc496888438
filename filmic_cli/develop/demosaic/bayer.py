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

native/bayer.c does the same faster; the two agree within one code value.
"""

from collections.abc import Callable
from itertools import product

import numpy as np

from filmic_cli.base.arrays import Array, Float32
from filmic_cli.base.parallel import even_spans, spans
from filmic_cli.base.raster import (
    BAND_ROWS,
    TILE_COLUMNS,
    Computed,
    filtered,
    finished_with,
    moved,
    padded,
    whole_blocks,
    with_margin,
)
from filmic_cli.develop.mosaic import Mosaic
from filmic_cli.native import native

MARGIN = 10  # the first even number of sites that covers all that affect a pixel
_PEDESTAL = 32.0  # keeps the square root's slope finite at black
_CALM = 0.025  # a change too small to prefer one direction for
_PIECE = (264, 520)  # what NumPy does at a time
_SITES = ((0, 0), (0, 1), (1, 0), (1, 1))

Site = tuple[int, int]


def demosaic(mosaic: Mosaic) -> Computed:
    """RGB of the mosaic's size."""
    extension = native() if mosaic.counts.dtype == np.uint16 else None
    red, levels = _red(mosaic), [tuple(block.flat) for block in mosaic.levels()]

    def in_numpy(counts: Array, rows: slice, columns: slice) -> Array:
        rgb = np.empty((rows.stop - rows.start, columns.stop - columns.start, 3), counts.dtype)
        for y, x in product(*map(spans, rgb.shape[:2], _PIECE)):
            window = counts[y.start : y.stop + 2 * MARGIN, x.start : x.stop + 2 * MARGIN]
            _interpolate(mosaic, window, rgb[y, x])
        return rgb

    if extension is None:
        return filtered(mosaic.counts, in_numpy, MARGIN, block=2, channels=3)

    def compute(rows: slice, columns: slice) -> Array:
        y, x = whole_blocks(rows, 2), whole_blocks(columns, 2)
        wide, _ = with_margin(y, x, MARGIN)  # the extension mirrors what is missing of it
        rgb = np.empty((rows.stop - rows.start, x.stop - x.start, 3), np.uint16)
        extension.demosaic(
            mosaic.counts[wide], rgb, red, *levels, rows.start - wide[0].start, x.start - wide[1].start
        )
        finished_with(mosaic.counts, rows, columns)
        return rgb[:, columns.start - x.start : columns.stop - x.start]

    return Computed((*mosaic.counts.shape, 3), mosaic.counts.dtype, compute, is_fresh=True)


def halve(mosaic: Mosaic) -> Computed:
    """RGB with one pixel for each 2 x 2 block. It is quick, but turns fine grey detail into colour.

    The red and blue sites lie off their block's centre. Taking a quarter from the next blocks moves them
    there, without which edges would have red and blue fringes.
    """
    extension = native() if mosaic.counts.dtype == np.uint16 else None
    (red_row, red_column), levels = _red(mosaic), [tuple(block.flat) for block in mosaic.levels()]

    def compute(rows: slice, columns: slice) -> Array:
        rgb = np.empty((rows.stop - rows.start, columns.stop - columns.start, 3), mosaic.counts.dtype)
        # The steps before this one get windows of their usual size, and not twice that.
        for y, x in product(*map(even_spans, rgb.shape[:2], (BAND_ROWS // 2, TILE_COLUMNS // 2))):
            sites = [slice(2 * part.start, 2 * part.stop) for part in (moved(y, rows), moved(x, columns))]
            counts = padded(mosaic.counts, sites[0], sites[1], margin=2)
            if extension:
                extension.halve(counts, rgb[y, x], (red_row, red_column), *levels)
            else:
                in_numpy(counts, rgb[y, x])
            finished_with(mosaic.counts, *sites)
        return rgb

    def in_numpy(counts: Array, rgb: Array) -> None:
        for channel, (y, x) in ((0, (red_row, red_column)), (2, (1 - red_row, 1 - red_column))):
            light = _light(mosaic, counts, (y, x))
            light = 3 * light[1:-1] + (light[:-2] if y else light[2:])
            light = 3 * light[:, 1:-1] + (light[:, :-2] if x else light[:, 2:])
            rgb[..., channel] = mosaic.stored(light / 16)
        greens = (red_row, 1 - red_column), (1 - red_row, red_column)
        first, second = (_light(mosaic, counts[2:-2, 2:-2], site) for site in greens)
        rgb[..., 1] = mosaic.stored((first + second) / 2)

    height, width = mosaic.counts.shape
    return Computed((height // 2, width // 2, 3), mosaic.counts.dtype, compute, is_fresh=True)


def _red(mosaic: Mosaic) -> Site:
    row, column = np.argwhere(mosaic.pattern == 0)[0].tolist()
    return row, column


def _light(mosaic: Mosaic, window: Array, site: Site) -> Float32:
    """At one site of every block."""
    rows, columns = (slice(start, stop, 2) for start, stop in zip(site, window.shape, strict=True))
    return mosaic.light(window[rows, columns], rows, columns)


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


def _interpolate(mosaic: Mosaic, counts: Array, rgb: Array) -> None:
    shape, red = (counts.shape[0] // 2, counts.shape[1] // 2), _red(mosaic)
    colored = red, (1 - red[0], 1 - red[1])

    def square_root(site: Site) -> Array:
        light = _light(mosaic, counts, site).ravel().clip(0, np.inf)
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
        target = rgb[site[0] :: 2, site[1] :: 2]
        core = tuple(slice(MARGIN // 2, MARGIN // 2 + length) for length in target.shape[:2])
        for index, channel in enumerate(channels if site[0] == red[0] else channels[::-1]):
            light = np.square(np.maximum(channel, 0)) - np.float32(_PEDESTAL)
            target[..., index] = mosaic.stored(light).reshape(shape)[core]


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
