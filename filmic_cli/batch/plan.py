"""One job for each input and variant, once it is certain that no job can harm another's files."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from filmic_cli.base.errors import FileError, UsageError
from filmic_cli.batch.collisions import Collisions, collisions
from filmic_cli.batch.inputs import STREAM, Input, folded
from filmic_cli.batch.job import Job, Replace, Rules, Variant
from filmic_cli.batch.reruns import Skipped
from filmic_cli.batch.reruns.verdict import checked
from filmic_cli.batch.target import Target
from filmic_cli.formats.metadata.summaries import Summary
from filmic_cli.formats.source import identity
from filmic_cli.preset.sidecar import Sidecar

_NO_SIDECAR = Sidecar()


def plan(
    inputs: Sequence[Input],
    target: Target,
    variants: Sequence[Variant],
    rules: Rules,
    warn: Callable[[str], None] = lambda _: None,
    left_out: Sequence[Input] = (),
) -> list[Job]:
    """Changes no file. Raises UsageError if the outputs cannot all be written, or one would replace any input."""
    if target.is_single and len(inputs) > 1:
        where = "standard output" if target.text == STREAM else target.text
        raise UsageError(
            f"{len(inputs)} inputs cannot all go to {where}; give -o a folder, or a template with {{stem}}"
        )
    jobs = jobs_for(inputs, target, variants, rules)
    if any(collisions(jobs, target, left_out)):
        jobs = without_idle(jobs, warn)
        if faults := list(dict.fromkeys(fault for _, fault in collisions(jobs, target, left_out))):
            raise Collisions(faults)
    return jobs


def jobs_for(inputs: Sequence[Input], target: Target, variants: Sequence[Variant], rules: Rules) -> list[Job]:
    """With no regard to each other."""
    references = {identity(variant.file) for variant in variants if variant.file} - {None}
    return [
        replace(job, output_is_preset=True)
        if references and identity(os.path.realpath(job.output)) in references
        else job
        for entry, facts in zip(inputs, _facts(inputs, target), strict=True)
        for job in _jobs_of(entry, facts, target, variants, rules)
    ]


def without_idle(jobs: Sequence[Job], warn: Callable[[str], None]) -> list[Job]:
    """Without those that collide only because a shell pattern or a camera adds files that nobody meant."""
    return _without_second_shots(_without_finished_outputs(jobs), warn)


def _jobs_of(
    entry: Input, facts: Summary, target: Target, variants: Sequence[Variant], rules: Rules
) -> Iterator[Job]:
    facts, notes = _dated(entry, facts, target)
    sidecar, fault = _NO_SIDECAR, None
    try:
        sidecar = Sidecar.beside(entry.path) if rules.sidecars and entry.data is None else sidecar
    except FileError as error:
        fault = str(error)
    for variant in variants:
        job = Job(entry, "", variant.preset, rules, variant, sidecar, fault, (*notes, *sidecar.notes))
        yield replace(job := _adjusted(job), output=target.path_for(job, facts))


def _adjusted(job: Job) -> Job:
    if not job.sidecar.values:
        return job
    try:
        adjusted = job.adjusted(job.sidecar)
    except FileError as error:
        return replace(job, sidecar=_NO_SIDECAR, fault=str(error))
    idle = sorted(job.sidecar.values.keys() - adjusted.sidecar.values.keys() - job.variant.typed.keys())
    why = f"in its sidecar has no effect, because the curve is {adjusted.preset.family}"
    return replace(adjusted, notes=(*job.notes, *(f"{key} {why}" for key in idle)))


def _facts(inputs: Sequence[Input], target: Target) -> list[Summary]:
    """What the template needs from each file."""
    if not target.needs_facts:
        return [Summary()] * len(inputs)
    from filmic_cli.batch.summaries import summaries

    return summaries(inputs)


def _dated(entry: Input, facts: Summary, target: Target) -> tuple[Summary, tuple[str, ...]]:
    """With the file's own date if the template needs one, and a warning."""
    with suppress(OSError, ValueError, OverflowError):  # an unreadable file fails in its turn
        if "date" in target.fields and not facts.taken and entry.data is None:
            changed = datetime.fromtimestamp(os.stat(entry.path).st_mtime)
            note = "it does not say when it was taken, so {date} is when the file was last changed"
            return facts._replace(taken=changed), (note,)
    return facts, ()


def _without_finished_outputs(jobs: Sequence[Job]) -> list[Job]:
    """When `filmic *.jpg` is run again, the shell names the first run's outputs too. They are not inputs."""
    inputs = {job.input.identity for job in jobs}
    finished = set()
    for job in jobs:
        output = identity(job.output)
        if output and output in inputs and output != job.input.identity and _has_made_its_output(job):
            finished.add(output)
    return [job for job in jobs if job.input.identity not in finished]


def _has_made_its_output(job: Job) -> bool:
    """With these very settings, or with no other difference than a sidecar makes."""
    with suppress(FileError):
        if job.rules.replace is not Replace.ANY:
            return isinstance(checked(replace(job, rules=replace(job.rules, replace=Replace.NONE))), Skipped)
    return False


def _without_second_shots(jobs: Sequence[Job], warn: Callable[[str], None]) -> list[Job]:
    """Olympus saves one plain frame of a high-resolution shot as an .ORI. It gives way to the .ORF's output."""
    planned = {(folded(job.input.path), folded(job.output)) for job in jobs}
    dropped = dict.fromkeys(
        job.input.path
        for job in jobs
        if (name := folded(job.input.path)).endswith(".ori")
        and (f"{name[:-4]}.orf", folded(job.output)) in planned
    )
    if dropped:
        more = f" (and {len(dropped) - 1} more like it)" * (len(dropped) > 1)
        warn(
            f"{next(iter(dropped))}{more}: left out in favour of its .ORF; with {{name}} in -o, both are converted"
        )
    return [job for job in jobs if job.input.path not in dropped]
