"""Take planned jobs to their outcomes."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Literal, Protocol

from filmic_cli.base.atomic import sweep
from filmic_cli.base.errors import cause_of
from filmic_cli.base.machine import cores
from filmic_cli.batch.executor import Executor, Failure, Results, Value, attempt
from filmic_cli.batch.inputs import STREAM, Input, named
from filmic_cli.batch.job import Job, Outcome, Replace, Rules, Variant
from filmic_cli.batch.plan import plan
from filmic_cli.batch.reruns import Skipped, Undecided
from filmic_cli.batch.reruns.verdict import checked
from filmic_cli.batch.target import Target, is_device, usual_name
from filmic_cli.batch.work import Bundle, Step, compare, convert, for_each, opened
from filmic_cli.pipeline import Result
from filmic_cli.preset.layers import with_settings
from filmic_cli.preset.schema import Preset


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
    """Closes the executor if it is interrupted.

    Existing outputs are judged here, so that a rerun with no work starts no worker.
    """

    def report(index: int, result: Result | Skipped | Failure | None) -> None:
        outcome = _outcome(pending.pop(index, jobs[index]), result)
        observer.report(index, outcome if dry_run else _with_times(jobs[index], outcome))

    def check(index: int) -> None:
        if isinstance(verdict := attempt(_checked, pending[index], 1), Job):
            pending[index] = verdict
        elif verdict is None:
            undecided[index] = pending[index]
        else:
            report(index, verdict)

    pending, undecided = dict(enumerate(jobs)), dict[int, Job]()
    with _swept([] if dry_run else jobs):
        try:
            if sequence:
                from filmic_cli.batch.metering import meter
                from filmic_cli.batch.sequences import as_sequence

                measured = partial(_stage, "measuring", meter, executor=executor, observer=observer)
                pending, unreadable = as_sequence(pending, sequence, measured)
                for index, failure in unreadable.items():
                    report(index, failure)
            observer.begin("checking", len(pending))
            for index in list(pending):
                check(index)
                observer.advance()
            for index, is_same in _stage("comparing", compare, dict(undecided), executor, observer):
                if isinstance(is_same, Failure):
                    report(index, is_same)
                else:
                    pending[index] = replace(pending[index], renders_the_same=is_same)
                    check(index)
            if dry_run:
                for index in list(pending):
                    report(index, None)
            for index, result in _stage("converting", convert, dict(pending), executor, observer):
                report(index, result)
        except BaseException:
            executor.close()  # before the sweep, which passes over the files of live workers
            raise


def convert_file(
    path: str | os.PathLike[str] | Input,
    output: str | os.PathLike[str] | None,
    preset: Preset,
    allowed: Replace = Replace.NONE,
    *,
    sidecars: bool = True,
) -> Outcome:
    """One file by the rules of a batch, in the caller's thread. Raises FilmicError instead of failing.

    An extension in `output` sets the format.
    """
    target = Target(None if output is None else usual_name(os.fspath(output)))
    implied = target.implied(preset.output.format)
    variant = Variant(with_settings(preset, implied), implied)
    entry = path if isinstance(path, Input) else named(os.fspath(path))
    (job,) = plan([entry], target, [variant], Rules(allowed, sidecars))
    with _swept([job]):
        verdict = _checked(job) or checked(
            replace(job, renders_the_same=compare(opened(job), None, job, cores()))
        )
        if isinstance(verdict, Skipped):
            return _outcome(job, verdict)
        return _outcome(verdict, convert(opened(job), None, verdict, cores()))


def _checked(job: Job, _threads: int = 1) -> Job | Skipped | None:
    """None if that takes a rendering."""
    try:
        return checked(job)
    except Undecided:
        return None


def _stage(
    name: str, step: Step[Value], jobs: Mapping[int, Job], executor: Executor, observer: Observer
) -> Results[Value]:
    """An input whose process died gets a second try, alone: its neighbours may have taken the memory."""
    observer.begin(name, len(jobs))
    work = partial(for_each, step)
    members = [list(indices) for _, indices in groupby(jobs, key=lambda index: jobs[index].input.path)]
    bundles = {number: Bundle(tuple(jobs[index] for index in each)) for number, each in enumerate(members)}
    crashed = []

    def unbundled(number: int, values: list[Value | Failure] | Failure) -> Results[Value]:
        for place, index in enumerate(members[number]):
            observer.advance()
            yield index, values if isinstance(values, Failure) else values[place]

    for number, values in executor.run(work, bundles):
        if isinstance(values, Failure) and values.crashed:
            crashed.append(number)
        else:
            yield from unbundled(number, values)
    for number in crashed:
        for _, values in executor.run(work, {number: bundles[number]}):
            yield from unbundled(number, values)


def _outcome(job: Job, result: Result | Skipped | Failure | None) -> Outcome:
    """None stands for a dry run's result."""
    path, output = job.input.path, None if job.input.fault else job.output
    status: Literal["written", "skipped"] = "written"
    notes, adjustments = job.notes, dict(job.sidecar.values)
    if isinstance(result, Failure):
        return Outcome(
            path, output, "failed", error=result.message, sidecar=job.sidecar.path, adjustments=adjustments
        )
    if isinstance(result, Skipped):
        status, notes, adjustments, result = "skipped", job.sidecar.notes, result.adjustments, result.result
    grey, white, black = (result.grey, result.white, result.black) if result else (None, None, None)
    warnings = notes + (result.warnings if result else ())
    return Outcome(path, output, status, grey, white, black, warnings, None, job.sidecar.path, adjustments)


def _with_times(job: Job, outcome: Outcome) -> Outcome:
    """A skipped output gets its source's time too, in case the run that wrote it ended before it could."""
    if job.rules.keep_times and not outcome.error and job.input.data is None and not is_device(job.output):
        try:
            status = os.stat(job.input.path)
            os.utime(job.output, ns=(status.st_atime_ns, status.st_mtime_ns))
        except OSError as error:
            warning = f"the output could not be given its time: {cause_of(error)}"
            return replace(outcome, warnings=(*outcome.warnings, warning))
    return outcome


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
