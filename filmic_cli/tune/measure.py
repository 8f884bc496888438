"""The measuring step: a picture and a preset in, levels and the local exposure mask out."""

import math
from collections.abc import Mapping
from dataclasses import field, replace
from functools import partial

import numpy as np

from filmic_cli.base.picture import Picture
from filmic_cli.base.record import record
from filmic_cli.preset.schema import Preset
from filmic_cli.preset.sections.scene import WHOLE
from filmic_cli.render.local import ExposureMask
from filmic_cli.tune.anchor import Exposure
from filmic_cli.tune.levels import Levels, choose_grey, choose_levels, read_meter, weigh, with_given
from filmic_cli.tune.local.mask import Masks, automatic_strength, exposed, masks, resolved, settled
from filmic_cli.tune.sample import Sample
from filmic_cli.tune.subject import on_black


@record
class Measurement:
    levels: Levels
    mask: ExposureMask | None = None
    finished: bool = False
    """The picture already has its contrast, and the preset leaves it to auto-tune to notice."""
    notes: tuple[str, ...] = ()
    resolved: Mapping[str, object] = field(default_factory=dict)
    """What else `"auto"` came to, by dotted key."""


def measure(picture: Picture, preset: Preset, imposed: Levels | None = None) -> Measurement:
    """`imposed` levels, from a sequence, take the place of the picture's own."""
    picture = picture.metered
    scene, sample = preset.scene, Sample.of(picture, preset)
    mask_at = masks(sample, preset)
    levels = imposed or own_levels(picture, preset, sample, mask_at)[0]
    own_black = scene.black != "auto" or scene.dynamic_range != "off" or scene.method == "picker"
    finished = picture.display_referred and not own_black
    notes = _if_black(picture, preset, sample, levels.grey)
    return Measurement(levels, mask_at(levels.grey, levels.local), finished, notes, resolved(preset, levels))


def own_levels(
    picture: Picture, preset: Preset, sample: Sample, mask_at: Masks
) -> tuple[Levels, Exposure | None]:
    scene = preset.scene
    if not scene.automatic:
        return nominal(preset).levels, None
    reading = read_meter(picture, sample, preset)
    weighed = weigh(picture, reading, scene)
    grey = choose_grey(picture, reading, scene, weighed)
    if reading is None:
        return choose_levels(picture, reading, preset, grey, weighed), weighed
    subject = on_black(picture, sample, scene, grey)
    if scene.grey == "auto":
        grey = Levels(subject.grey(grey)).tidied().grey
    plain = choose_levels(picture, subject.seen_in(reading), preset, grey, weighed)
    need = automatic_strength(picture, preset, sample, grey)
    # The curve sees the picture after local exposure, so the levels are measured again there.
    for _ in range(8):
        if (mask := mask_at(grey, need)) is None:
            return plain, weighed
        expose = partial(exposed, picture, preset, grey, mask)
        reading = read_meter(picture, sample, preset, expose) or reading
        error = reading.average - math.log2(grey)
        if scene.grey != "auto" or scene.region == WHOLE or abs(error) < 0.02:
            break
        grey = Levels(grey * 2 ** (1.4 * error)).tidied().grey  # the mask undoes up to half of any step
    after = choose_levels(picture, subject.seen_in(reading), preset, grey, weighed, mask)
    return settled(preset, plain, replace(after, local=need)), weighed


def _if_black(picture: Picture, preset: Preset, sample: Sample, grey: float) -> tuple[str, ...]:
    """A black result is rarely what was meant."""
    if sample.brightest.max() <= 0:
        return ("no light was found in the picture",)
    visible = sample.brightest > grey / 2**preset.exposure / 8
    if np.count_nonzero(visible) > np.count_nonzero(sample.counted) / 50:
        return ()
    if preset.scene.grey == "auto":
        if on_black(picture, sample, preset.scene, grey / 2**preset.exposure).certainty > 0.5:
            return ()
        advice = "; if the file holds linear data, set input.space=linear-srgb" * picture.display_referred
    else:
        advice = f'; for {grey:g} %, write "{grey:g}%"' * (1 <= grey <= 100)
    return (f"the picture comes out almost black{advice}",)


def nominal(preset: Preset) -> Measurement:
    """What "auto" stands for when there is no picture to look at."""
    exposure, grey = preset.exposure, Levels.grey if preset.scene.grey == "auto" else preset.scene.grey
    usual = Levels(grey, max(Levels.white + 0.8 * exposure, 1.0), min(Levels.black + 0.5 * exposure, -1.0))
    return Measurement(with_given(usual, preset.scene), resolved=resolved(preset, usual))
