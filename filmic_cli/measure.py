"""The measuring step: a picture and a preset in, levels and the local exposure mask out."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from filmic_cli import autotune
from filmic_cli.autotune import Levels
from filmic_cli.base.arrays import Float32
from filmic_cli.base.picture import Picture
from filmic_cli.preset.schema import Preset
from filmic_cli.render.local import ExposureMask, solve_mask
from filmic_cli.sample import WHOLE, Sample
from filmic_cli.sequence import Shown

_CONTRAST_REGAINED = 0.55  # at full local strength: the range that the mask saves is spent on texture


@dataclass(frozen=True)
class Measurement:
    levels: Levels
    mask: ExposureMask | None = None
    finished: bool = False
    """The picture already has its contrast, and the preset leaves it to auto-tune to notice."""


def measure(picture: Picture, preset: Preset, imposed: Levels | None = None) -> Measurement:
    """`imposed` levels, from a sequence, take the place of the picture's own."""
    scene = preset.scene
    finished = picture.display_referred and scene.black == "auto"
    levels = imposed or (None if scene.automatic else nominal(preset).levels)
    if levels:
        mask = _mask(Sample.of(picture), preset, levels.grey) if preset.local.strength else None
        return Measurement(levels, mask, finished)

    sample = Sample.of(picture)
    reading = autotune.read_meter(picture, sample, scene)
    grey = autotune.choose_grey(picture, reading, scene)
    mask = _mask(sample, preset, grey) if preset.local.strength else None
    levels = autotune.choose_levels(picture, reading, scene, grey, preset.input.exposure)
    if mask:  # the curve sees the picture after local exposure, so white and black are measured there
        reading = autotune.read_meter(picture, sample, scene, partial(exposed, picture, preset, grey, mask))
        firmer = levels.midtone_contrast * (1 + _CONTRAST_REGAINED * preset.local.strength)
        levels = autotune.choose_levels(picture, reading, scene, grey, preset.input.exposure)
        levels = replace(levels, midtone_contrast=firmer)
    return Measurement(levels, mask, finished)


def nominal(preset: Preset) -> Measurement:
    """What "auto" stands for when there is no picture to look at."""
    exposure, grey = preset.input.exposure, Levels.grey if preset.scene.grey == "auto" else preset.scene.grey
    usual = Levels(grey, max(Levels.white + 0.8 * exposure, 1.0), min(Levels.black + 0.5 * exposure, -1.0))
    return Measurement(autotune.with_given(usual, preset.scene))


def as_frame(picture: Picture, preset: Preset) -> Shown:
    """What a sequence needs to know of one of its frames."""
    scene = preset.scene
    reading = autotune.read_meter(picture, Sample.of(picture), scene)
    anchored = (
        (picture.shot or picture.display_referred) and scene.method == "robust" and scene.region == WHOLE
    )
    levels = measure(picture, preset).levels
    return Shown(levels, reading.average if reading else None, scene.grey == "auto" and not anchored)


def relative(sample: Sample, preset: Preset, grey: float) -> Float32:
    """Luminance over scene grey, as the curve would get it without local exposure."""
    return np.clip(sample.luminance * (2**preset.input.exposure / grey), 0, 1e30).astype(np.float32)


def exposed(picture: Picture, preset: Preset, grey: float, mask: ExposureMask, sample: Sample) -> Sample:
    """The sample after local exposure."""
    placed = mask.for_size(picture.height, picture.width)
    return sample.scaled(placed.gains(relative(sample, preset, grey), sample.rows, sample.columns))


def _mask(sample: Sample, preset: Preset, grey: float) -> ExposureMask:
    local = preset.local
    return solve_mask(relative(sample, preset, grey), local.strength, local.radius, 2**preset.input.exposure)
