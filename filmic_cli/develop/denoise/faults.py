"""Mend a sensor's faulty sites. They are few, so the frame is searched once, while the picture is being metered."""

import math
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.parallel import meanwhile, thread_map, when_needed
from filmic_cli.base.raster import (
    BAND_ROWS,
    RESIDENT_BYTES,
    TILE_COLUMNS,
    Computed,
    ends_band,
    finished_with,
    folded,
    held,
)
from filmic_cli.develop.denoise import defects, hot_pixels
from filmic_cli.develop.denoise.noise import Noise
from filmic_cli.develop.denoise.sites import Sites
from filmic_cli.develop.work import Work
from filmic_cli.native import native, with_contiguous_rows

_LEAST_NOISE, _SATURATED = 1e-4, 0.93  # of white
_SHORT = 256  # sites along a side that is quicker to copy than to cut


class _Faults(NamedTuple):
    rows: Array
    columns: Array
    channels: Array
    counts: Array
    """Those that the sites should have."""


def mended(sites: Sites, noise: Noise, work: Work, *, with_defects: bool) -> Computed:
    """Without hot pixels, and `with_defects` also without dead sites and clusters."""
    search = _Search(sites, noise, with_defects)
    if work.is_rendered and work.threads > 1:  # in few windows, since each holds the meter up a little
        spare = work.threads - 1
        band = math.ceil(RESIDENT_BYTES / spare / search.counts[0].nbytes)
        found = meanwhile(partial(search.frame, band, spare), work.threads)
    else:
        found = when_needed(partial(search.frame, BAND_ROWS, work.threads))

    def compute(rows: slice, columns: slice) -> Array:
        faults, window = found(), search.counts[rows, columns]
        first, end = faults.rows.searchsorted((rows.start, rows.stop))
        across = faults.columns[first:end]
        inside = first + np.flatnonzero((across >= columns.start) & (across < columns.stop))
        if inside.size or ends_band(search.counts, columns):  # whose pages a view would bring back
            y, x, channels, counts = (each[inside] for each in faults)
            window = window.copy()
            np.atleast_3d(window)[y - rows.start, x - columns.start, channels] = counts
            finished_with(search.counts, rows, columns)
        return with_contiguous_rows(window)

    return Computed(search.counts.shape, search.counts.dtype, compute)


class _Search:
    def __init__(self, sites: Sites, noise: Noise, with_defects: bool) -> None:
        black, read = float(sites.black.mean()), max(noise.read, _LEAST_NOISE**2)
        self.counts, self._sites, self._with_defects = held(sites.samples), sites, with_defects
        self._levels = defects.Levels(
            black, black + _SATURATED * sites.span, noise.shot * sites.span, read * sites.span**2
        )
        self._hot = hot_pixels.Finder(sites.pattern, sites.period, self._levels)
        far, step = defects.reach(sites.period) if with_defects else 0, self._hot.step
        self._margin = max(self._hot.reach, far)
        self._shift = step * (self._margin // step + 1) + far

    def frame(self, band: int, threads: int) -> _Faults:
        """From top to bottom. Where two tests found one site, the later has the last word."""
        is_native = native() and self._sites.is_mosaic and self.counts.dtype == np.uint16
        tall, wide = (band, self.counts.shape[1]) if is_native else (BAND_ROWS, TILE_COLUMNS)
        windows = product(self._cuts(0, tall), self._cuts(1, wide))
        parts = [part for each in thread_map(self._within, windows, threads) for part in each]
        faults = _Faults(*map(np.concatenate, zip(*parts, strict=True)))
        order = faults.rows.argsort(kind="stable")
        return _Faults(*(each[order] for each in faults))

    def _cuts(self, axis: int, usual: int) -> list[slice]:
        """Of whole blocks. Only those at the ends have to be copied, so they are narrow, and they come last."""
        period, length = self._sites.period, self.counts.shape[axis]
        if length <= _SHORT:
            return [slice(0, length)]
        rim, step = (size + -size % period for size in (self._margin, usual))
        last = max(length - rim, 0) // period * period
        cuts = [slice(*ends) for ends in pairwise(sorted({0, *range(rim, last, step), last, length}))]
        return cuts[1:] + cuts[:1]

    def _within(self, window: tuple[slice, ...]) -> list[_Faults]:
        (rows, columns), margin, found = window, self._margin, []
        for channel, plane in enumerate(np.atleast_3d(self._with_margin(rows, columns)).transpose(2, 0, 1)):
            plane = with_contiguous_rows(plane)
            parts = [self._hot(plane, margin)]
            if self._with_defects:
                parts += defects.found(plane, margin, self._sites, self._levels)
            for places, counts in parts:
                y, x = np.divmod(places, columns.stop - columns.start)
                found.append(_Faults(rows.start + y, columns.start + x, np.full(len(y), channel), counts))
        if not columns.start:
            finished_with(self.counts, rows)
        return found

    def _with_margin(self, rows: slice, columns: slice) -> Array:
        y, x = self._lines(rows, 0), self._lines(columns, 1)
        return self.counts[(y, x) if isinstance(y, slice) or isinstance(x, slice) else np.ix_(y, x)]

    def _lines(self, part: slice, axis: int) -> slice | Array:
        """Beyond the frame's edge a site would meet its own reflection, so sites from further inside stand in."""
        start, stop, length = part.start - self._margin, part.stop + self._margin, self.counts.shape[axis]
        if start >= 0 and stop <= length:
            return slice(start, stop)
        places = np.arange(start, stop)
        places += self._shift * ((places < 0).astype(int) - (places >= length))
        return folded(places, length, self._sites.period)
