"""Keep a mapped file from piling up in the process's resident memory."""

import mmap
import sys

import numpy as np

from filmic_cli.base.arrays import Array


def release(part: Array) -> None:
    """Hand back the pages under a view of a read-only mapped file. Reading them again is safe, only slower."""
    owner: object = part
    while isinstance(owner, np.ndarray | memoryview):
        owner = owner.obj if isinstance(owner, memoryview) else owner.base
    if sys.platform == "win32" or not isinstance(owner, mmap.mmap) or not part.size:
        return
    whole = np.frombuffer(owner, np.uint8)
    low, high = np.lib.array_utils.byte_bounds(part)
    # A band of a planar or rotated image is spread over the whole file, which its neighbours still need.
    if not whole.flags.writeable and high - low <= 4 * part.nbytes:
        start = (low - whole.ctypes.data) // mmap.PAGESIZE * mmap.PAGESIZE
        owner.madvise(mmap.MADV_DONTNEED, start, high - whole.ctypes.data - start)
