"""Crop the picture and turn it upright, and the preset's `frame` section."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from filmic_cli.base.params import Number, Several, Spelling, Words, param
from filmic_cli.base.raster import cropped, turned
from filmic_cli.develop.draft import Draft

if TYPE_CHECKING:
    from filmic_cli.develop.settings import Settings

_SIDE = r"(?=[\d.]*[1-9])\d{1,5}(?:\.\d{1,5})?"


@dataclass(frozen=True)
class Framing:
    crop: str | tuple[float, float, float, float] = param(
        "camera",
        Words("camera", "full", "basic"),
        Several(4, Number(0, 1, ratio=True), "x,y,width,height as fractions"),
        help="The part of the upright picture that is kept.",
    )
    aspect: str = param(
        "off",
        Spelling(rf"({_SIDE}) ?[:x/] ?({_SIDE})", "{}:{}", "a shape such as 16:9"),
        Words("off"),
        help="Keeps the largest centred part of this shape.",
    )
    rotate: float = param(
        0.0, Number(-360, 360, "degrees"), help="Turns the picture clockwise, and crops it to fit."
    )


def shape_of(draft: Draft, framing: Framing) -> tuple[int, int]:
    """The height and width that a raw file will have after this step, at full size."""
    height, width = map(len, draft.sensor.crop)
    return (width, height) if draft.sensor.orientation > 4 else (height, width)


def apply(draft: Draft, settings: Settings) -> Draft:
    """The frame may have been halved, or stretched to square pixels, so the crop is taken in proportion."""
    if draft.raw is None:
        return draft
    sensor, parts = draft.raw, []
    for part, now, before in zip(sensor.crop, draft.samples.shape[:2], sensor.frame, strict=True):
        start = part.start * now // before
        parts.append(slice(start, start + max(1, round(len(part) * now / before))))
    return replace(draft, samples=turned(cropped(draft.samples, *parts), sensor.orientation))
