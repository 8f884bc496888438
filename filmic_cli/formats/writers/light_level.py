"""The light level that AVIF and PNG state for an HDR picture."""

from filmic_cli.base.arrays import Array
from filmic_cli.color.transfer import PQ, SDR_WHITE_NITS


def brightest_nits(codes: Array, depth: int) -> int:
    """MaxCLL (CTA-861.3) of a PQ picture. Without it viewers assume 1,000 nits or more, and dim it to fit."""
    signal = codes[..., :3].max() / (2**depth - 1)
    return round(float(PQ.decode(signal)) * SDR_WHITE_NITS)
