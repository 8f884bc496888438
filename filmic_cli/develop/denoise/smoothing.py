"""Separate a picture from its noise, on the scale of `stabiliser`, where that noise is white and even.

1. The whole frame is reduced to cells of a few sites, each with every colour, and these are cleaned at three
   scales. That base holds nearly all of the colour, and no blotches.
2. What a mosaic adds to its base is nearly the same in every colour, so it is cleaned as one grey picture at full
   resolution. Fine colour shows in it as a chequer, and stays where it stands out from the noise.
3. What this first pass took away is searched for colour that follows the detail, which keeps colour in its edges.
4. A second pass, guided by the first, trusts each colour according to its noise, and leaves a colourless grain.
"""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import product
from math import lcm

import numpy as np

from filmic_cli.base.arrays import Array, Float32, Float64
from filmic_cli.base.parallel import spans, thread_map, when_needed
from filmic_cli.base.raster import Computed, filtered, finished_with, padded
from filmic_cli.develop.denoise.noise import Noise
from filmic_cli.develop.denoise.shrinkage import BLOCK, STEP, shrunk
from filmic_cli.develop.denoise.sites import Sites
from filmic_cli.develop.denoise.stabiliser import Stabiliser
from filmic_cli.develop.denoise.thumbnail import PLAIN, Thumbnailer
from filmic_cli.native import native

# Multiples of the noise's variance, at which half of a coefficient is kept.
_FIRST, _SECOND, _COLOR = 3.4, 1.0, 4.0
_COARSE, _COARSE_COLOR = 1.2, 2.8
_FAINT = 2.5  # detail of less energy than this says little about its colour
_SCALES = 2  # below that of the cells
# Rows and columns of cells gathered at a time. A taller band would outgrow what a compressed TIFF keeps decoded.
_BAND, _ACROSS = 48, 768

# How much of the grain each frequency keeps. The demosaic would take those near a pattern's own for colour.
_FINE_GRAIN = np.array([1, 1, 1, 1, 0.9, 0.7, 0.4, 0])
_WIDE_GRAIN = np.array([1, 1, 1, 0.8, 0.4, 0, 0, 0])


def smoothed(sites: Sites, noise: Noise, strength: float, threads: int) -> Computed:
    smoother = _Smoother(sites, noise, strength, threads)
    # The meter alone never asks for the cells. Kept on the smoother, they would tie it and the frame into a cycle.
    treat = partial(smoother.treat, when_needed(smoother.clean_cells))
    return filtered(sites.samples, treat, smoother.margin, block=smoother.block, period=sites.period)


class _Smoother:
    def __init__(self, sites: Sites, noise: Noise, strength: float, threads: int) -> None:
        self._sites, self._cells, self._threads = sites, Thumbnailer(sites.pattern), threads
        self._shares = self._cells.shares if sites.is_mosaic else np.ones(len(sites.gains))
        self._stabiliser = Stabiliser(sites, noise, self._shares / self._shares.sum())
        self._variances = self._stabiliser.variances * strength
        is_bayer = sites.period == 2 and len(sites.gains) == 3
        taper = np.ones(BLOCK) if sites.period == 1 else _FINE_GRAIN if is_bayer else _WIDE_GRAIN
        self._floor = (noise.grain(strength) * np.outer(taper, taper)).astype(np.float32)

        side = self._cells.side
        self.block = lcm(side, STEP)
        # At a window's edge, the first pass and the cells after it spoil all up to the third cell's centre.
        # The second pass is right from the middle of its next block.
        reach = 2 * side + side // 2
        reach += (STEP // 2 - reach) % STEP + STEP
        self.margin = reach + -reach % self.block

    def treat(self, base: Callable[[], Float32], counts: Array, rows: slice, columns: slice) -> Array:
        margin, stabiliser = self.margin, self._stabiliser
        bases, core = self._base_under(base(), rows, columns), (slice(margin, -margin),) * 2
        wide, levels = stabiliser.levels(rows, columns, margin), stabiliser.levels(rows, columns, 0)
        if not self._sites.is_mosaic:
            clean = self._channels(stabiliser.light(counts, wide, even=True), bases)
            return stabiliser.counts(clean[core], counts[core], levels)
        detail = self._mosaic(stabiliser.light(counts, wide, even=True, base=bases[0]), bases[0])
        return stabiliser.counts(detail[core], counts[core], levels, bases[0][core])

    def _base_under(self, base: Float32, rows: slice, columns: slice) -> list[Float32]:
        """One plane for a mosaic, or one for each channel, with the margin."""
        side = self._cells.side
        reach = self.margin + side  # the outermost sites also draw on the next cells
        y, x = (np.arange(part.start - reach, part.stop + reach, side) // side for part in (rows, columns))
        first = max(x[0], 0)
        cells = base[:, y.clip(0, base.shape[1] - 1), first : x[-1] + 1]
        if cells.shape[2] < len(x):
            cells = cells.take(x - first, 2, mode="clip")
        groups = cells[None] if self._sites.is_mosaic else cells[:, None]
        return [self._cells.spread(group)[side:-side, side:-side] for group in groups]

    def _mosaic(self, detail: Float32, base: Float32) -> Float32:
        """What the window adds to its base, cleaned. Both are overwritten, as colour moves to the base."""
        shares, variances, pattern = self._shares, self._variances, self._sites.pattern
        pilot = shrunk(detail, _FIRST * float(shares @ variances))
        variance = float(1 / (shares @ (1 / variances)))
        if len(shares) > 1:
            trust = variance / variances
            energies = self._cells.gather(pilot, pilot)
            products = self._cells.gather(detail, pilot) - energies
            products -= _mixed(shares * trust, products)
            slopes = self._cells.spread(products / (_mixed(shares, energies) + np.float32(_FAINT * variance)))
            rows = np.tile(trust.astype(np.float32)[pattern], detail.shape[1] // pattern.shape[1])
            _recolor(base, detail, pilot, slopes, rows)
        return shrunk(detail, _SECOND * variance, pilot, self._floor)

    def _channels(self, even: Float32, bases: list[Float32]) -> Float32:
        """For pixels that have every colour, whose detail is brightness and one plane for each further one."""
        forward, back = _opponents(self._variances)
        details = [even[..., index] - base for index, base in enumerate(bases)]
        grey, *colors = (_mixed(weights, details) for weights in forward)
        pilot = shrunk(grey, _FIRST)
        planes = [shrunk(grey, _SECOND, pilot, self._floor)]
        energy = PLAIN.gather(pilot, pilot) + np.float32(_FAINT)
        for plane in colors:
            color = pilot * PLAIN.spread(PLAIN.gather(plane, pilot) / energy)
            planes.append(color + shrunk(plane - color, _COLOR))
        for index, weights in enumerate(back):
            np.add(_mixed(weights, planes), bases[index], out=even[..., index])
        return even

    def clean_cells(self) -> Float32:
        """Colours x rows x columns for the whole frame."""
        sites, cells, side = self._sites, self._cells, self._cells.side
        height, width = (-(-length // side) for length in sites.samples.shape[:2])
        forward, back = _opponents(self._variances / (self._shares * side * side))
        base = np.empty((len(forward), height, width), np.float32)

        def gather(tile: tuple[slice, slice]) -> None:
            rows, columns = (slice(part.start * side, part.stop * side) for part in tile)
            counts = padded(sites.samples, rows, columns, side, sites.period)
            light = self._stabiliser.light(counts, self._stabiliser.levels(rows, columns, side), even=False)
            planes = [light] if sites.is_mosaic else np.moveaxis(light, 2, 0).copy()
            # Means are taken of light, not of its square root, so that noise cannot shift a colour.
            means = np.concatenate([cells.gather(plane)[:, 1:-1, 1:-1] for plane in planes])
            means = self._stabiliser.of_light(means)
            base[:, *tile] = [_mixed(weights, means) for weights in forward]
            finished_with(sites.samples, rows, columns)

        def clean(index: int) -> None:
            _clean_coarsely(base[index], _COARSE_COLOR if index else _COARSE, _SCALES)

        def restore(rows: slice) -> None:
            base[:, rows] = [_mixed(weights, base[:, rows]) for weights in back]

        bands = spans(height, _BAND)
        thread_map(gather, product(bands, spans(width, _ACROSS)), self._threads)
        thread_map(clean, range(len(base)), self._threads)
        thread_map(restore, bands, self._threads)
        return base


def _recolor(clean: Float32, detail: Float32, pilot: Float32, slopes: Float32, trust: Float32) -> None:
    """Moves the colour that follows the pilot from `detail` to `clean`, and weighs the rest by repeating rows."""
    if extension := native():
        extension.recolor(clean, detail, pilot, slopes, trust)
        return
    color = slopes * pilot
    clean += color
    detail[:] = pilot + np.tile(trust, (len(pilot) // len(trust), 1)) * (detail - pilot - color)


def _clean_coarsely(plane: Float32, noise: float, scales: int) -> None:
    """In place: what the plane adds to a smaller copy of itself is shrunk, and so on for that copy."""
    side = PLAIN.side
    pads = [(side, side + -length % side) for length in plane.shape]
    smaller = PLAIN.gather(np.pad(plane, pads, "reflect"))[:, 1:-1, 1:-1].copy()
    if scales > 1:
        _clean_coarsely(smaller[0], noise / side**2, scales - 1)
    smooth = PLAIN.spread(smaller)[: len(plane), : plane.shape[1]]
    plane -= smooth
    np.add(shrunk(plane, noise), smooth, out=plane)


def _opponents(variances: Float64) -> tuple[Float64, Float64]:
    """From colours to brightness and colour differences that have independent noise of variance 1, and back."""
    deviations, axes = np.sqrt(variances), np.eye(len(variances))
    wanted = np.column_stack([1 / deviations, axes[0] - axes[-1], *axes[1:-1]])[:, : len(axes)]
    rotation = np.linalg.qr(wanted)[0]
    return rotation.T / deviations, rotation * deviations[:, None]


def _mixed(weights: Float64, planes: Iterable[Float32]) -> Float32:
    """Not by a matrix product, whose rounding may depend on the window's size."""
    terms = (weight * plane for weight, plane in zip(weights.astype(np.float32), planes, strict=True))
    total: Float32 = next(terms)
    for term in terms:
        total += term
    return total
