"""Take planned jobs to their outcomes."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Protocol

from filmic_cli.base.atomic import sweep
from filmic_cli.base.errors import cause_of
from filmic_cli.base.machine import cores
from filmic_cli.batch.executor import Executor, Failure, Results, Value, attempt
from filmic_cli.batch.existing import Skipped, SourceChanged, already_done
from filmic_cli.batch.inputs import STREAM, named
from filmic_cli.batch.job import Job, Outcome, Replace, Rules, Variant
from filmic_cli.batch.plan import plan
from filmic_cli.batch.sequences import as_sequence
from filmic_cli.batch.target import Target, is_device, usual_name
from filmic_cli.batch.work import Bundle, Step, convert, for_each, meter, opened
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
    """Closes the executor. Existing outputs are judged here, so that a rerun with no work starts no worker."""

    def report(index: int, result: Result | Skipped | Failure) -> None:
        outcome = _outcome(pending.get(index, jobs[index]), result)
        observer.report(index, outcome if dry_run else _with_times(jobs[index], outcome))

    pending = dict(enumerate(jobs))
    with _swept([] if dry_run else jobs):
        try:
            if sequence:
                measured = partial(_stage, "measuring", meter, executor=executor, observer=observer)
                pending, unreadable = as_sequence(pending, sequence, measured)
                for index, failure in unreadable.items():
                    report(index, failure)
            observer.begin("checking", len(pending))
            for index in list(pending):
                if isinstance(verdict := attempt(_checked, pending[index], 1), Job):
                    pending[index] = verdict
                else:
                    del pending[index]
                    report(index, verdict)
                observer.advance()
            if dry_run:
                for index in [index for index, job in pending.items() if not job.doubt]:
                    observer.report(index, _outcome(pending.pop(index), None))
            for index, result in _stage("converting", convert, pending, executor, observer):
                report(index, result)
        finally:
            executor.close()


def convert_file(
    path: str | os.PathLike[str],
    output: str | os.PathLike[str] | None,
    preset: Preset,
    replace: Replace = Replace.NONE,
    *,
    sidecars: bool = True,
) -> Outcome:
    """One file by the rules of a batch, in the caller's thread. Raises FilmicError instead of failing.

    An extension in `output` sets the format.
    """
    target = Target(None if output is None else usual_name(os.fspath(output)))
    implied = target.implied(preset.output.format)
    variant = Variant(with_settings(preset, implied), implied)
    (job,) = plan([named(os.fspath(path))], target, [variant], Rules(replace, sidecars))
    with _swept([job]):
        verdict = _checked(job)
        result = convert(opened(job), None, verdict, cores()) if isinstance(verdict, Job) else verdict
        return _outcome(job, result)


def _checked(job: Job, _threads: int = 1) -> Job | Skipped:
    """The work that is left, if any."""
    try:
        return already_done(job) or job
    except SourceChanged as changed:
        return changed.trial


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
    planned = Outcome(
        job.input.path,
        None if job.input.fault else job.output,
        "written",
        warnings=job.notes,
        sidecar=job.sidecar.path,
        adjustments=dict(job.sidecar.values),
    )
    if isinstance(result, Failure):
        return replace(planned, status="failed", warnings=(), error=result.message)
    if isinstance(result, Skipped):
        planned = replace(planned, status="skipped", warnings=(), adjustments=result.adjustments)
        result = result.result
    if result is None:
        return planned
    warnings = planned.warnings + result.warnings
    return replace(planned, grey=result.grey, white=result.white, black=result.black, warnings=warnings)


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
