"""Whether an output shows a source whose file has changed since: in its stars, its clock or its picture."""

import io
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from filmic_cli import pipeline
from filmic_cli.base.errors import PresetError
from filmic_cli.base.parallel import spans
from filmic_cli.base.picture import Picture, unit_floats
from filmic_cli.batch.job import Job
from filmic_cli.batch.reruns import Undecided
from filmic_cli.formats import reading
from filmic_cli.formats.containers.embedded import read_recipe
from filmic_cli.formats.containers.fingerprint import fingerprint
from filmic_cli.formats.metadata.summaries import Summary, summary
from filmic_cli.formats.output import Recipe
from filmic_cli.formats.source import Source
from filmic_cli.preset.load import embedded

# A later release may round differently, which lossy compression spreads. Both are in codes of 8 bits.
_BLOCK = 16
_MOST_SHIFT, _MOST_SCATTER = 1.5, 3.0


class Difference(NamedTuple):
    sign: str
    """What shows it."""
    field: str
    """Of a template, which keeps the two apart."""


def has_same_picture(job: Job, recipe: Recipe, source: Source) -> bool:
    """Whether the source's picture data are those that the output was made from. Raises Undecided."""
    if recipe.photograph_digest:
        return recipe.photograph_digest == fingerprint(source.data)
    if job.renders_the_same is None:
        raise Undecided(f"{job.output}: was made before {source.name} was changed")
    return job.renders_the_same


def other_photograph(job: Job, output: Source, recipe: Recipe, source: Source) -> Difference | None:
    """What shows that the output is not of this source, if anything does. Raises Undecided."""
    from filmic_cli.batch.summaries import summaries

    old = summary(Source(output.name, output.data))  # with no path, since a sidecar there may be the input's
    new = summaries([job.input])[0]
    if old.camera and new.camera and old.camera != new.camera:
        return Difference(f"taken with {old.camera}", "{camera}")
    if old.serial and new.serial and old.serial != new.serial:
        return Difference(f"taken with body {old.serial}", "{serial}")
    moment = _other_moment(old, new)
    if not old.taken and new.taken and recipe.photograph_digest and _is_raw(source):
        # The output's metadata was left out, but nobody edits the sensor data of a camera's file.
        moment = Difference(
            "with other sensor data", "{date:%Y-%m-%d_%H%M%S}" + "_{serial}" * bool(new.serial)
        )
    return None if moment is None or has_same_picture(job, recipe, source) else moment


def renders_the_same(source: Source, output: Source, threads: int) -> bool:
    """Whether the output's own recipe still makes its picture of this source."""
    with suppress(PresetError):
        pipeline.convert(source, stream := io.BytesIO(), embedded(output), threads=threads)
        fresh = Source(output.name, stream.getvalue())
        old, new = read_recipe(output), read_recipe(fresh)
        if old and new and old.picture_digest == new.picture_digest:
            return True
        one, other = reading.read(output), reading.read(fresh)
        return isinstance(one, Picture) and isinstance(other, Picture) and _look_alike(one, other)
    return False


def _other_moment(old: Summary, new: Summary) -> Difference | None:
    if not (old.taken and new.taken):
        return None
    if old.taken != new.taken:
        field = "{date}" if old.taken.date() != new.taken.date() else "{date:%Y-%m-%d_%H%M%S}"
        return Difference(f"taken {old.taken}", field)
    if old.fraction and new.fraction and old.fraction != new.fraction:
        return Difference(f"taken {old.taken}.{old.fraction}", "{date:%H%M%S%f}")
    return None


def _is_raw(source: Source) -> bool:
    return source.name.lower().endswith(tuple(reading.RAW_EXTENSIONS))


def _look_alike(one: Picture, other: Picture) -> bool:
    if one.samples.shape != other.samples.shape:
        return False
    starts = np.arange(0, max(one.width - _BLOCK, 0) + 1, _BLOCK)
    widths = np.diff(starts, append=one.width)[:, None]
    for rows in spans(one.height, _BLOCK):
        rows = slice(max(rows.stop - _BLOCK, 0), rows.stop)
        apart = 255 * (unit_floats(one.samples[rows]) - unit_floats(other.samples[rows]))
        shift, scatter = (np.add.reduceat(each.mean(0), starts) / widths for each in (apart, np.abs(apart)))
        if np.abs(shift).max() > _MOST_SHIFT or scatter.max() > _MOST_SCATTER:
            return False
    return True
