"""Give every pixel all its channels, white-balanced, by the method that suits the sensor."""

import math
from dataclasses import replace

import numpy as np

from filmic_cli.base.arrays import Array, Float64
from filmic_cli.base.raster import Computed, Raster, filtered, held, stretches
from filmic_cli.base.sensor import Sensor
from filmic_cli.develop.demosaic import bayer
from filmic_cli.develop.draft import Draft
from filmic_cli.develop.mosaic import Mosaic
from filmic_cli.develop.sections.input import Input

_GLANCE_PIXELS = 150_000  # as many as the meter reads
_TIGHTEST_CROP = 8  # by area; a tighter one is metered from fewer pixels
_LEAST_GLANCE = 8  # pixels a side


def apply(draft: Draft, wanted: Input) -> Draft:
    sensor, gains = draft.sensor, draft.gains
    mosaic, name = Mosaic.of(sensor, draft.samples, gains), wanted.demosaic
    may_halve = wanted.half_size and name == "best" and min(sensor.frame) >= 2
    shrinks = draft.work.shrinks if may_halve else 1
    samples: Raster
    is_by_libraw = False
    if sensor.is_plain and sensor.pattern is None:
        samples = _scaled(mosaic)
    elif sensor.is_plain and mosaic.is_bayer and name == "best":
        samples = bayer.halve(mosaic) if shrinks >= 2 else bayer.demosaic(mosaic)
    elif sensor.is_plain and mosaic.is_xtrans and name == "best" and wanted.xtrans == "fast":
        from filmic_cli.develop.demosaic import xtrans

        samples = draft.work.reused(("x-trans", draft.origin), xtrans.demosaic(mosaic))
    else:  # LibRaw's half size has colour fringes, which only further shrinking hides
        half = shrinks >= 3

        def by_libraw() -> tuple[Array, Float64]:
            current = replace(sensor, counts=held(draft.samples, draft.work.threads))
            return sensor.interpolation(current, draft.gains, name, half, draft.work.threads)

        samples, gains = draft.work.once(("LibRaw", draft.origin, half), by_libraw)
        is_by_libraw = True
    developed = _with(draft, samples, gains)
    if draft.work.meter != "glance":
        return developed
    area = max(draft.work.framed_pixels, math.prod(sensor.frame) / _TIGHTEST_CROP) / _GLANCE_PIXELS
    if is_by_libraw:
        step = math.ceil(math.sqrt(area) / developed.reduction)
        glance = samples[step // 2 :: step, step // 2 :: step]
    else:
        glance = _glance(replace(mosaic, counts=sensor.counts), math.sqrt(area))
    is_enough = min(glance.shape[:2]) >= _LEAST_GLANCE
    return replace(developed, stand_in=_with(draft, glance, gains)) if is_enough else developed


def preview(sensor: Sensor, gains: Float64, threads: int) -> tuple[Array, Float64]:
    """Small, from 0 to 65535, and the same whatever the settings; and where each channel saturates."""
    mosaic = Mosaic.of(sensor, sensor.counts, gains)
    if sensor.is_plain and mosaic.is_bayer:
        method = bayer.halve if min(sensor.frame) >= 2 else bayer.demosaic
        samples, ceilings = held(method(mosaic), threads), gains
    else:
        samples, ceilings = sensor.interpolation(sensor, gains, "best", True, threads)
    step = max(1, max(samples.shape) // 512)
    return samples[::step, ::step] * (65535 if samples.dtype.kind == "f" else 1), ceilings


def _with(draft: Draft, samples: Raster, ceilings: Float64) -> Draft:
    """Balancing scales down, to stay within 16 bits, and the matrix makes up for it."""
    reduction = max(round(min(draft.sensor.frame) / min(samples.shape[:2])), 1)
    to_xyz = draft.to_xyz / ceilings.min()
    return replace(draft, samples=samples, ceilings=ceilings, to_xyz=to_xyz, reduction=reduction)


def _scaled(mosaic: Mosaic) -> Computed:
    """For a sensor that has every channel at every site."""

    def scale(counts: Array, rows: slice, columns: slice) -> Array:
        return mosaic.stored(np.atleast_3d(mosaic.light(counts, rows, columns)))

    return replace(filtered(mosaic.counts, scale, 0, channels=len(mosaic.gains)), is_fresh=True)


def _glance(mosaic: Mosaic, spacing: float) -> Array:
    """One pixel from one block of sites in every `spacing` or so. Averaging more would hide the extremes."""
    counts, pattern = held(mosaic.counts), mosaic.pattern
    block = (1, 1) if pattern is None else pattern.shape
    strides = [side * math.ceil(spacing / side) for side in block]
    height, width = (length // stride for length, stride in zip(counts.shape, strides, strict=False))
    top, left = (stride // side // 2 * side for stride, side in zip(strides, block, strict=True))
    light = np.zeros((len(mosaic.gains), height, width), np.float32)
    for lot in stretches(counts, height):
        for y, x in np.ndindex(block):
            rows = slice(lot.start * strides[0] + top + y, lot.stop * strides[0], strides[0])
            columns = slice(left + x, width * strides[1], strides[1])
            values = mosaic.light(counts[rows, columns], rows, columns)
            if pattern is None:
                light[:, lot] += np.moveaxis(np.atleast_3d(values), 2, 0)
            else:
                light[pattern[y, x], lot] += values / np.count_nonzero(pattern == pattern[y, x])
    return np.stack(list(mosaic.stored(light)), axis=2)
