"""Before the demosaic: choose which of a raw file's own corrections to make, and remove fringes from its mosaic."""

from dataclasses import replace

from filmic_cli.develop.draft import Draft
from filmic_cli.develop.lens import makers, optics, shading
from filmic_cli.develop.lens.optics import STILL
from filmic_cli.develop.lens.plan import ABSURD, LATERAL_COLOR, planned
from filmic_cli.develop.lens.step import is_bayer
from filmic_cli.develop.sections.lens import Lens


def choose(draft: Draft, lens: Lens) -> Draft:
    """Leaves the sensor with only the corrections that are to be made. `highlights` undoes its shading."""
    sensor = draft.sensor
    stored = sensor.lens
    if not lens.maker_data or lens.profile == "off":
        stored = replace(stored, distortion=None, fringes=None, light=None)
    if lens.profile in ("shading", "off"):
        stored, sensor = replace(stored, distortion=None, fringes=None), replace(sensor, warps=())
    stored, absurd = makers.usable(stored)
    gains = shading.undoing(stored.light, sensor) if stored.light else sensor.shading
    draft = replace(draft, raw=replace(sensor, lens=stored, shading=None if lens.profile == "off" else gains))
    return draft.warning(*(f"the camera's {name} correction was not applied: {ABSURD}" for name in absurd))


def remove_fringes(draft: Draft, lens: Lens) -> Draft:
    """Measures lateral colour if nothing gives it, and removes it from a Bayer mosaic."""
    sensor = draft.sensor
    if lens.profile == "off" or not sensor.is_plain or sensor.channels != 3:
        return draft
    plan = planned(draft, lens, sensor.frame)[1]
    if lens.lateral_color == "auto" and lens.profile != "shading" and not plan.has_fringes:
        from filmic_cli.develop.lens import lateral

        if terms := draft.work.once(("fringes", sensor.white), lambda: lateral.measured(sensor)):
            draft = draft.recording(LATERAL_COLOR, terms)
            plan = planned(draft, lens, sensor.frame)[1]
    bend = optics.chained(plan.fringes)
    if not is_bayer(draft) or optics.furthest(bend, plan.picture) <= STILL * draft.work.shrinks:
        return draft
    from filmic_cli.develop.lens.realign import realigned

    # What later steps keep for other outputs is now only for those with the same corrections.
    work = draft.work
    work = work if work.cache is None else replace(work, cache=work.cache.setdefault(lens, {}))
    return replace(draft, samples=realigned(draft.samples, sensor, bend), work=work)
