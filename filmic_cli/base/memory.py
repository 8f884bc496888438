"""What stays in the process's resident memory: not a mapped file, but the tiles' temporaries."""

import mmap
import sys
import threading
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
    if sys.platform != "win32" and isinstance(data, mmap.mmap):
        start = max(start - start % mmap.PAGESIZE - _MAPPED_AT_ONCE, 0)
        data.madvise(mmap.MADV_DONTNEED, start, stop - start)


def keep_temporaries() -> None:
    """Once glibc has freed a block this large, it reuses smaller ones instead of handing them back to the
    system after each tile, which would nearly double the time. The second block then lies where this thread's will,
    and NumPy asks for large pages for it, which are quicker to get than many small ones."""
    import numpy as np

    if not vars(_prepared):
        _prepared.done = True
        for size in (1 << 24, 15 << 20):
            np.empty(size, np.uint8)
