"""A copy that stops after the file was given its full size leaves zero bytes where the rest should be.

Zeros also pad files and stand for black, so each reader decides what they mean in its format.
"""

from collections.abc import Iterable

from filmic_cli.formats.ifd import Buffer

ZERO_FILLED = "damaged: the end of its image data is all zero bytes, as after an interrupted copy"
MAYBE_ZERO_FILLED = "the image data ends in zero bytes, as after an interrupted copy; check the picture"

_LONG_RUN = 512
_STEP = 1 << 16


def zeros_start(data: Buffer) -> int:
    """Where the long run of zeros that ends the file begins, or else the file's length."""
    if data[-_LONG_RUN:] != bytes(_LONG_RUN):
        return len(data)
    for end in range(len(data), 0, -_STEP):
        start = max(0, end - _STEP)
        if kept := data[start:end].rstrip(b"\0"):
            return start + len(kept)
    return 0


def zeros_cover(data: Buffer, ends: Iterable[int], least: int = _LONG_RUN) -> bool:
    """Whether that run takes at least so many bytes from parts of the file that end at these places."""
    return min(max(ends, default=0), len(data)) - zeros_start(data) >= least
