"""What stays in the process's resident memory: not a mapped file, but the tiles' temporaries."""

import ctypes
import mmap
import sys
import threading
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # a file is opened and its digest taken without NumPy
    from filmic_cli.base.arrays import Array

_MAPPED_AT_ONCE = 2 << 20  # so much around a byte may come in with it, including what was handed back before
_prepared = threading.local()


def release(part: "Array") -> None:
    """Hand back the pages under a view of a read-only mapped file. Reading them again is safe, only slower."""
    import numpy as np

    owner: object = part
    while isinstance(owner, np.ndarray | memoryview):
        owner = owner.obj if isinstance(owner, memoryview) else owner.base
    if not isinstance(owner, mmap.mmap) or not part.size:
        return
    whole = np.frombuffer(owner, np.uint8)
    low, high = np.lib.array_utils.byte_bounds(part)
    # A band of a planar or rotated image is spread over the whole file, which its neighbours still need.
    if not whole.flags.writeable and high - low <= 4 * part.nbytes:
        release_bytes(owner, low - whole.ctypes.data, high - whole.ctypes.data)


def release_bytes(data: bytes | mmap.mmap, start: int, stop: int) -> None:
    """`mmap.madvise` does the same, but holds all other threads up: for 4 ms in the case of a 24 MP mosaic."""
    if sys.platform == "win32" or not isinstance(data, mmap.mmap):
        return
    start, stop = max(start - start % mmap.PAGESIZE - _MAPPED_AT_ONCE, 0), min(stop, len(data))
    view = (ctypes.c_size_t * 11)()  # room for a Py_buffer, which begins with the address
    ctypes.pythonapi.PyObject_GetBuffer(ctypes.py_object(data), view, 0)
    if start < stop:
        _libc().madvise(ctypes.c_void_p(view[0] + start), ctypes.c_size_t(stop - start), mmap.MADV_DONTNEED)
    ctypes.pythonapi.PyBuffer_Release(view)


@cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None)


def keep_temporaries() -> None:
    """Once glibc has freed a block this large, it reuses smaller ones instead of handing them back to the
    system after each tile, which would nearly double the time. The second block then lies where this thread's will,
    and NumPy asks for large pages for it, which are quicker to get than many small ones."""
    import numpy as np

    if not vars(_prepared):
        _prepared.done = True
        for size in (1 << 24, 15 << 20):
            np.empty(size, np.uint8)
