"""One input and its output: skip it, refuse it or convert it."""

import os
import sys
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import lru_cache
from pathlib import Path
from typing import Literal

import tomli

from filmic_cli import pipeline
from filmic_cli.base.atomic import replacing
from filmic_cli.base.errors import FileError
from filmic_cli.batch.inputs import STREAM, Input
from filmic_cli.formats.metadata import Condition, condition, read_recipe
from filmic_cli.formats.output import Recipe
from filmic_cli.formats.source import Source
from filmic_cli.pipeline import Result
from filmic_cli.preset.recipe import format_of, settings_digest
from filmic_cli.preset.schema import Preset
from filmic_cli.tune import measure
from filmic_cli.tune.levels import Levels
from filmic_cli.tune.sequence import Shown

_METERING_SIZE = 1024  # a long edge that is ample for measuring, and lets a raw file skip demosaicing
_settings_digest = lru_cache(maxsize=1)(settings_digest)


class Replace(Enum):
    """Which existing outputs may be replaced."""

    NONE = auto()
    STALE = auto()
    """Those of filmic's own that are out of date."""
    ANY = auto()

    @staticmethod
    def allowed_by(*, overwrite: bool, update: bool) -> "Replace":
        return Replace.ANY if overwrite else Replace.STALE if update else Replace.NONE


@dataclass(frozen=True)
class Job:
    input: Input
    output: str
    preset: Preset
    replace: Replace = Replace.NONE
    imposed: Levels | None = None
    """The levels that a sequence chose for this frame."""
    output_is_preset: bool = False
    """Whether the file at `output` is the picture whose recipe was given with `-p`."""

    @property
    def destination(self) -> str:
        """The output, or what it is a link to."""
        return os.path.realpath(self.output) if os.path.islink(self.output) else self.output


@dataclass(frozen=True)
class Outcome:
    """What became of one input. The fields are those of `--json`."""

    input: str
    output: str | None
    status: Literal["written", "skipped", "failed"]
    grey: float | None = None
    white: float | None = None
    black: float | None = None
    warnings: tuple[str, ...] = ()
    error: str | None = None


def already_done(job: Job) -> Result | None:
    """The levels in the output's recipe if it is current, or None if it is to be written.

    Raises FileError if the input is known to be bad, or a file stands in the way. Decodes no pixels.
    """
    job.input.check()
    if job.output == STREAM:
        return None
    if not os.path.isfile(job.output):
        if os.path.isdir(job.output):
            raise FileError(f"{job.output}: is a folder, so the picture cannot be written under that name")
        return None
    if job.replace is Replace.ANY:
        return None
    existing = Source.open(job.output)
    recipe = read_recipe(existing)
    if recipe is None:
        raise _kept(job, "has no filmic recipe", "replaces only filmic's own outputs")
    state = condition(existing, recipe)
    if state is Condition.CHANGED:
        raise _kept(job, "was changed after filmic wrote it", "replaces only untouched outputs")
    if job.output_is_preset and recipe.source_digest != job.input.open().digest:
        raise _kept(
            job, f"is the preset, and was not made from {job.input.path}", "keeps a picture given with -p"
        )
    if recipe.settings_digest != _settings_digest(job.preset, job.imposed, format_of(recipe)):
        fault = "was made with other settings"
    elif recipe.source_digest != job.input.open().digest:
        fault = f"was not made from {job.input.path} as it is now"
    elif state is Condition.INTACT and (levels := _recorded_levels(recipe)):
        return levels
    else:
        fault = "is damaged or incomplete"
    if job.replace is Replace.STALE:
        return None
    raise FileError(f"{job.output}: already exists and {fault}; --update or --overwrite replaces it")


def convert(job: Job, threads: int) -> Result:
    source = job.input.open()
    if job.output == STREAM:
        result = pipeline.convert(source, sys.stdout.buffer, job.preset, imposed=job.imposed, threads=threads)
        sys.stdout.buffer.flush()
        return result
    with replacing(Path(job.output), if_taken=lambda: already_done(job)) as stream:
        return pipeline.convert(source, stream, job.preset, imposed=job.imposed, threads=threads)


def meter(job: Job, threads: int) -> Shown:
    """The first pass over a frame of a sequence."""
    small = replace(job.preset, output=replace(job.preset.output, size=_METERING_SIZE))
    return measure.as_frame(pipeline.developed(job.input.open(), small, threads), job.preset)


def _kept(job: Job, fault: str, rule: str) -> FileError:
    return FileError(
        f"{job.output}: already exists and {fault}; only --overwrite replaces it (--update {rule})"
    )


def _recorded_levels(recipe: Recipe) -> Result | None:
    """Parses one table only: the whole preset would take a third of a rerun's time."""
    try:
        scene = tomli.loads(recipe.preset.partition("\n[scene]\n")[2].partition("\n[")[0])
        return Result(float(scene["grey"]), float(scene["white"]), float(scene["black"]), ())
    except (ValueError, LookupError, TypeError):
        return None
