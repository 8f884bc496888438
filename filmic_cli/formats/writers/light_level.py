"""The light level that AVIF and PNG state for an HDR picture."""

from filmic_cli.color.transfer import PQ, SDR_WHITE_NITS
from filmic_cli.formats.output import Output


def brightest_nits(output: Output) -> int:
    """MaxCLL (CTA-861.3) of a PQ picture. Without it viewers assume 1,000 nits or more, and dim it to fit."""
    signal = output.pixels[..., :3].max() / (2**output.depth - 1)
    return round(float(PQ.decode(signal)) * SDR_WHITE_NITS)
