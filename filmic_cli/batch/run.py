"""Take planned jobs to their outcomes."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Literal, Protocol

from filmic_cli.base.atomic import sweep
from filmic_cli.base.machine import cores
from filmic_cli.batch.executor import Executor, Failure, Results, Value, Work, attempt
from filmic_cli.batch.inputs import STREAM, named, natural_order
from filmic_cli.batch.job import Job, Outcome, Replace, already_done, convert, meter
from filmic_cli.batch.plan import plan
from filmic_cli.batch.target import Target
from filmic_cli.pipeline import Result
from filmic_cli.preset.layers import with_settings
from filmic_cli.preset.schema import Preset
from filmic_cli.tune import sequence

SEQUENCES = {"lock": sequence.lock, "smooth": sequence.smooth}


class Observer(Protocol):
    def begin(self, stage: str, total: int) -> None: ...

    def advance(self) -> None: ...

    def report(self, index: int, outcome: Outcome) -> None:
        """Called once for each job, in any order."""


def run(
    jobs: Sequence[Job],
    executor: Executor,
    observer: Observer,
    *,
    sequence: str | None = None,
    dry_run: bool = False,
) -> None:
    """Closes the executor. Existing outputs are judged here, so that a rerun with no work starts no worker."""
    pending = dict(enumerate(jobs))
    with _swept([] if dry_run else jobs):
        try:
            if sequence:
                pending = _as_sequence(pending, sequence, executor, observer)
            pending = _not_done(pending, observer)
            if dry_run:
                for index, job in pending.items():
                    observer.report(index, Outcome(job.input.path, job.output, "written"))
                return
            for index, result in _stage("converting", convert, pending, executor, observer):
                observer.report(index, _outcome(pending[index], "written", result))
        finally:
            executor.close()


def convert_file(
    path: str | os.PathLike[str],
    output: str | os.PathLike[str] | None,
    preset: Preset,
    replace: Replace = Replace.NONE,
) -> Outcome:
    """One file by the rules of a batch, in the caller's thread. Raises FilmicError instead of failing.

    An extension in `output` sets the format.
    """
    target = Target(None if output is None else os.fspath(output))
    preset = with_settings(preset, target.implied(preset.output.format))
    (job,) = plan([named(os.fspath(path))], target, preset, replace)
    with _swept([job]):
        if done := already_done(job):
            return _outcome(job, "skipped", done)
        return _outcome(job, "written", convert(job, cores()))


def _as_sequence(
    jobs: Mapping[int, Job], kind: str, executor: Executor, observer: Observer
) -> dict[int, Job]:
    """The jobs whose frames can be read, each with its levels."""
    frames = {}
    for index, frame in _stage("measuring", meter, jobs, executor, observer):
        if isinstance(frame, Failure):
            observer.report(index, _outcome(jobs[index], "failed", frame))
        else:
            frames[index] = frame
    order = sorted(frames, key=lambda index: natural_order(jobs[index].input.path))
    levels = SEQUENCES[kind]([frames[index] for index in order])
    return {index: replace(jobs[index], imposed=chosen) for index, chosen in zip(order, levels, strict=True)}


def _not_done(jobs: Mapping[int, Job], observer: Observer) -> dict[int, Job]:
    observer.begin("checking", len(jobs))
    pending = {}
    for index, job in jobs.items():
        if verdict := attempt(lambda job, _: already_done(job), job, 1):
            observer.report(index, _outcome(job, "skipped", verdict))
        else:
            pending[index] = job
        observer.advance()
    return pending


def _stage(
    name: str, work: Work[Value], jobs: Mapping[int, Job], executor: Executor, observer: Observer
) -> Results[Value]:
    """A job whose process died gets a second try, alone: its neighbours may have taken the memory."""
    observer.begin(name, len(jobs))
    crashed = []
    for index, value in executor.run(work, jobs):
        if isinstance(value, Failure) and value.crashed:
            crashed.append(index)
        else:
            observer.advance()
            yield index, value
    for index in crashed:
        yield from executor.run(work, {index: jobs[index]})
        observer.advance()


def _outcome(job: Job, status: Literal["written", "skipped", "failed"], result: Result | Failure) -> Outcome:
    if isinstance(result, Failure):
        return Outcome(
            job.input.path, None if job.input.fault else job.output, "failed", error=result.message
        )
    return Outcome(
        job.input.path, job.output, status, result.grey, result.white, result.black, result.warnings
    )


@contextmanager
def _swept(jobs: Sequence[Job]) -> Iterator[None]:
    """Clears away what a killed run left before this one, and what killed workers left during it."""
    folders = {os.path.dirname(job.destination) or os.curdir for job in jobs if job.output != STREAM}
    for folder in folders:
        sweep(folder)
    try:
        yield
    finally:
        for folder in folders:
            sweep(folder)
