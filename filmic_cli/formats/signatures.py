"""What a file's first bytes say that it is."""

import re
from functools import lru_cache

from filmic_cli.formats.ifd import Buffer

_SIGNATURES = {
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "jpeg": rb"\xff\xd8\xff",
    "png": rb"\x89PNG",
    "exr": rb"v/1\x01",
    "radiance": rb"#\?[A-Za-z]",
    "pfm": rb"P[Ff]\s",
    "webp": rb"RIFF....WEBP",
    "avif": rb"....ftyp(....){0,9}?avi[fs]",
    "rw2": rb"IIU\0",
    "orf": rb"IIR[OS]|MMOR",
    "cr3": rb"....ftypcrx ",
    "crw": rb"......HEAPCCDR",
    "raf": rb"FUJIFILM",
    "mrw": rb"\0MRM",
    "x3f": rb"FOVb",
}


def sniff(data: Buffer) -> str:
    """A key of the table above, or "". Most raw formats pass for `tiff`, and some have no signature."""
    return _sniffed(bytes(data[:64]))


@lru_cache(maxsize=8)  # one file is asked about many times
def _sniffed(head: bytes) -> str:
    return next((name for name, pattern in _SIGNATURES.items() if re.match(pattern, head, re.DOTALL)), "")
