"""The tone curves of ICC profiles (ICC.1:2022, 10.6 and 10.18), continued beyond 0 to 1."""

import struct

import numpy as np

from filmic_cli.base.arrays import Array, Function
from filmic_cli.color.encoding import decoder
from filmic_cli.color.spaces import SPACES

_PROBE = np.linspace(0, 1, 1021)
_SAME_CURVE = 4e-5  # a few steps of a 16-bit table


def read_curves(tags: list[bytes]) -> Function | None:
    """One function for the curves of red, green and blue; exactly a named transfer if they are that."""
    curves = [_read_curve(tag) for tag in tags]
    with np.errstate(all="ignore"):
        probed = np.array([curve(_PROBE) for curve in curves])
    if not np.isfinite(probed).all() or (np.ptp(probed, axis=1) == 0).any():
        raise ValueError("a tone curve is flat or not finite")
    for space in SPACES.values():
        if np.abs(probed - space.transfer.decode(_PROBE)).max() < _SAME_CURVE:
            return decoder(space.transfer)
    if len(set(tags)) == 1:
        return curves[0]
    return lambda rgb: np.stack([curve(rgb[..., index]) for index, curve in enumerate(curves)], axis=-1)


def _read_curve(tag: bytes) -> Function:
    if tag[:4] == b"para":
        (kind,) = struct.unpack_from(">H", tag, 8)
        count = (1, 3, 4, 5, 7)[kind]
        return _mirrored(_parametric(*(value / 65536 for value in struct.unpack_from(f">{count}i", tag, 12))))
    if tag[:4] != b"curv":
        raise ValueError("a tone curve is of an unknown type")
    (count,) = struct.unpack_from(">I", tag, 8)
    table = np.frombuffer(tag, ">u2", count, 12)
    if count < 2:
        return _mirrored(_parametric(float(table[0]) / 256 if count else 1.0))
    return _mirrored(_tabulated(table / 65535))


def _parametric(gamma: float, a: float = 1.0, b: float = 0.0, *rest: float) -> Function:
    """(a x + b) ** gamma + e from d up, and c x + f below: the general form of all five kinds."""
    c, d, e, f = (0.0, 0.0, rest[0], 0.0) if len(rest) == 1 else (*rest, 0.0, 0.0, 0.0, 0.0)[:4]
    return lambda x: np.where(x >= d, np.maximum(a * x + b, 0) ** gamma + e, c * x + f)


def _tabulated(table: Array) -> Function:
    """Interpolated up to 1, and beyond it the power law that the table ends on."""
    positions = np.linspace(0, 1, len(table))
    top, near_top = float(table[-1]), float(np.interp(0.95, positions, table))
    gamma = float(np.log(near_top / top) / np.log(0.95)) if 0 < near_top < top else 1.0
    return lambda x: np.interp(x, positions, table).astype(x.dtype) * np.maximum(x, 1) ** gamma


def _mirrored(curve: Function) -> Function:
    """Negative values, which stand for colours outside the gamut, mirror the curve about its start."""
    with np.errstate(all="ignore"):
        black = float(curve(np.zeros(1))[0])

    def decode(encoded: Array) -> Array:
        linear = curve(np.abs(encoded))
        return np.where(encoded < 0, 2 * black - linear, linear)

    return decode
