"""What a worker does for the first pass of `--sequence`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from filmic_cli import pipeline
from filmic_cli.base.picture import Shot
from filmic_cli.batch.job import Job
from filmic_cli.formats.source import Source
from filmic_cli.pipeline import Shared
from filmic_cli.tune.sequence import Shown, as_frame

_METERING_SIZE = 1024  # a long edge that is ample for measuring, and lets a raw file skip demosaicing


class Metered(NamedTuple):
    """What the first pass over a sequence finds in a frame."""

    shown: Shown
    resolved: Mapping[str, Any]
    """What `"auto"` came to in its development."""
    shot: Shot | None


def meter(source: Source, shared: Shared | None, job: Job, threads: int) -> Metered:
    small = replace(job.preset, output=replace(job.preset.output, size=_METERING_SIZE))
    picture = pipeline.developed(source, small, threads, shared)
    return Metered(as_frame(picture, job.preset), picture.resolved, picture.shot)
