"""Renew the metadata of an output whose picture is still right."""

from dataclasses import replace
from typing import BinaryIO

import numpy as np

from filmic_cli.batch.job import Job
from filmic_cli.batch.reruns.settings import recorded_levels
from filmic_cli.color.spaces import SPACES
from filmic_cli.formats import writing
from filmic_cli.formats.containers.embedded import container_of, read_recipe
from filmic_cli.formats.output import Output
from filmic_cli.formats.source import Source
from filmic_cli.pipeline import Result, labelled


def relabel(source: Source, job: Job, earlier: Source, stream: BinaryIO) -> Result:
    """New metadata round the compressed picture and the recipe, which stay exactly as they are."""
    container, recipe, wanted = container_of(earlier.data), read_recipe(earlier), job.preset.output
    if not (container and recipe and (levels := recorded_levels(recipe))):
        raise earlier.error("was changed while filmic was renewing it")
    width, height = container.size(earlier.data)
    blank = np.broadcast_to(np.uint8(0), (height, width, 3))
    recipe = replace(recipe, source_digest=source.digest)
    output = Output(blank, wanted.format, wanted.bits, SPACES[wanted.space], recipe=recipe)
    output, notices = labelled(output, source, job.preset, earlier)
    with earlier.blamed():
        writing.relabel(output, earlier.data, stream)
    source.check_unchanged()
    return Result(levels.grey, levels.white, levels.black, tuple(notices))
