"""Where jobs run. An executor never lets one job's trouble reach another."""

import threading
from collections.abc import Callable, Generator, Mapping
from typing import Any, Protocol, TypeVar

from filmic_cli.base import trail
from filmic_cli.base.errors import FileError, FilmicError, cause_of
from filmic_cli.base.record import record
from filmic_cli.batch.inputs import Input


class Task(Protocol):
    """A job, as an executor sees it: anything that can be pickled and reads one input."""

    @property
    def input(self) -> Input: ...


Value = TypeVar("Value")
Work = Callable[[Any, int], Value]
"""Takes a job and a number of threads. It is defined at the top of a module, so that it can be pickled."""


@record
class Failure:
    message: str
    """One line that names the file."""
    crashed: bool = False
    """The process died, which need not have been this job's fault."""


Results = Generator[tuple[int, Value | Failure], None, None]
"""Each job's key and what came of it, as it finishes. Closing it abandons the rest."""


class Executor(Protocol):
    def run(self, work: Work[Value], jobs: Mapping[int, Any]) -> Results[Value]:
        """Each job is a `Task` of the kind that `work` takes."""

    def close(self) -> None:
        """Stop at once, whatever is still running."""


def jobs_in(task: Task) -> list[Any]:
    """Those that make an output: the task itself, each of its `jobs`, or none."""
    return [job for job in getattr(task, "jobs", [task]) if hasattr(job, "output")]


def outputs_of(task: Task) -> list[str]:
    return [job.output for job in jobs_in(task)]


def attempt(work: Work[Value], job: Task, threads: int) -> Value | Failure:
    """Whatever goes wrong becomes one line. Only a closed pipe is passed on, since it ends the whole run."""
    name = job.input.path
    try:
        return work(job, threads)
    except BrokenPipeError:
        raise
    except FileError as error:
        return Failure(str(error))
    except FilmicError as error:
        return Failure(f"{name}: {error}")
    except MemoryError:
        return Failure(f"{name}: there is not enough memory to convert it")
    except OSError as error:
        return Failure(f"{name}: cannot write {' or '.join(outputs_of(job))}: {cause_of(error)}")
    except Exception as error:
        detail = " ".join(str(error).split())
        return Failure(f"{name}: unexpected {type(error).__name__} in filmic: {detail}")


@record
class InProcess:
    """One job at a time, on all the threads, with no process to start."""

    threads: int

    def run(self, work: Work[Value], jobs: Mapping[int, Task]) -> Results[Value]:
        for key, job in jobs.items():
            trail.note("job", (job.input.path, outputs_of(job)))
            value = _interruptibly(work, job, self.threads)
            trail.note("job", None)
            yield key, value

    def close(self) -> None:
        """A thread cannot be stopped; it ends with the process."""


def _interruptibly(work: Work[Value], job: Task, threads: int) -> Value | Failure:
    """Python sees Ctrl-C only on the main thread, and not while that is inside a codec."""
    ended: list[Value | Failure | BaseException] = []

    def call() -> None:
        try:
            ended.append(attempt(work, job, threads))
        except BaseException as error:
            ended.append(error)

    thread = threading.Thread(target=call, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.2)  # on Windows, a wait with no limit is deaf to Ctrl-C
    if isinstance(value := ended[0], BaseException):
        raise value
    return value
