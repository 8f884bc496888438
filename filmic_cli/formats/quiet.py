"""Keep the codecs' own complaints off the terminal. What matters of them becomes a `FileError`."""

import io
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from functools import cache

_redirecting = threading.Lock()


@cache
def mute_codec_logs() -> None:
    """Python prints log records that have no handler. An application's own handlers still get them."""
    import logging  # slow to load, and raw files do without it

    for library in ("tifffile", "imagecodecs"):
        logging.getLogger(library).addHandler(logging.NullHandler())


class _MutedStderr:
    """Discards standard error while any thread is inside. LibRaw and OpenEXR print there from C."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._saved: int | None = None

    def __enter__(self) -> None:
        with self._lock, suppress(OSError):  # there may be no standard error
            self._inside += 1
            if self._inside == 1:
                self._saved = os.dup(2)
                with open(os.devnull, "wb") as nowhere:
                    os.dup2(nowhere.fileno(), 2)

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside and self._saved is not None:
                os.dup2(self._saved, 2)
                os.close(self._saved)
                self._saved = None


muted_stderr = _MutedStderr()


@contextmanager
def muted_streams() -> Iterator[None]:
    """For OpenEXR, whose binding also prints to `sys.stdout`."""
    with _redirecting, redirect_stdout(io.StringIO()), muted_stderr:
        yield
