"""The gain, in stops, from an SDR rendering to an HDR one: log2((HDR + offset) / (SDR + offset)).

It is kept for each pixel and channel, because bright colours that the SDR curve takes towards white keep
their saturation in HDR, and because a smaller map puts halos round lights.
"""

import math
from collections.abc import Callable
from typing import Self

import numpy as np

from filmic_cli.base.arrays import Array, Float32
from filmic_cli.base.parallel import spans, thread_map
from filmic_cli.base.record import record
from filmic_cli.formats.output import Output
from filmic_cli.formats.writers.jpeg_scan import BAND_HEIGHT, Scan

OFFSET = 1 / 64
"""Keeps the ratio finite and quiet in the shadows."""

_LEAST_CAPACITY = 0.01  # readers divide by it
_FURTHEST = 5.0  # stops below no gain or above the peak; a wider range would only coarsen every step
_MARGIN = 0.5  # stops, to darken what JPEG made too bright
_SURVEY_STEP = 16
_SURVEY_ROWS = 256
_TRIAL_BANDS = 4
_STOPS_PER_QUALITY = 0.004  # mean error allowed for each point below 100: 2.2 % at 92


@record
class GainMap:
    """Gains from `low` to `high` stops, as codes from 0 to 255."""

    ratios: Callable[[slice, Array], Float32]
    low: float
    high: float
    capacity: float
    """The stops above SDR white that a display needs to show the whole gain."""

    @classmethod
    def survey(cls, output: Output, threads: int) -> Self:
        """Choose the range from a sample of rows, so that the HDR picture is rendered little more than once.

        The range always runs from no gain to the peak, which covers a small light between those rows.
        """
        if (headroom := output.headroom) is None:
            raise ValueError("a gain map needs the HDR rendering")
        linear = (output.space.transfer.decode(np.arange(256) / 255) + OFFSET).astype(np.float32)

        def ratios(rows: slice, base: Array) -> Float32:
            ratio: Float32 = np.fmax(headroom.rows(rows), np.float32(0))
            ratio += np.float32(OFFSET)
            ratio /= linear.take(base, mode="wrap")  # the quickest mode; no index wraps
            return ratio

        def extremes(row: int) -> tuple[float, float]:
            ratio = ratios(slice(row, row + 1), output.codes[row : row + 1])
            return math.log2(ratio.min()), math.log2(ratio.max())

        step = min(_SURVEY_STEP, max(1, output.height // _SURVEY_ROWS))
        lows, highs = zip(*thread_map(extremes, range(0, output.height, step), threads), strict=True)
        capacity = max(math.log2(headroom.peak), _LEAST_CAPACITY)
        low = max(min(0.0, *lows) - _MARGIN, -_FURTHEST)
        high = min(max(capacity, *highs), capacity + _FURTHEST)
        code = (high - low) / 254
        low = math.floor(low / code) * code  # no gain is then exactly a code, and mid-tones are unchanged
        return cls(ratios, low, low + 255 * code, capacity)

    def encode(self, base: Scan, quality: int, threads: int) -> Scan:
        """The map from `base` as it decodes, so that the gain also makes up for what JPEG lost."""

        def codes(rows: slice) -> Array:
            return self._codes(self.ratios(rows, base.decode(rows)))

        bands = spans(base.height, BAND_HEIGHT)
        step = -(-len(bands) // _TRIAL_BANDS)
        trial = np.concatenate(thread_map(codes, bands[step // 2 :: step], threads))
        return Scan.encode(codes, base.height, self._sufficient(trial, quality), threads)

    def _codes(self, ratios: Float32) -> Array:
        gain = np.log2(ratios, out=ratios)
        scale = 255 / (self.high - self.low)
        gain *= np.float32(scale)
        gain += np.float32(0.5 - self.low * scale)
        return np.clip(gain, 0, 255, out=gain).astype(np.uint8)

    def _sufficient(self, codes: Array, quality: int) -> int:
        """The picture's JPEG quality, raised as far as noise or a wide range of gains needs."""
        tolerance = _STOPS_PER_QUALITY * (100 - quality) * 255 / (self.high - self.low)
        while quality < 100:
            trial = Scan.encode(codes.__getitem__, len(codes), quality, threads=1)
            errors = (_distance(trial.decode(rows), codes[rows]) for rows in spans(len(codes), BAND_HEIGHT))
            if sum(errors) <= tolerance * codes.size:
                break
            quality += -(-(100 - quality) // 3)
        return quality


def _distance(first: Array, second: Array) -> int:
    return int(np.abs(np.subtract(first, second, dtype=np.int16)).sum())
