"""The named RGB spaces, with matrices derived from their primaries. XYZ is always adapted to D65."""

from functools import cached_property

import numpy as np

from filmic_cli.base.arrays import Float64
from filmic_cli.base.record import record
from filmic_cli.color.transfer import ADOBE, BT2020, LINEAR, PQ, ROMM, SRGB, Transfer

Chromaticity = tuple[float, float]
Primaries = tuple[Chromaticity, Chromaticity, Chromaticity]

D65 = (0.3127, 0.3290)
D50 = (0.3457, 0.3585)
ACES_WHITE = (0.32168, 0.33767)

_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])


def white_xyz(white: Chromaticity) -> Float64:
    """The XYZ of a chromaticity at luminance 1."""
    x, y = white
    return np.array([x / y, 1.0, (1 - x - y) / y])


def adaptation(source_xyz: Float64, target_xyz: Float64) -> Float64:
    """The Bradford matrix that carries one white to another."""
    gains = (_BRADFORD @ target_xyz) / (_BRADFORD @ source_xyz)
    matrix: Float64 = np.linalg.inv(_BRADFORD) @ np.diag(gains) @ _BRADFORD
    return matrix


def primary_matrix(primaries: Primaries, white: Chromaticity) -> Float64:
    """Linear RGB to XYZ under the space's own white (SMPTE RP 177)."""
    columns = np.array([[x, y, 1 - x - y] for x, y in primaries]).T
    matrix: Float64 = columns * np.linalg.solve(columns, white_xyz(white))
    return matrix


@record
class Space:
    """An RGB colour space."""

    name: str
    primaries: Primaries
    white: Chromaticity
    transfer: Transfer

    @cached_property
    def to_xyz(self) -> Float64:
        """Linear RGB to XYZ adapted to D65. The middle row gives luminance."""
        return adaptation(white_xyz(self.white), white_xyz(D65)) @ primary_matrix(self.primaries, self.white)

    @cached_property
    def from_xyz(self) -> Float64:
        return np.linalg.inv(self.to_xyz).astype(np.float64)


_REC2020: Primaries = ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046))
_ENCODED = (
    Space("srgb", ((0.64, 0.33), (0.30, 0.60), (0.15, 0.06)), D65, SRGB),
    Space("display-p3", ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060)), D65, SRGB),
    Space("adobe-rgb", ((0.64, 0.33), (0.21, 0.71), (0.15, 0.06)), D65, ADOBE),
    Space("prophoto", ((0.7347, 0.2653), (0.1596, 0.8404), (0.0366, 0.0001)), D50, ROMM),
    Space("rec2020", _REC2020, D65, BT2020),
)
SPACES = {
    space.name: space
    for space in (
        *_ENCODED,
        *(Space(f"linear-{space.name}", space.primaries, space.white, LINEAR) for space in _ENCODED),
        Space("acescg", ((0.713, 0.293), (0.165, 0.830), (0.128, 0.044)), ACES_WHITE, LINEAR),
        Space("aces2065-1", ((0.7347, 0.2653), (0.0, 1.0), (0.0001, -0.0770)), ACES_WHITE, LINEAR),
        Space("rec2100-pq", _REC2020, D65, PQ),
    )
}
PQ_SPACE = "rec2100-pq"
