"""What a worker does: all the jobs of one input, from one decoding."""

import math
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import BinaryIO

from filmic_cli import pipeline
from filmic_cli.base.atomic import replacing
from filmic_cli.base.record import record
from filmic_cli.batch.executor import Failure, Value, attempt
from filmic_cli.batch.inputs import STREAM, Input
from filmic_cli.batch.job import Job, Replace
from filmic_cli.batch.reruns.verdict import checked
from filmic_cli.formats.source import Source
from filmic_cli.pipeline import Result, Shared

_USUAL_EDGE = 6000  # only to rank a percentage among other sizes

Step = Callable[[Source, Shared | None, Job, int], Value]


@record
class Bundle:
    """Jobs with the same input."""

    jobs: tuple[Job, ...]

    @property
    def input(self) -> Input:
        return self.jobs[0].input


def for_each(step: Step[Value], bundle: Bundle, threads: int) -> list[Value | Failure]:
    """The largest picture is made first, since the others can be made from it. One failure costs one job."""
    jobs = bundle.jobs
    work = partial(step, opened(jobs[0]), Shared() if len(jobs) > 1 else None)
    order = sorted(range(len(jobs)), key=lambda place: _edge(jobs[place]), reverse=True)
    values = {place: attempt(work, jobs[place], threads) for place in order}
    return [values[place] for place in range(len(jobs))]


def opened(job: Job) -> Source:
    return job.input.open(job.rules.max_pixels)


def convert(source: Source, shared: Shared | None, job: Job, threads: int) -> Result:
    def write(stream: BinaryIO, earlier: Source | None = None) -> Result:
        if job.is_relabelling and earlier:
            from filmic_cli.batch.reruns.relabel import relabel

            return relabel(source, job, earlier, stream)
        return pipeline.convert(
            source,
            stream,
            job.preset,
            imposed=job.imposed,
            steady=job.steady,
            threads=threads,
            shared=shared,
            earlier=earlier,
        )

    if job.output == STREAM:
        result = write(sys.stdout.buffer)
        sys.stdout.buffer.flush()
        return result
    with replacing(Path(job.output), if_taken=lambda: checked(job)) as stream:
        return write(stream, _earlier(job))


def compare(source: Source, _shared: Shared | None, job: Job, threads: int) -> bool:
    """Settles what a rerun left `Undecided`."""
    from filmic_cli.batch.reruns.photographs import renders_the_same

    return renders_the_same(source, Source.open(job.output), threads)


def _earlier(job: Job) -> Source | None:
    """The output that --update replaces. It is read whole, since Windows cannot replace a mapped file."""
    if job.rules.replace is Replace.STALE and os.path.isfile(job.output):
        return Source(job.output, Path(job.output).read_bytes())
    return None


def _edge(job: Job) -> float:
    size = job.preset.output.size
    if isinstance(size, int):
        return size
    if size in ("full", "100%"):
        return math.inf
    if size.endswith("-short"):
        return 1.5 * int(size.removesuffix("-short"))
    return float(size[:-1]) / 100 * _USUAL_EDGE if size.endswith("%") else max(map(int, size.split("x")))
