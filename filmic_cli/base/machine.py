"""What this process runs on: its terminal, and the cores and memory that it may really use in a container."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TextIO

_ROOT = Path("/")
_UNREADABLE = (OSError, ValueError, LookupError)


def is_screen(stream: TextIO | None) -> bool:
    """Whether output goes to a terminal. On Windows `isatty` is also true of NUL, which has no size."""
    with suppress(OSError, ValueError):
        if stream is not None and stream.isatty():
            os.get_terminal_size(stream.fileno())
            return True
    return False


def home_expanded(path: str) -> str:
    """With the home folder for a leading `~`, which cmd.exe and lists leave as it is, unless a file has that name."""
    return os.path.expanduser(path) if path[:1] == "~" and not os.path.lexists(path) else path


def cores() -> int:
    """Honours CPU affinity and cgroup quotas."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _cgroups("cpu"):
        with suppress(*_UNREADABLE):  # "max", for no limit, is among them
            quota, period = map(int, _words(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"))
            if quota > 0:
                count = min(count, math.ceil(quota / period))
    return count


def available_memory() -> int:
    """The bytes that can be taken without swapping or passing a cgroup's limit."""
    import psutil

    available = int(psutil.virtual_memory().available)
    for group in _cgroups("memory"):
        with suppress(*_UNREADABLE):
            limits = _words(group, "memory.max", "memory.high", "memory.limit_in_bytes")
            used = int(_words(group, "memory.current", "memory.usage_in_bytes")[0])
            unused = min(int(limit) for limit in limits if limit != "max") - used
            available = min(available, unused + _file_cache(group))
    return max(available, 0)


def _file_cache(group: Path) -> int:
    """It counts as used, but the kernel gives it up on demand."""
    words = _words(group, "memory.stat")
    counts = dict(zip(words[::2], map(int, words[1::2]), strict=True))
    return sum(counts.get(f"total_{key}", counts.get(key, 0)) for key in ("active_file", "inactive_file"))


def _words(folder: Path, *names: str) -> list[str]:
    """The content of those files that exist: cgroup v1 and v2 have different names for the same thing."""
    words = []
    for name in names:
        with suppress(OSError):
            words += os.fsdecode((folder / name).read_bytes()).split()
    return words


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of all above it, since any of them may hold the limit.

    In a container the group's own path may not be mounted; its limits then stand at the top.
    """
    with suppress(*_UNREADABLE):
        for line in os.fsdecode((_ROOT / "proc/self/cgroup").read_bytes()).splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                top = _ROOT / "sys/fs/cgroup" / (controller if controllers else "")
                own = Path(path.lstrip("/"))
                yield from (top / group for group in (own, *own.parents))
