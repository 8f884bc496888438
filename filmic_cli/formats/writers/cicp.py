"""The colour code points of ITU-T H.273, with which AVIF and PNG name a space, and HDR's light level."""

from filmic_cli.color.spaces import SPACES, Space
from filmic_cli.color.transfer import BT2020, LINEAR, PQ, SDR_WHITE_NITS, SRGB
from filmic_cli.formats.output import Output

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


def brightest_nits(output: Output) -> int:
    """MaxCLL (CTA-861.3) of a PQ picture. Without it viewers assume 1,000 nits or more, and dim it to fit."""
    signal = output.pixels[..., :3].max() / (2**output.depth - 1)
    return round(float(PQ.decode(signal)) * SDR_WHITE_NITS)
