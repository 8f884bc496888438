"""Write data after a header that depends on it, holding it in memory only for a pipe."""

import os
import stat
from collections.abc import Callable, Iterable
from typing import BinaryIO


def write_after_header(stream: BinaryIO, header: Callable[[], bytes], parts: Iterable[bytes]) -> None:
    """`header()` always has the same length, but is right only once `parts` has run out."""
    if not _can_go_back(stream):
        held = list(parts)
        stream.writelines([header(), *held])
        return
    origin = stream.tell()
    stream.write(header())
    stream.writelines(parts)
    end = stream.tell()
    stream.seek(origin)
    stream.write(header())
    stream.seek(end)


def _can_go_back(stream: BinaryIO) -> bool:
    """`seekable` is not enough: Windows says it of pipes, and standard output may be appending."""
    try:
        return stream.seekable() and stream.fileno() > 2 and stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except OSError:  # no file behind it
        return False
