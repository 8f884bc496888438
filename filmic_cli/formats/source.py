"""An input file's bytes, and how the user wants them read."""

import io
import mmap
import os
import stat
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import field
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, Self

import xxhash

from filmic_cli.base import trail
from filmic_cli.base.errors import FileError, cause_of
from filmic_cli.base.memory import release_bytes
from filmic_cli.base.record import record
from filmic_cli.formats.piped import LARGEST_UNKNOWN, read_piped

_MAP_FROM_BYTES = 1 << 20  # smaller files are quicker to read than to map
_DIGEST_BYTES = 1 << 22
_CHANGED = "the file changed while it was being read; try again when nothing is writing to it"

_last_mapped: deque[tuple[str, int]] = deque(maxlen=4)

Digest = xxhash.xxh3_128
"""Detects a change of content; it is no defence against forgery."""


def digest_of(parts: Iterable[bytes | memoryview]) -> str:
    """Of these bytes in a row."""
    digest = Digest()
    for part in parts:
        digest.update(part)
    return digest.hexdigest()


def identity(path: str, status: os.stat_result | None = None) -> Hashable:
    """Equal for two paths exactly when they lead to one file. None if there is no file."""
    try:
        status = status or os.stat(path)
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


@record
class ReadOptions:
    """What a reader is told."""

    space: str | None = None
    """A key of `SPACES` that overrides the file's own."""
    threads: int = 1
    while_waiting: Callable[[], object] = field(default=lambda: None, compare=False)
    """Work for a spare thread, should a slow decoder leave one idle. It may never be done."""


class Source:
    """The content of one input, mapped or in memory. `name` is for messages only."""

    def __init__(
        self, name: str, data: bytes | mmap.mmap, path: str | os.PathLike[str] | None = None
    ) -> None:
        self.name = name
        self.data = data
        self._path = path
        self.max_pixels: int | None = None
        """The user's own limit, below the one that always holds."""
        self._status: os.stat_result | None = None
        self._compare_content = False

    @classmethod
    def open(cls, path: str | os.PathLike[str], piped_bytes: int = LARGEST_UNKNOWN) -> Self:
        """`piped_bytes` is the most to take from a pipe or a device, unless it starts like an image."""
        name = os.fspath(path)
        trail.note("reading", name)
        try:
            with open(path, "rb", buffering=0) as file:
                if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):  # a pipe can be read only once
                    return cls(name, read_piped(io.BufferedReader(file), name, piped_bytes))
                status = os.stat(path)  # by name as later, since on Windows the two ways give other times
                source = cls(name, _content(file, name, status.st_size), path)
        except OSError as error:
            raise FileError(f"{name}: {cause_of(error)}") from error
        source._status = status
        source._compare_content = _is_fresh(status) and bool(source.digest)
        return source

    @cached_property
    def path(self) -> Path | None:
        return None if self._path is None else Path(self._path)

    @property
    def modified(self) -> int:
        """In nanoseconds; 0 if it is no file."""
        return self._status.st_mtime_ns if self._status else 0

    def check_unchanged(self) -> None:
        """Raise FileError if the file is no longer what was opened. Being moved or deleted does it no harm."""
        if self._status is None or self.path is None:
            return
        before = self._status
        try:
            after = os.stat(self.path)
        except OSError:
            doubtful = True
        else:
            # A program can put the time of modification back, but not that of the last change of any kind.
            doubtful = after.st_ctime_ns != before.st_ctime_ns
            explained = _attributes(after) != _attributes(before)
            written = (after.st_size, after.st_mtime_ns) != (before.st_size, before.st_mtime_ns)
            if written or (doubtful and not explained):
                raise self.error(_CHANGED)
        if (doubtful or self._compare_content) and self.digest != self._digest_now():
            raise self.error(_CHANGED)

    def stream(self) -> BinaryIO:
        """A new seekable file object, for libraries that want one. The caller closes it."""
        if isinstance(self.data, mmap.mmap) and self.path is not None:
            with suppress(FileNotFoundError):  # it was moved, and the mapping still holds
                return self.path.open("rb")
        return io.BytesIO(self.data)

    @cached_property
    def digest(self) -> str:
        return self._digest_now()

    def _digest_now(self) -> str:
        return digest_of(self.stretches([slice(0, len(self.data))]))

    def stretches(self, parts: Iterable[slice]) -> Iterator[memoryview]:
        """These bytes, a few at a time to keep memory low. Raises ValueError if the file ends first."""
        for part in parts:
            if part.stop > len(self.data):
                raise ValueError("the file is cut short")
            for start in range(part.start, part.stop, _DIGEST_BYTES):
                stop = min(start + _DIGEST_BYTES, part.stop)
                yield memoryview(self.data)[start:stop]
                release_bytes(self.data, start, stop)

    def error(self, cause: str) -> FileError:
        return FileError(f"{self.name}: {cause}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this file's name to the errors of code that does not know it."""
        try:
            yield
        except FileError as error:
            self.check_unchanged()  # which would be the real cause
            if str(error).startswith(f"{self.name}: "):
                raise
            raise self.error(str(error)) from error


def _content(file: BinaryIO, name: str, size: int) -> bytes | mmap.mmap:
    if size >= _MAP_FROM_BYTES:
        with suppress(OSError, ValueError):  # some network and FUSE file systems cannot map
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            _last_mapped.appendleft((name, len(data)))
            trail.note("mapped", list(_last_mapped))
            return data
    try:
        return file.read()
    except MemoryError:
        raise FileError(f"{name}: there is not enough memory to read it") from None


def _attributes(status: os.stat_result) -> tuple[int, ...]:
    return status.st_mode, status.st_nlink, status.st_uid, status.st_gid


def _is_fresh(status: os.stat_result) -> bool:
    """Whether a write could still get the same time stamp as the last. A memory card's clock ticks every 2 s."""
    tick = 2.0 if status.st_mtime_ns % 10_000_000 == 0 else 0.02
    return abs(time.time() - status.st_mtime) < tick
