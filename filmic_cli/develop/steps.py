"""The steps of development, in order. Most only describe their result, which is then computed band by band."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

from filmic_cli.base.memory import keep_temporaries
from filmic_cli.base.picture import Picture
from filmic_cli.base.raster import Computed, held
from filmic_cli.base.record import record
from filmic_cli.base.sensor import Sensor
from filmic_cli.develop import framing, gain_table, resize, sharpen
from filmic_cli.develop.denoise import step as denoise
from filmic_cli.develop.draft import Draft
from filmic_cli.develop.lens import step as lens
from filmic_cli.develop.settings import Settings
from filmic_cli.develop.work import Work
from filmic_cli.native import native


@record
class Step:
    apply: Callable[..., Draft]
    """Takes a draft, and its section if it has one. Returns the draft itself when it has nothing to do."""
    section: str | None = None
    """A field of `Settings`."""
    raw_only: bool = False
    fine: bool = False
    """It changes only fine detail, so the meter does without it. Any other step after the demosaic also runs on
    the meter's small stand-in, and must not depend on the picture's size."""


def _keep_for_meter(draft: Draft) -> Draft:
    """Without a glance, the meter develops these pixels too. Only the C demosaic is quicker twice than held."""
    is_denoised = cast(float, draft.resolved["detail.denoise"]) > denoise.LIGHTEST
    is_quick = native() is not None and draft.samples.dtype.kind == "u" and not is_denoised
    if draft.work.meter == "glance" or (draft.work.meter == "grid" and is_quick):
        return draft
    return replace(draft, samples=held(draft.samples, draft.work.threads))


def from_sensor() -> tuple[Step, ...]:
    """The steps from a raw file's counts to RGB. Other files need not wait for their imports."""
    from filmic_cli.develop import channels
    from filmic_cli.develop.balance import step as balance
    from filmic_cli.develop.demosaic import step as demosaic
    from filmic_cli.develop.denoise import raw_step as raw_denoise
    from filmic_cli.develop.highlights import step as highlights
    from filmic_cli.develop.lens import raw_step as raw_lens
    from filmic_cli.develop.levels import step as levels

    return (
        Step(levels.apply, "input"),
        Step(raw_lens.choose, "lens"),
        Step(balance.apply, "input"),
        Step(raw_denoise.apply, "detail"),
        Step(raw_lens.remove_fringes, "lens"),
        Step(demosaic.apply, "input"),
        Step(highlights.apply, "input"),
        Step(channels.apply),
        Step(_keep_for_meter),
    )


STEPS = (
    Step(denoise.apply, "detail", fine=True),
    Step(lens.apply, "lens"),
    Step(gain_table.apply, "input", raw_only=True),
    Step(framing.apply, "frame"),
    Step(resize.apply, "size", fine=True),
    Step(sharpen.apply, "detail", fine=True),
)


def develop(stored: Picture | Sensor, settings: Settings, work: Work = Work()) -> Picture:  # noqa: B008
    """Upright scene light, at the size that will be written."""
    keep_temporaries()
    draft = replace(Draft.of(stored), work=_planned(work, stored, settings))
    for step in (*from_sensor(), *STEPS) if draft.raw else STEPS:
        if draft.raw or not step.raw_only:
            draft = _advance(draft, step, [getattr(settings, step.section)] if step.section else [])
    metered = draft.metered
    if not (draft.raw and isinstance(metered.samples, Computed)):
        return draft
    if work.meter == "glance" and draft.stand_in:  # in one go, which is quicker than row by row
        return replace(draft, stand_in=metered.held())
    return replace(draft, stand_in=replace(metered, samples=replace(metered.samples, threads=work.threads)))


def _planned(work: Work, stored: Picture | Sensor, settings: Settings) -> Work:
    """With what the early steps must know of the later ones."""
    if work.cache is not None:  # presets that differ only in brightness share their slow results
        work = replace(work, cache=work.cache.setdefault(replace(settings.input, exposure=0.0), {}))
    if not isinstance(stored, Sensor):
        return work
    framed = framing.shape_of(stored, settings.frame)
    final = resize.target(settings.size, *framed)
    is_named = (
        isinstance(settings.size, str) or settings.frame.aspect != "off" or settings.frame.corners != "off"
    )
    return replace(
        work,
        framed_pixels=math.prod(framed),
        shrinks=max(framed) / max(final),
        exact_shape=final if is_named else None,
    )


def _advance(draft: Draft, step: Step, section: list[Any]) -> Draft:
    after = step.apply(draft, *section)
    if after is draft:
        return draft
    if step.fine:
        return replace(after, stand_in=draft.metered)
    if draft.stand_in and isinstance(after.stand_in, Draft):
        return replace(after, stand_in=step.apply(after.stand_in, *section))
    return after
