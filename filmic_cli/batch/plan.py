"""One job for each input, once it is certain that no job can harm another's files."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache

from filmic_cli.base.errors import FileError, UsageError
from filmic_cli.batch.inputs import STREAM, Input, folded
from filmic_cli.batch.job import Job, Replace, already_done
from filmic_cli.batch.target import Target, name_fields
from filmic_cli.formats.source import identity
from filmic_cli.preset.schema import Preset


class Collisions(UsageError):
    """Outputs would land on each other or on inputs. The message is the first of `faults`."""

    def __init__(self, faults: Sequence[str]) -> None:
        super().__init__(faults[0])
        self.faults = faults


def plan(
    inputs: Sequence[Input], target: Target, preset: Preset, replace: Replace, preset_file: str | None = None
) -> list[Job]:
    """Touches no file. Raises UsageError if the outputs cannot all be written."""
    if target.is_single and len(inputs) > 1:
        where = "standard output" if target.text == STREAM else target.text
        raise UsageError(
            f"{len(inputs)} inputs cannot all go to {where}; give -o a folder, or a template with {{stem}}"
        )
    reference = identity(preset_file) if preset_file else None
    jobs = []
    for entry in inputs:
        output = target.path_for(entry, preset)
        is_preset = reference is not None and identity(os.path.realpath(output)) == reference
        jobs.append(Job(entry, output, preset, replace, output_is_preset=is_preset))
    if faults := list(_collisions(jobs)):
        jobs = _without_finished_outputs(jobs)
        faults = list(_collisions(jobs))
    if faults:
        raise Collisions(faults)
    return jobs


def _collisions(jobs: Sequence[Job]) -> Iterator[str]:
    inputs = {job.input.identity: job.input for job in jobs if job.input.identity}
    real_folder = cache(os.path.realpath)
    taken: dict[str, Job] = {}
    for job in jobs:
        if job.input.fault or job.output == STREAM:
            continue
        folder, name = os.path.split(job.destination)
        real = os.path.join(real_folder(folder), name)
        if victim := inputs.get(identity(real)):
            alias = "" if victim.path == job.output else f" ({victim.path})"
            yield f"{job.output}: is an input{alias}, and an input is never overwritten; choose another -o"
        elif (first := taken.setdefault(folded(real), job)) is not job:
            alias = "" if first.output == job.output else f" (or {job.output}, which can be the same file)"
            yield (
                f"{first.input.path} and {job.input.path} would both be written to {first.output}{alias};"
                f" {_way_apart(first.input.path, job.input.path)}"
            )


def _way_apart(first: str, second: str) -> str:
    one, other = name_fields(first), name_fields(second)
    for field, example in (("name", "out/{name}"), ("parent", "out/{parent}/{stem}")):
        if folded(one[field]) != folded(other[field]):
            return f"put {{{field}}} in -o, as in -o '{example}', or rename one"
    return "rename one, or give them different outputs"


def _without_finished_outputs(jobs: Sequence[Job]) -> list[Job]:
    """When `filmic *.jpg` is run again, the shell names the first run's outputs too. They are not inputs."""
    inputs = {job.input.identity for job in jobs}
    finished = set()
    for job in jobs:
        output = identity(job.output)
        with suppress(FileError):
            if output and output in inputs and output != job.input.identity and already_done(job):
                finished.add(output)
    return [job for job in jobs if job.input.identity not in finished]
