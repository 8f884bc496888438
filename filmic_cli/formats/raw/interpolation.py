"""LibRaw's demosaics, for the sensors and the methods that filmic has none of its own for."""

import numpy as np
import rawpy

from filmic_cli.base.arrays import Array, Float64
from filmic_cli.base.record import record
from filmic_cli.base.sensor import Sensor
from filmic_cli.formats.raw import libraw
from filmic_cli.formats.source import Source

_REPEATABLE = ("ahd", "ppg", "linear")  # the algorithms whose threads cannot race
_SMALLEST_XTRANS = 512  # that LibRaw's X-Trans demosaic accepts


@record
class ByLibRaw:
    """An `Interpolation` by an unpacked file."""

    raw: rawpy.RawPy
    source: Source
    counts: Array
    """The view of LibRaw's own counts that the sensor was described with."""

    def __call__(
        self, sensor: Sensor, gains: Float64, name: str, half: bool, threads: int
    ) -> tuple[Array, Float64]:
        is_xtrans = sensor.pattern is not None and len(sensor.pattern) == 6
        if is_xtrans and min(sensor.frame) < _SMALLEST_XTRANS and name != "linear":
            name = "vng"
        elif name == "best":
            # Asked for PPG on X-Trans, LibRaw runs one pass of Markesteijn's method instead of three.
            name = "ppg" if is_xtrans or sensor.counts.shape[:2] != sensor.frame else "ahd"
        saved = None if sensor.counts is self.counts else self.counts.copy()
        try:
            if saved is not None:
                np.rint(sensor.counts, out=self.counts, casting="unsafe")
            with libraw.failures(self.source):
                samples = libraw.linear_image(
                    self.raw,
                    threads if name in _REPEATABLE and not is_xtrans else 1,
                    gains,
                    demosaic_algorithm=rawpy.DemosaicAlgorithm[name.upper()],
                    half_size=half,
                    user_sat=min(round(sensor.white - sensor.black.min()), 2**31 - 1),
                )
        finally:
            if saved is not None:
                self.counts[...] = saved
        if is_xtrans:  # LibRaw leaves some of the outermost pixels without red or blue
            samples[[0, -1]] = samples[[1, -2]]
            samples[:, [0, -1]] = samples[:, [1, -2]]
        # Not always `gains`: multiple exposures and reduced-size raws are stored with a white balance in them.
        return samples, np.array(self.raw.auto_whitebalance[: len(gains)])
