"""Transfer functions between linear light and the encoded values that files hold."""

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.record import record

SDR_WHITE_NITS = 203.0  # ITU-R BT.2408


@record
class PowerTransfer:
    """A power law with an optional straight foot: ICC's parametric curve of type 3.

    linear = ((encoded + offset) / (1 + offset)) ** gamma from `knee` up, and encoded / slope below it.
    Values above 1 continue the curve and negative ones mirror it, so nothing is clipped.
    """

    gamma: float
    offset: float = 0.0
    slope: float = 1.0
    knee: float = 0.0

    def decode(self, encoded: Array) -> Array:
        size = np.abs(encoded)
        curved = ((size + self.offset) / (1 + self.offset)) ** self.gamma
        linear: Array = np.copysign(np.where(size < self.knee, size / self.slope, curved), encoded)
        return linear

    def encode(self, linear: Array) -> Array:
        size = np.abs(linear)
        curved = (1 + self.offset) * size ** (1 / self.gamma) - self.offset
        encoded: Array = np.copysign(
            np.where(size * self.slope < self.knee, size * self.slope, curved), linear
        )
        return encoded


class PqTransfer:
    """SMPTE ST 2084, scaled so that linear 1 is SDR white."""

    _M1, _M2 = 2610 / 16384, 2523 / 32
    _C1, _C2, _C3 = 3424 / 4096, 2413 / 128, 2392 / 128
    _PEAK = 10000 / SDR_WHITE_NITS

    def decode(self, encoded: Array) -> Array:
        root = np.clip(encoded, 0, 1) ** (1 / self._M2)
        ratio = np.maximum(root - self._C1, 0) / (self._C2 - self._C3 * root)
        linear: Array = self._PEAK * ratio ** (1 / self._M1)
        return linear

    def encode(self, linear: Array) -> Array:
        power = np.clip(linear / self._PEAK, 0, 1) ** self._M1
        encoded: Array = ((self._C1 + self._C2 * power) / (1 + self._C3 * power)) ** self._M2
        return encoded


Transfer = PowerTransfer | PqTransfer

LINEAR = PowerTransfer(1.0)
SRGB = PowerTransfer(2.4, 0.055, 12.92, 0.04045)  # IEC 61966-2-1
ADOBE = PowerTransfer(563 / 256)
ROMM = PowerTransfer(1.8, 0.0, 16.0, 1 / 32)  # ISO 22028-2
BT2020 = PowerTransfer(1 / 0.45, 0.09929682680944, 4.5, 4.5 * 0.018053968510807)
PQ = PqTransfer()
