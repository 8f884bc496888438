"""The same jobs on a Dask cluster whose workers see the same files under the same paths."""

import asyncio
import logging
import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from filmic_cli.base.errors import FilmicError, UsageError
from filmic_cli.base.version import VERSION
from filmic_cli.batch.executor import Failure, Results, Value, Work, attempt
from filmic_cli.batch.inputs import STREAM
from filmic_cli.batch.job import Job
from filmic_cli.batch.work import Bundle

_CONNECT_SECONDS = 5
_CHECK_SECONDS = 2
_MOST_SUBMITTED = 4096
_LOGGERS = ("distributed", "distributed.client", "tornado.application")  # they print tracebacks


class Cluster:
    """Dask itself moves the jobs of a lost worker to the others."""

    def __init__(self, address: str, limit: int | None, notify: Callable[[str], None]) -> None:
        self._client = _connect(address)
        self._address, self._notify = address, notify
        self._limit = limit or _MOST_SUBMITTED
        self._said_idle = False

    def run(self, work: Work[Value], jobs: Mapping[int, Bundle]) -> Results[Value]:
        waiting = iter(jobs)
        submitted: dict[Any, int] = {}
        finished: SimpleQueue[Any] = SimpleQueue()
        while True:
            for key in islice(waiting, self._limit - len(submitted)):
                self._check_connection()
                future = self._client.submit(_on_worker, VERSION, work, _absolute(jobs[key]), pure=False)
                future.add_done_callback(finished.put)
                submitted[future] = key
            if not submitted:
                return
            try:
                future = finished.get(timeout=_CHECK_SECONDS)
            except Empty:
                self._check_connection()
                self._check_workers()
                continue
            key = submitted.pop(future)
            yield key, self._result(future, jobs[key])

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=1)

    def _result(self, future: Any, job: Bundle) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return Failure(f"{job.input.path}: every worker that tried to convert it died", crashed=True)
        except Exception as error:
            self._check_connection()
            cause = " ".join(str(error).split())[:200]
            raise FilmicError(
                f"{self._address}: the cluster cannot run filmic ({cause});"
                f" the scheduler and every worker need filmic {VERSION}"
            ) from error

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise FilmicError(f"{self._address}: the scheduler has gone; the same command resumes the run")

    def _check_workers(self) -> None:
        with suppress(OSError):
            if not self._said_idle and not self._client.nthreads():
                self._said_idle = True
                self._notify(f"{self._address}: the cluster has no workers; waiting for one")


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError as error:
        raise UsageError(
            '--scheduler needs the extra "cluster": in the clone, run pip install ".[cluster]"'
        ) from error

    async def greet() -> None:
        """A `Client` would wait for ever on a port that speaks something else, such as the dashboard's."""
        security = distributed.Security().get_connection_args("client")
        async with distributed.rpc(address, connection_args=security) as scheduler:
            await scheduler.identity()

    for name in _LOGGERS:
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        asyncio.run(asyncio.wait_for(greet(), _CONNECT_SECONDS))
        with warnings.catch_warnings(action="ignore"):  # a table of every version that differs
            return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Dask has no one type for a bad address
        cause = error if isinstance(error, ValueError | TypeError) else "none answers there"
        raise UsageError(f"{address}: cannot reach a Dask scheduler: {cause}") from error


def _absolute(bundle: Bundle) -> Bundle:
    """A worker's current folder is not ours."""
    return Bundle(tuple(map(_located, bundle.jobs)))


def _located(job: Job) -> Job:
    here = os.getcwd()
    path = job.input.path if job.input.path == STREAM else os.path.join(here, job.input.path)
    return replace(job, input=replace(job.input, path=path), output=os.path.join(here, job.output))


def _on_worker(version: str, work: Work[Value], job: Bundle) -> Value | Failure:
    if version != VERSION:
        raise RuntimeError(f"a worker has filmic {VERSION}")
    return attempt(work, job, 1)  # Dask runs one job for each of a worker's threads
