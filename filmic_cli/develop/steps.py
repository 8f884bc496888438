"""The steps of development, in order. Most only describe their result, which is then computed band by band."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

from filmic_cli.base.picture import Picture
from filmic_cli.base.raster import Computed, held
from filmic_cli.base.record import record
from filmic_cli.base.sensor import Sensor
from filmic_cli.develop import (
    balance,
    channels,
    demosaic,
    denoise,
    framing,
    gain_table,
    highlights,
    lens,
    levels,
    resize,
    sharpen,
)
from filmic_cli.develop.draft import Draft
from filmic_cli.develop.settings import Settings
from filmic_cli.native import native


@record
class Step:
    apply: Callable[[Draft, Settings], Draft]
    """Returns the draft itself when it has nothing to do."""
    raw_only: bool = False
    fine: bool = False
    """It changes only fine detail, so the meter does without it. Any other step after the demosaic also runs on
    the meter's small stand-in, and must not depend on the picture's size."""


def _hold(draft: Draft, settings: Settings) -> Draft:
    """Without a glance, the meter develops these pixels too. Only the C demosaic is quicker twice than held."""
    is_denoised = cast(float, draft.resolved["detail.denoise"]) > denoise.LIGHTEST
    is_quick = native() is not None and draft.samples.dtype.kind == "u" and not is_denoised
    if settings.meter == "glance" or (settings.meter == "grid" and is_quick):
        return draft
    return replace(draft, samples=held(draft.samples, settings.threads))


STEPS = (
    Step(levels.apply, raw_only=True),
    Step(balance.apply, raw_only=True),
    Step(denoise.before_demosaic, raw_only=True),
    Step(demosaic.apply, raw_only=True),
    Step(highlights.apply, raw_only=True),
    Step(channels.apply, raw_only=True),
    Step(_hold, raw_only=True),
    Step(denoise.after_demosaic, fine=True),
    Step(lens.apply),
    Step(gain_table.apply, raw_only=True),
    Step(framing.apply),
    Step(resize.apply, fine=True),
    Step(sharpen.apply, fine=True),
)


def develop(stored: Picture | Sensor, settings: Settings) -> Picture:
    """Upright scene light, at the size that will be written."""
    draft = Draft.of(stored)
    for step in STEPS:
        if draft.raw or not step.raw_only:
            draft = _advance(draft, step, settings)
    metered = draft.metered
    if not (draft.raw and isinstance(metered.samples, Computed)):
        return draft
    if settings.meter == "glance" and draft.stand_in:  # in one go, which is quicker than row by row
        return replace(draft, stand_in=metered.held())
    return replace(
        draft, stand_in=replace(metered, samples=replace(metered.samples, threads=settings.threads))
    )


def _advance(draft: Draft, step: Step, settings: Settings) -> Draft:
    after = step.apply(draft, settings)
    if after is draft:
        return draft
    if step.fine:
        return replace(after, stand_in=draft.metered)
    if isinstance(draft.stand_in, Draft):
        return replace(after, stand_in=step.apply(draft.stand_in, settings))
    return after
