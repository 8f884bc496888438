"""An input file's bytes, and how the user wants them read."""

import io
import mmap
import os
import stat
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, Self

import xxhash

from filmic_cli.base.errors import FileError, cause_of

_MAP_FROM_BYTES = 1 << 20  # smaller files are quicker to read than to map
_DIGEST_BYTES = 1 << 24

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


@dataclass(frozen=True)
class ReadOptions:
    """What a reader is told."""

    space: str | None = None
    """A key of `SPACES` that overrides the file's own."""
    threads: int = 1


class Source:
    """The content of one input, mapped or in memory. `name` is for messages only."""

    def __init__(self, name: str, data: bytes | mmap.mmap, path: Path | None = None) -> None:
        self.name = name
        self.data = data
        self.path = path
        self.max_pixels: int | None = None
        """The user's own limit, below the one that always holds."""

    def check_unchanged(self) -> None:
        """Raise FileError if the file is no longer what was opened."""

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Self:
        name = os.fspath(path)
        try:
            with open(path, "rb") as file:
                status = os.fstat(file.fileno())
                if not stat.S_ISREG(status.st_mode):  # a pipe can be read only once
                    return cls(name, file.read())
                if status.st_size < _MAP_FROM_BYTES:
                    return cls(name, file.read(), Path(path))
                try:
                    return cls(name, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), Path(path))
                except OSError:  # some network and FUSE file systems cannot map
                    return cls(name, file.read(), Path(path))
        except OSError as error:
            raise FileError(f"{name}: {cause_of(error)}") from error

    def stream(self) -> BinaryIO:
        """A new seekable file object, for libraries that want one. The caller closes it."""
        if isinstance(self.data, mmap.mmap) and self.path is not None:
            return self.path.open("rb")
        return io.BytesIO(self.data)

    @cached_property
    def digest(self) -> str:
        return digest_of(self.stretches([slice(0, len(self.data))]))

    def stretches(self, parts: Iterable[slice]) -> Iterator[memoryview]:
        """These bytes, a few at a time to keep memory low. Raises ValueError if the file ends first."""
        from filmic_cli.base.memory import release_bytes  # late, so that this module loads without NumPy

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
            if str(error).startswith(f"{self.name}: "):
                raise
            raise self.error(str(error)) from error
