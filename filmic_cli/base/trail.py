"""Notes on what this process is doing, for the supervisor that must explain and tidy up if it crashes.

Where there is no supervisor, as under the Python API, they go nowhere.
"""

import _thread
import marshal
import os

_lock = _thread.allocate_lock()
_pipe: int | None = None


def send_to(pipe: int) -> None:
    global _pipe
    _pipe = pipe


def note(topic: str, value: object) -> None:
    """The last note on a topic stands. `value` is made of plain built-in types."""
    if _pipe is None:
        return
    message = marshal.dumps((topic, value))  # type: ignore[arg-type]
    with _lock:
        try:
            while message:
                message = message[os.write(_pipe, message) :]
        except OSError:
            return  # the supervisor is gone, and this process is about to follow


def follow(pipe: int) -> dict[str, object]:
    """The notes that stand once the other process has ended."""
    notes: dict[str, object] = {}
    with open(pipe, "rb") as stream:
        while True:
            try:
                topic, value = marshal.load(stream)
            except (EOFError, ValueError):
                return notes
            notes[topic] = value
