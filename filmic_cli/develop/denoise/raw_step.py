"""Noise reduction for a raw file, and how much of it the picture needs.

It is cleaned before the demosaic, while its noise is still independent from site to site, reaches below black, and
has not been raised by the correction of the lens's shading.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from filmic_cli.develop.denoise import faults, greens
from filmic_cli.develop.denoise.noise import Noise, Sample
from filmic_cli.develop.denoise.sites import Sites
from filmic_cli.develop.denoise.step import LIGHTEST, cleaned, recorded
from filmic_cli.develop.draft import Draft
from filmic_cli.develop.sections.detail import Detail

_CLEAN, _NOISY = 35.0, 16.0  # signal over noise, between which the automatic strength rises to 1
_HIDDEN = 45.0  # the same in a reduced output, from which nobody would see the difference
_TINTING = 0.008  # the noise at black, over the midtones
_MIDTONES = (0.004, 0.1)  # of white: how dark and how bright they are taken to be, at most


def apply(draft: Draft, detail: Detail) -> Draft:
    sites, stated = Sites.of_sensor(draft), draft.sensor.noise
    sample, strength = Sample(sites), detail.denoise
    if detail.noise != "auto":
        noise = Noise(*detail.noise)
    else:
        noise = sample.noise(stated) if strength or detail.sharpen else Noise(0.0, 0.0)
    if strength == "auto":
        strength = _automatic(noise, sample, draft.work.shrinks, minds_tint=detail.repair)
    smooths = strength > LIGHTEST and any(noise)
    if smooths and detail.repair and (finer := _restored(draft, sample)) is not draft:
        draft, sites = finer, Sites.of_sensor(finer)
        sample = Sample(sites)
        if detail.noise == "auto" and any(again := sample.noise(stated)):
            noise = again
    draft = recorded(draft, detail, noise, strength).recording("detail.repair", detail.repair)
    if strength:
        search = partial(faults.mended, sites, noise, draft.work, with_defects=detail.repair)
        sites = replace(sites, samples=draft.work.once(("mended", draft.origin), search))
    if detail.repair:
        sites = replace(sites, samples=greens.evened(sites, sample, noise))
    if not smooths:
        return replace(draft, samples=sites.samples)
    smoothed = cleaned(sites, noise, strength, draft.work.threads)
    return replace(draft, samples=draft.work.reused(("denoised", draft.origin), smoothed))


def _restored(draft: Draft, sample: Sample) -> Draft:
    from filmic_cli.develop.denoise.shadows import restored  # a clean picture need not wait for the import

    return restored(draft, sample)


def _automatic(noise: Noise, sample: Sample, shrinks: float, minds_tint: bool) -> float:
    """By how much noise the output would show in its midtones, which the meter will bring to grey.

    A demosaic spreads colour noise over about two pixels, so only shrinking further than that hides it.
    A size that needs the work at all gets the same strength as any other, so that several sizes can share it.
    No size hides the tint of shadows whose noise the demosaic cuts off at black.
    """
    levels = np.sort(sample.levels)
    midtone = float(np.clip(levels[2 * len(levels) // 3] if len(levels) else 1, *_MIDTONES))
    clarity = midtone / math.sqrt(noise.variance(midtone) + 1e-20)
    is_tinted = minds_tint and math.sqrt(noise.read) > _TINTING * midtone
    if clarity * shrinks / 2 > _HIDDEN and not is_tinted:
        return LIGHTEST
    return round(min(max(math.log(_CLEAN / clarity) / math.log(_CLEAN / _NOISY), LIGHTEST), 1.0), 2)
