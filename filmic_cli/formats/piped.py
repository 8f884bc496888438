"""Read what comes through a pipe or from a device, which may never end."""

import io
import os
import stat
import sys
from contextlib import suppress
from typing import BinaryIO

from filmic_cli.base.errors import FileError
from filmic_cli.formats.signatures import sniff

LARGEST_IMAGE = 1 << 30
LARGEST_UNKNOWN = 256 << 20
"""Some raw formats have no signature, but none of those is large."""
_STEP = 1 << 20


def standard_input() -> BinaryIO | None:
    """None if it is closed, or is the keyboard."""
    if sys.stdin is None:
        return None
    # On Windows `isatty` is also true of NUL, but Python opens only a real console as something other than a file.
    is_nul = sys.platform == "win32" and isinstance(getattr(sys.stdin.buffer, "raw", None), io.FileIO)
    return None if sys.stdin.isatty() and not is_nul else sys.stdin.buffer


def read_piped(
    file: BinaryIO, name: str, unknown: int = LARGEST_UNKNOWN, image: int = LARGEST_IMAGE
) -> bytes:
    """All of it, or FileError beyond a limit in bytes: one for what starts like an image, one for the rest."""
    gathered = io.BytesIO()
    try:
        if _is_file(file) and image > unknown:  # redirected, and sure to end
            return file.read()
        part = file.read(_STEP)
        limit = image if sniff(part) else unknown
        while part:
            if gathered.tell() + len(part) > limit:
                size = f"{limit >> 30} GB" if limit >> 30 else f"{limit >> 20} MB"
                raise FileError(f"{name}: is longer than the limit of {size}")
            gathered.write(part)
            part = file.read(_STEP)
        return gathered.getvalue()
    except MemoryError:
        raise FileError(f"{name}: there is not enough memory to read it to its end") from None
    finally:
        gathered.close()


def _is_file(file: BinaryIO) -> bool:
    with suppress(OSError):
        return stat.S_ISREG(os.fstat(file.fileno()).st_mode)
    return False
