"""What a file's numbers mean as colour, from a space's name, from chromaticities or from H.273 codes."""

import numpy as np

from filmic_cli.base.arrays import Array, Float64, Function
from filmic_cli.base.record import record
from filmic_cli.color.spaces import (
    D65,
    SPACES,
    Chromaticity,
    Primaries,
    Space,
    adaptation,
    primary_matrix,
    white_xyz,
)
from filmic_cli.color.transfer import BT2020, LINEAR, PQ, SRGB, PowerTransfer, Transfer

EQUAL_ENERGY = (1 / 3, 1 / 3)
XYZ_PRIMARIES: Primaries = ((1.0, 0.0), (0.0, 1.0), (0.0, 0.0))

# Published profiles of one space differ by up to 3e-4, because their makers rounded D65 differently.
_SAME_MATRIX = 5e-4


class ColorTagError(ValueError):
    """A file's description of its colour cannot be used. The message is a cause fit to show."""


@record
class Encoding:
    """The two steps from stored values to XYZ, as `Picture` holds them."""

    to_xyz: Float64
    to_linear: Function | None = None


def decoder(transfer: Transfer) -> Function | None:
    return None if transfer == LINEAR else transfer.decode


def named(space: str) -> Encoding:
    return Encoding(SPACES[space].to_xyz, decoder(SPACES[space].transfer))


def adapted(matrix: Float64, neutral: Float64 | None = None) -> Float64:
    """An RGB to XYZ matrix under D65, exactly a named space's if it is that within rounding.

    `neutral` is the XYZ that should look white: by default that of equal R, G and B.
    """
    white = matrix.sum(axis=1) if neutral is None else neutral
    if not (np.isfinite(matrix).all() and (white > 0).all() and abs(np.linalg.det(matrix)) > 1e-6):
        raise ColorTagError("the primaries or the white point are impossible")
    to_xyz = adaptation(white, white_xyz(D65)) @ matrix
    known = (space.to_xyz for space in SPACES.values() if np.abs(space.to_xyz - to_xyz).max() < _SAME_MATRIX)
    return next(known, to_xyz)


def from_chromaticities(
    primaries: Primaries, white: Chromaticity, neutral: Chromaticity | None = None
) -> Float64:
    """Linear RGB to XYZ under D65."""
    try:
        return adapted(primary_matrix(primaries, white), white_xyz(neutral or white))
    except (ZeroDivisionError, np.linalg.LinAlgError) as error:
        raise ColorTagError("the primaries or the white point are impossible") from error


def primaries_of(values: tuple[float, ...]) -> Primaries:
    """From red x, red y, green x and so on."""
    red_x, red_y, green_x, green_y, blue_x, blue_y = values
    return (red_x, red_y), (green_x, green_y), (blue_x, blue_y)


def _decode_hlg(encoded: Array) -> Array:
    """ITU-R BT.2100 hybrid log-gamma, each channel by itself, with reference white (75 %) at 1."""
    a, b, c = 0.17883277, 0.28466892, 0.55991073
    signal = np.clip(encoded, 0, 1)
    scene = np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - c) / a) + b) / 12)
    display: Array = (scene / 0.26496256) ** 1.2
    return display


# Of codes that mean the same, the first is the one that is written.
_UNSPECIFIED = 2
_CICP_PRIMARIES: dict[int, tuple[Primaries, Chromaticity]] = {
    **dict.fromkeys((1, _UNSPECIFIED), (SPACES["srgb"].primaries, D65)),
    5: (((0.64, 0.33), (0.29, 0.60), (0.15, 0.06)), D65),
    **dict.fromkeys((6, 7), (((0.630, 0.340), (0.310, 0.595), (0.155, 0.070)), D65)),
    9: (SPACES["rec2020"].primaries, D65),
    10: (XYZ_PRIMARIES, EQUAL_ENERGY),
    11: (SPACES["display-p3"].primaries, (0.314, 0.351)),
    12: (SPACES["display-p3"].primaries, D65),
}
_CICP_TRANSFERS: dict[int, Function | None] = {
    **dict.fromkeys((14, 1, 6, 15), BT2020.decode),
    **dict.fromkeys((13, _UNSPECIFIED), SRGB.decode),
    4: PowerTransfer(2.2).decode,
    5: PowerTransfer(2.8).decode,
    8: None,
    16: PQ.decode,
    18: _decode_hlg,
}


def from_cicp(primaries: int, transfer: int) -> Encoding:
    """From the code points of ITU-T H.273. What is unspecified is taken from sRGB."""
    if primaries not in _CICP_PRIMARIES or transfer not in _CICP_TRANSFERS:
        raise ColorTagError(f"CICP primaries {primaries} with transfer {transfer} are not supported")
    return Encoding(from_chromaticities(*_CICP_PRIMARIES[primaries]), _CICP_TRANSFERS[transfer])


def to_cicp(space: Space) -> tuple[int, int]:
    """Primaries and transfer function; both unspecified for a space that only a profile can describe."""
    primaries = [code for code, known in _CICP_PRIMARIES.items() if known == (space.primaries, space.white)]
    transfers = [code for code, known in _CICP_TRANSFERS.items() if known == decoder(space.transfer)]
    return (primaries[0], transfers[0]) if primaries and transfers else (_UNSPECIFIED, _UNSPECIFIED)


def expand_lab(compressed: Array) -> Array:
    """CIELAB's cube root undone: from (L* + 16) / 116 to luminance."""
    return np.where(compressed > 6 / 29, compressed**3, (compressed - 16 / 116) * (116 * 27 / 24389))


def sixteen_bits(unit: Array) -> Array:
    """Floats from 0 to 1 as the nearest 16-bit codes."""
    codes: Array = (np.clip(np.nan_to_num(unit), 0, 1) * 65535 + 0.5).astype(np.uint16)
    return codes
