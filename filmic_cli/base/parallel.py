"""Work on parts of one image in threads. NumPy, the codecs and the C kernel all release the GIL."""

import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_own = threading.local()


def spans(length: int, step: int) -> list[slice]:
    """Consecutive slices of at most `step` that cover `length`."""
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def even_spans(length: int, usual: int) -> list[slice]:
    """Like `spans`, but all of about one length, so that a window which has only grown by a margin stays whole."""
    return spans(length, -(-length // max(round(length / usual), 1)))


def thread_map(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> list[Result]:
    """`[work(item) for item in items]` on `threads` threads, the caller's among them.

    Called for one thread from within another map, it is helped by those of that map's threads that have nothing
    left to do. An error or Ctrl-C stops the others after their current item. This is not a `ThreadPoolExecutor`
    because importing one takes 10 ms, which is 3 % of converting a 24 MP raw file.
    """
    batch = _Batch(work, list(enumerate(items))[::-1])
    helpers = min(threads, len(batch.todo)) - 1
    if helpers > 0:
        _Crew(batch).run(helpers)
    elif crew := getattr(_own, "crew", None):
        crew.share(batch)
    else:
        return [work(item) for _, item in reversed(batch.todo)]
    if batch.errors:
        raise batch.errors[0]
    return [batch.results[index] for index in range(len(batch.results))]


class _Batch:
    """The items of one map, the last first."""

    def __init__(self, work: Callable[[Any], Any], todo: list[tuple[int, Any]]) -> None:
        self.work, self.todo, self.running = work, todo, 0
        self.results: dict[int, Any] = {}
        self.errors: list[BaseException] = []


class _Crew:
    """The threads of one map."""

    def __init__(self, batch: _Batch) -> None:
        self._batches, self._changed = [batch], threading.Condition()

    def run(self, helpers: int) -> None:
        def serve() -> None:
            before, _own.crew = getattr(_own, "crew", None), self
            try:
                self._finish(self._batches)
            finally:
                _own.crew = before

        threads = [threading.Thread(target=serve, daemon=True) for _ in range(helpers)]
        for thread in threads:
            thread.start()
        serve()
        for thread in threads:
            thread.join()

    def share(self, batch: _Batch) -> None:
        with self._changed:
            self._batches.append(batch)
            self._changed.notify_all()
        try:
            self._finish([batch])
        finally:
            with self._changed:
                self._batches.remove(batch)

    def _finish(self, batches: list[_Batch]) -> None:
        """Works on the first of these that has items left, until the very first is done."""
        while True:
            with self._changed:
                while not (batch := next((each for each in batches if each.todo and not each.errors), None)):
                    if not batches[0].running:
                        return
                    self._changed.wait()
                index, item = batch.todo.pop()
                batch.running += 1
            try:
                batch.results[index] = batch.work(item)
            except BaseException as error:
                batch.errors.append(error)
            with self._changed:
                batch.running -= 1
                self._changed.notify_all()


def when_needed(work: Callable[[], Result]) -> Callable[[], Result]:
    """`work` is done by the first thread that calls the result, and the others wait for it."""
    lock, once = threading.Lock(), cache(work)

    def result() -> Result:
        with lock:
            return once()

    return result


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
