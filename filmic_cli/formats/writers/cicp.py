"""The colour code points of ITU-T H.273, with which AVIF and PNG name a space."""

from filmic_cli.color.spaces import SPACES, Space
from filmic_cli.color.transfer import BT2020, LINEAR, PQ, SRGB

UNSPECIFIED = 2
BT2020_PRIMARIES = 9

_PRIMARIES = {
    SPACES["srgb"].primaries: 1,
    SPACES["rec2020"].primaries: BT2020_PRIMARIES,
    SPACES["display-p3"].primaries: 12,
}
_TRANSFERS = {LINEAR: 8, SRGB: 13, BT2020: 14, PQ: 16}


def code_points(space: Space) -> tuple[int, int]:
    """Primaries and transfer function; both unspecified for a space that only a profile can describe."""
    if space.primaries in _PRIMARIES and space.transfer in _TRANSFERS:
        return _PRIMARIES[space.primaries], _TRANSFERS[space.transfer]
    return UNSPECIFIED, UNSPECIFIED
