"""Settle which counts mean no light and saturation, and hand on a mosaic that is even and whole."""

from dataclasses import replace

import numpy as np

from filmic_cli.base.arrays import Array, Float64
from filmic_cli.base.errors import FileError
from filmic_cli.base.raster import filtered, held
from filmic_cli.base.sensor import Sensor
from filmic_cli.develop.draft import Draft
from filmic_cli.develop.levels import dead_sites
from filmic_cli.develop.sections.input import Input

_STRIDE = 4  # between the sites that are searched for saturation
_PILE = 0.03  # how far saturated counts scatter, as a share of their level


def apply(draft: Draft, wanted: Input) -> Draft:
    sensor, chosen = draft.sensor, wanted.white_level
    is_float = sensor.counts.dtype.kind == "f"
    if chosen != "camera":
        sensor = replace(sensor, white=chosen, clips_within=None)
    black = sensor.black.max() + sum(deltas.max() for deltas in sensor.black_by_line or ())
    if sensor.white <= black or (sensor.white < black + 1 and not is_float):
        subject = "damaged: the white level" if chosen == "camera" else "input.white_level"
        raise FileError(f"{subject} ({sensor.white:g}) is not above the black level ({black:g})")
    sensor = replace(sensor, counts=dead_sites.filled_in(sensor))
    if sensor.black_by_line:
        sensor = _with_even_black(sensor, *sensor.black_by_line, draft.work.threads)
    if is_float:
        sensor = _on_16_bit_scale(sensor, may_pass_white=chosen == "camera")
    if sensor.pattern is not None and sensor.pattern.shape == (4, 4) and sensor.channels == 3:
        from filmic_cli.develop.levels.quad_bayer import as_bayer

        sensor = as_bayer(sensor, draft.work.threads)
    shot = sensor.shot
    if sensor.clips_within:
        white = _saturation(sensor, *sensor.clips_within)
        sensor = _clipping_at(sensor, white if wanted.white_margin == "single" else min(white, sensor.white))
        # A little more room above white leaves the meter as it is.
        shot = min(shot, sensor.shot, key=lambda each: each.sensor_white)
    return replace(draft, samples=sensor.counts, raw=sensor, shot=shot)


def _with_even_black(sensor: Sensor, by_row: Float64, by_column: Float64, threads: int) -> Sensor:
    """Lift every line to the highest black. Whole numbers are made finer, to keep the fractions."""
    lift, is_float = by_row.max() + by_column.max(), sensor.counts.dtype.kind == "f"
    scale = 1 if is_float else max(65535 // sensor.white, 1)
    down, across = ((deltas.max() - deltas).astype(np.float32) for deltas in (by_row, by_column))

    def level(counts: Array, rows: slice, columns: slice) -> Array:
        lifts = down[rows, None] + across[columns]
        lifted = counts + (lifts if counts.ndim == 2 else lifts[..., None])
        return np.asarray(
            lifted if is_float else (lifted * np.float32(scale) + 0.5).clip(0, 65535), counts.dtype
        )

    counts = held(filtered(sensor.counts, level, 0), threads)
    black, white = (sensor.black + lift) * scale, sensor.white * scale
    return replace(sensor, counts=counts, black=black, white=white, black_by_line=None)


def _saturation(sensor: Sensor, least: float, most: float) -> float:
    """Where green piles up and leaves the highlights pink, if it does so between these counts."""
    if least == most or sensor.camera.as_shot is None or sensor.channels != 3:
        return most
    if sensor.pattern is None:
        counts = sensor.counts[::_STRIDE, ::_STRIDE].reshape(-1, 3).T
    elif sensor.pattern.shape == (2, 2):
        height, width = (side - side % 2 for side in sensor.counts.shape)
        sites = (np.argwhere(sensor.pattern == channel)[0] for channel in range(3))
        counts = np.stack([sensor.counts[y:height:_STRIDE, x:width:_STRIDE].ravel() for y, x in sites])
    else:
        return most
    counts, few = counts[:, counts[1] >= least * (1 - 2 * _PILE)], max(counts.shape[1] // 10_000, 4)
    if counts.shape[1] < 2 * few:
        return most
    top = float(np.partition(counts[1], -few)[-few])  # hot pixels lie above it
    piled = counts[1] >= top * (1 - _PILE)
    beneath = np.count_nonzero(counts[1] >= top * (1 - 2 * _PILE)) - np.count_nonzero(piled)
    red, green, blue = (counts[:, piled] - sensor.black.min()) * sensor.camera.as_shot[:, None]
    is_pink = np.count_nonzero(np.minimum(red, blue) > green * (1 + _PILE)) >= few
    is_clipped = (
        is_pink and np.count_nonzero(piled) > 2 * beneath and least * (1 - _PILE) <= top < most * (1 - _PILE)
    )
    return top if is_clipped else most


def _clipping_at(sensor: Sensor, white: float) -> Sensor:
    """On the same scale, so that frames which clip and frames which do not still match."""
    floor = float(sensor.black.min())
    shot = replace(
        sensor.shot, sensor_white=sensor.shot.sensor_white * (white - floor) / (sensor.white - floor)
    )
    return replace(sensor, white=white, shot=shot, clips_within=None)


def _on_16_bit_scale(sensor: Sensor, may_pass_white: bool) -> Sensor:
    """Floats from 0 to 65535. If some pass the stated white level, the sensor did not clip there."""
    counts = np.fmax(sensor.counts, 0, dtype=np.float32)
    peak = float(counts.max(initial=0, where=np.isfinite(counts)))
    saturation, floor = max(sensor.white, peak * may_pass_white), float(sensor.black.min())
    for row, levels in enumerate(sensor.black):
        counts[row :: len(sensor.black)] -= levels[np.arange(counts.shape[1]) % len(levels)].astype(
            np.float32
        )
    counts *= np.float32(65535 / (saturation - floor))
    counts.clip(0, 65535, out=counts)
    headroom = (saturation - floor) / (sensor.white - floor)
    shot = replace(sensor.shot, sensor_white=sensor.shot.sensor_white * headroom)
    return replace(sensor, counts=counts, black=np.zeros((1,) * counts.ndim), white=65535.0, shot=shot)
