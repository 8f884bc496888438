"""Worker processes on this machine, as many at once as its cores and its memory allow.

`ProcessPoolExecutor` will not do: one crash breaks the whole pool, and its workers outlive a killed parent.
Each worker here is a fresh interpreter, never a fork, that takes pickled jobs on its standard input.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from queue import Empty, SimpleQueue
from typing import IO, Any, NoReturn

from filmic_cli.base.atomic import discard_unfinished
from filmic_cli.base.errors import cause_of_death, is_bus_error
from filmic_cli.base.machine import available_memory, cores
from filmic_cli.batch.executor import Failure, Results, Task, Value, Work, attempt
from filmic_cli.batch.memory import memory_needed

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_THREAD_POOLS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS")
_LARGE_PAGES, _LARGE_FILE_BYTES = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}, 8 << 20
"""LibRaw takes fresh memory for every file, and large pages are quicker to get. For small files they only add to it."""


class Workers:
    """Workers are started as jobs need them, and one that dies is replaced."""

    def __init__(self, limit: int) -> None:
        self._cores = limit
        self._workers: list[_Worker] = []
        self._replies: SimpleQueue[tuple[_Worker, Any]] = SimpleQueue()

    def run(self, work: Work[Value], jobs: Mapping[int, Task]) -> Results[Value]:
        waiting = deque(jobs)
        busy: dict[_Worker, int] = {}
        while waiting or busy:
            while waiting and self._has_room(jobs[waiting[0]], [jobs[key] for key in busy.values()]):
                key = waiting.popleft()
                try:
                    idle = next((each for each in self._workers if each not in busy), None)
                    worker = idle or self._start(jobs[key])
                except OSError as error:
                    yield (
                        key,
                        Failure(f"{jobs[key].input.path}: cannot start a worker: {error}", crashed=True),
                    )
                    continue
                worker.send((work, jobs[key], self._threads(jobs[key], len(waiting), len(jobs))))
                busy[worker] = key
            try:
                worker, reply = self._replies.get(timeout=0.2)  # on Windows, a longer wait delays Ctrl-C
            except Empty:
                continue
            if reply is None:
                self._workers.remove(worker)
                code = worker.stop()
                if worker not in busy:
                    continue
                message = f"{jobs[busy[worker]].input.path}: {cause_of_death(code)}"
                reply = Failure(message, crashed=not is_bus_error(code))
            yield busy.pop(worker), reply

    def close(self) -> None:
        while self._workers:
            self._workers.pop().stop()

    @cached_property
    def _memory(self) -> int:
        """Before the first job. A rerun with nothing to do never asks."""
        return available_memory()

    def _start(self, first: Task) -> "_Worker":
        tuning = _LARGE_PAGES if first.input.size >= _LARGE_FILE_BYTES else {}
        self._workers.append(_Worker(self._replies, tuning))
        return self._workers[-1]

    def _has_room(self, job: Task, running: list[Task]) -> bool:
        fits = sum(map(memory_needed, [job, *running])) <= self._memory
        return not running or (fits and len(running) < self._cores)

    def _threads(self, job: Task, later: int, total: int) -> int:
        """Cores that memory leaves without a worker, or that the last round leaves idle, go to threads.

        The last jobs do not end together, so each gets a second thread for a core that comes free, unless the user
        has left some of the machine's cores to others.
        """
        at_once = max(1, min(self._cores, self._memory // memory_needed(job)))
        last_round = total % at_once
        share = self._cores // (last_round if later < last_round else at_once)
        return max(share, 2) if later < at_once and self._cores >= cores() > 1 else share


class _Worker:
    """Puts itself and each reply on the queue, and at last itself and None."""

    def __init__(self, replies: SimpleQueue[tuple["_Worker", Any]], tuning: dict[str, str]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=tuning | os.environ | dict.fromkeys(_THREAD_POOLS, "1"),
        )
        assert self._process.stdin and self._process.stdout
        self._requests = self._process.stdin
        threading.Thread(target=self._listen, args=(self._process.stdout, replies), daemon=True).start()

    def send(self, request: object) -> None:
        with suppress(OSError):  # it has died, and the listener will say so
            pickle.dump(request, self._requests)
            self._requests.flush()

    def stop(self) -> int:
        self._process.kill()
        with suppress(OSError):
            self._requests.close()
        return self._process.wait()

    def _listen(self, stream: IO[bytes], replies: SimpleQueue[tuple["_Worker", Any]]) -> None:
        with suppress(Exception), stream:  # a reply that is cut short can raise anything
            while True:
                replies.put((self, pickle.load(stream)))
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)  # for its own exit code
        replies.put((self, None))


def serve() -> NoReturn:
    """A worker's whole life. It ends when its standard input does, as it does if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing a library prints can be taken for a reply
    requests: SimpleQueue[tuple[Work[object], Task, int]] = SimpleQueue()

    def listen() -> NoReturn:
        try:
            gc.disable()  # the first request loads the modules, which the collector would scan again and again
            first = pickle.load(sys.stdin.buffer)
            gc.freeze()
            gc.enable()
            requests.put(first)
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            discard_unfinished()
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(attempt(*requests.get()), replies)
        replies.flush()
