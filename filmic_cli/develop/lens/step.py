"""Correct the lens: brighten the corners, and move the pixels. raw_step.py has what comes before the demosaic."""

from dataclasses import replace

import numpy as np

from filmic_cli.base.arrays import Array, Float32
from filmic_cli.base.raster import Computed
from filmic_cli.develop import framing
from filmic_cli.develop.draft import Draft
from filmic_cli.develop.lens import optics
from filmic_cli.develop.lens.optics import STILL, Bend, Box
from filmic_cli.develop.lens.plan import ABSURD, LATERAL_COLOR, planned
from filmic_cli.develop.mosaic import Mosaic
from filmic_cli.develop.sections.lens import Lens, Terms

_TRANSMISSION = (1 / 64, 4)  # the least and the most light that vignetting can be thought to leave
_ALWAYS_LIT = 0.75  # of the radius. Further out, a lens that relies on software may leave the frame black.


def is_bayer(draft: Draft) -> bool:
    return bool(
        draft.raw and draft.raw.is_plain and Mosaic.of(draft.raw, draft.samples, draft.gains).is_bayer
    )


def apply(draft: Draft, lens: Lens) -> Draft:
    if lens.profile == "off":
        return draft.recording(LATERAL_COLOR, "off") if lens.lateral_color == "auto" else draft
    full = framing.full_frame(draft)
    draft, plan = planned(draft, lens, full)
    if plan.vignetting:
        draft = _brightened(draft, plan.vignetting, lens.vignetting_limit, plan.picture, full)
    own = plan.own if is_bayer(draft) else plan.fringes + plan.own
    bend = optics.fitted(optics.chained(own), plan.picture, plan.available) if own else None
    if plan.added:
        both = optics.fitted(optics.chained(own + plan.added), plan.picture, plan.available)
        if both is None:
            draft = draft.warning(
                "lens.distortion and lens.lateral_color were not applied: their numbers fit no real lens"
            )
        bend = both or bend
    return _warped(draft, bend, full) if bend and optics.furthest(bend, plan.picture) > STILL else draft


def _brightened(draft: Draft, terms: Terms, limit: str | float, picture: Box, full: tuple[int, int]) -> Draft:
    """As floats, since corners may pass white. `limit` is in EV."""
    least, most = _TRANSMISSION
    floor, reach = (0, 1) if isinstance(limit, str) else (2**-limit, _ALWAYS_LIT)
    squares = np.linspace(0, 1, 65)
    profile = optics.series((1, *terms), squares)
    if not least < profile[squares <= reach**2].min() <= profile.max() < most:
        return draft.warning(f"lens.vignetting was not applied: {ABSURD}")
    down, across = (
        np.square(((np.arange(now) + 0.5) * whole / now - 0.5 - middle) / picture.radius, dtype=np.float32)
        for now, whole, middle in zip(
            draft.samples.shape, full, (picture.middle.imag, picture.middle.real), strict=False
        )
    )

    def compute(rows: slice, columns: slice) -> Float32:
        rgb = draft.linear(rows, columns)
        transmission = optics.series((1, *terms), np.minimum(down[rows, None] + across[columns], 1))
        np.maximum(transmission, floor, out=transmission)
        for channel in range(3):
            rgb[..., channel] /= transmission
        return rgb

    samples = Computed(draft.samples.shape, np.dtype(np.float32), compute)
    return replace(draft, samples=samples, to_linear=None, premultiplied=False)


def _warped(draft: Draft, bend: Bend, full: tuple[int, int]) -> Draft:
    from filmic_cli.develop import resample

    def stretched(places: Array, x: float, y: float) -> Array:
        return np.asarray((places.real + 0.5) * x - 0.5 + 1j * ((places.imag + 0.5) * y - 0.5))

    def origins(places: Array) -> Array:
        x, y = full[1] / draft.width, full[0] / draft.height
        return (
            bend(places[None])
            if x == y == 1
            else stretched(bend(stretched(places[None], x, y)), 1 / x, 1 / y)
        )

    return resample.moved(draft, origins, (draft.height, draft.width))
