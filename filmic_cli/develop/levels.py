"""Settle which counts mean no light and saturation, and fill in the sites that the camera marks as dead."""

from dataclasses import replace

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.errors import FileError
from filmic_cli.base.sensor import Sensor
from filmic_cli.develop.draft import Draft
from filmic_cli.develop.settings import Settings

_MOST_DEAD = 0.01  # as a share of the sites; more than that are shadows


def apply(draft: Draft, settings: Settings) -> Draft:
    sensor, chosen = draft.sensor, settings.input.white_level
    is_float = sensor.counts.dtype.kind == "f"
    if chosen != "camera":
        sensor = replace(sensor, white=chosen)
    if sensor.white <= sensor.black.max() or (sensor.white < sensor.black.max() + 1 and not is_float):
        subject = "damaged: the white level" if chosen == "camera" else "input.white_level"
        raise FileError(f"{subject} ({sensor.white:g}) is not above the black level ({sensor.black.max():g})")
    if is_float:
        sensor = _on_16_bit_scale(sensor, may_pass_white=chosen == "camera")
    if sensor.dead_value is not None and sensor.pattern is not None:
        sensor = replace(sensor, counts=_repaired(sensor.counts, sensor.dead_value, len(sensor.pattern)))
    return replace(draft, samples=sensor.counts, raw=sensor, shot=sensor.shot)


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


def _repaired(mosaic: Array, value: int, period: int) -> Array:
    """Each site marked by `value` gets the mean of the nearest live ones of its colour."""
    if mosaic.min() > value:
        return mosaic
    dead = mosaic == value
    if not 0 < np.count_nonzero(dead) <= _MOST_DEAD * dead.size:
        return mosaic
    rows, columns = np.divmod(np.flatnonzero(dead), mosaic.shape[1])
    y = rows + period * np.array([[-1], [1], [0], [0]])
    x = columns + period * np.array([[0], [0], [-1], [1]])
    outside = (y < 0) | (y >= mosaic.shape[0]) | (x < 0) | (x >= mosaic.shape[1])
    neighbors = mosaic[np.where(outside, rows, y), np.where(outside, columns, x)]
    live = neighbors != value
    repaired = mosaic.copy()
    repaired[rows, columns] = np.rint(neighbors.mean(axis=0, where=live | ~live.any(axis=0)))
    return repaired
