"""Noise reduction for a picture that is not raw, and what raw_step.py shares with it."""

from dataclasses import replace

from filmic_cli.base.raster import Computed
from filmic_cli.develop.denoise.noise import Noise, Sample
from filmic_cli.develop.denoise.sites import Sites
from filmic_cli.develop.draft import Draft
from filmic_cli.develop.sections.detail import Detail

LIGHTEST = 0.1
"""The strength up to which only hot pixels are removed."""


def apply(draft: Draft, detail: Detail) -> Draft:
    if draft.raw:
        return draft
    sites = Sites.of_picture(draft)
    strength = 0.0 if detail.denoise == "auto" else detail.denoise
    if detail.noise != "auto":
        noise = Noise(*detail.noise)
    else:
        noise = Sample(sites).noise() if strength or detail.sharpen not in ("auto", 0) else Noise(0.0, 0.0)
    draft = recorded(draft, detail, noise, strength)
    if strength <= LIGHTEST or not any(noise):
        return draft
    smoothed = cleaned(sites, noise, strength, draft.work.threads)
    samples = draft.work.reused(("denoised", noise, strength), smoothed)
    return replace(draft, samples=samples, to_linear=None, premultiplied=False)


def cleaned(sites: Sites, noise: Noise, strength: float, threads: int) -> Computed:
    from filmic_cli.develop.denoise.smoothing import smoothed  # a clean picture need not wait for the import

    return smoothed(sites, noise, strength, threads)


def recorded(draft: Draft, detail: Detail, noise: Noise, strength: float) -> Draft:
    if strength > LIGHTEST and detail.noise == (0, 0):  # as in the recipe of an untreated picture
        draft = draft.warning('no noise was reduced, because detail.noise is [0, 0]; set it to "auto"')
    return draft.recording("detail.noise", tuple(noise)).recording("detail.denoise", strength)
