"""Work on parts of one image in threads. NumPy, the codecs and the C kernel all release the GIL."""

import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def spans(length: int, step: int) -> list[slice]:
    """Consecutive slices of at most `step` that cover `length`."""
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def even_spans(length: int, usual: int) -> list[slice]:
    """Like `spans`, but all of about one length, so that a window which has only grown by a margin stays whole."""
    return spans(length, -(-length // max(round(length / usual), 1)))


def thread_map(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> list[Result]:
    """`[work(item) for item in items]` on `threads` threads, the caller's among them.

    An error or Ctrl-C stops the others after their current item. This is not a `ThreadPoolExecutor`
    because importing one takes 10 ms, which is 3 % of converting a 24 MP raw file.
    """
    todo = list(enumerate(items))[::-1]
    results: dict[int, Result] = {}
    errors: list[BaseException] = []

    def drain() -> None:
        while not errors:
            try:
                index, item = todo.pop()
            except IndexError:
                return
            try:
                results[index] = work(item)
            except BaseException as error:
                errors.append(error)

    helpers = [threading.Thread(target=drain, daemon=True) for _ in range(min(threads, len(todo)) - 1)]
    for helper in helpers:
        helper.start()
    drain()
    for helper in helpers:
        helper.join()
    if errors:
        raise errors[0]
    return [results[index] for index in range(len(results))]


def meanwhile(work: Callable[[], Result], threads: int) -> Callable[[], Result]:
    """Start `work` on a spare thread, if there is one. Calling the result waits for it."""
    if threads < 2:
        return work
    results: list[Result] = []

    def attempt() -> None:
        with suppress(Exception):  # the caller's own try will raise it
            results.append(work())

    helper = threading.Thread(target=attempt, daemon=True)
    helper.start()

    def finished() -> Result:
        helper.join()
        return results[0] if results else work()

    return finished
