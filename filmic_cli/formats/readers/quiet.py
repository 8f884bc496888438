"""Keep the codecs' own complaints off the terminal. What matters of them becomes a `FileError`."""

import io
import logging
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

_DISCARD = logging.NullHandler()
_redirecting = threading.Lock()


def mute_codec_logs() -> None:
    """Python prints log records that have no handler. An application's own handlers still get them."""
    for library in ("tifffile", "imagecodecs"):
        logging.getLogger(library).addHandler(_DISCARD)


@contextmanager
def muted_streams() -> Iterator[None]:
    """For OpenEXR, which prints to `sys.stdout` from its binding and to descriptor 2 from C."""
    with _redirecting, redirect_stdout(io.StringIO()), ExitStack() as undo:
        with suppress(OSError):  # a service may have no standard error
            saved = os.dup(2)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 2)
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), 2)
        yield
