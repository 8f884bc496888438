"""Gather a picture's corrections: the file's own, the preset's or Lensfun's, and fringes that were measured."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from filmic_cli.base.sensor import Area, MakersLens, Sensor
from filmic_cli.develop import framing
from filmic_cli.develop.draft import Draft
from filmic_cli.develop.lens import makers, optics
from filmic_cli.develop.lens.optics import Bend, Box, Correction
from filmic_cli.develop.sections.lens import Lens, Terms

ABSURD = "its numbers fit no real lens"
LATERAL_COLOR = "lens.lateral_color"


class Plan(NamedTuple):
    """At full size and for the widest crop, so that neither size nor crop changes a correction.

    The bends are made in the order in which they stand here.
    """

    picture: Box
    available: Box
    """The part of the frame that may be drawn on."""
    fringes: list[Bend]
    """Those that move only red and blue, within the frame."""
    own: list[Bend]
    added: list[Bend]
    vignetting: Terms | None
    has_fringes: bool
    """Whether any of the bends is for lateral colour."""


def planned(draft: Draft, lens: Lens, full: tuple[int, int]) -> tuple[Draft, Plan]:
    """The draft gains warnings, and what the recipe must hold. `full` is the frame's height and width."""
    sensor = draft.raw
    area = whole = Area(*map(range, full))
    if sensor:
        area = framing.scaled(sensor.full_crop or sensor.crop, sensor.frame, full)
    frame, picture = Box.of(whole), Box.of(area)
    own = _embedded(sensor, frame, picture) if sensor and sensor.warps else []
    if sensor and sensor.warps and not own:
        draft = draft.warning(f"the DNG's lens distortion correction was not applied: {ABSURD}")
    # A sensor's margins are there for a DNG's warp to draw on. Other files may have rubbish in them.
    available = frame if own else picture
    stored, fringes, added = sensor.lens if sensor else MakersLens(), list[Bend](), list[Bend]()
    if stored.distortion:
        own.append(makers.bend_of([stored.distortion], picture))
    if stored.fringes:
        fringes.append(makers.bend_of([stored.fringes[0], None, stored.fringes[1]], picture))
    bends = fringes + own
    bends_lines, has_fringes = optics.corrects(optics.chained(bends), picture) if bends else (False, False)

    correction = Correction.given_by(lens) if lens.found_for == "any" else Correction()
    recorded = draft.resolved.get(LATERAL_COLOR)
    measured = recorded if isinstance(recorded, tuple) else None
    if lens.profile == "lensfun":
        from filmic_cli.develop.lens.recorded import from_lensfun

        is_shaded = sensor is not None and sensor.shading is not None
        draft, correction = from_lensfun(draft, lens, correction, area, (bends_lines, has_fringes, is_shaded))
    terms = correction.lateral_color or measured
    if lens.lateral_color == "auto":
        draft = draft.recording(LATERAL_COLOR, terms or "off")
    if terms:
        bend = optics.radial([terms[:3], (1, 0, 0), terms[3:]], picture)
        comes_first = lens.lateral_stage == "first" and optics.is_plausible(bend, picture)
        (fringes if comes_first else added).append(bend)  # the step warns of absurd ones among the added
    if correction.distortion:
        added.append(optics.radial([correction.distortion], picture))
    return draft, Plan(
        picture, available, fringes, own, added, correction.vignetting, has_fringes or bool(terms)
    )


def _embedded(sensor: Sensor, frame: Box, picture: Box) -> list[Bend]:
    """The file's warps, or none if they make no sense."""
    bends = []
    for warp in sensor.warps:
        if len(warp.planes) not in (1, 3, sensor.channels):
            return []
        if len(warp.planes) > 1 and sensor.channels != 3:  # the channels have been mixed by now
            warp = replace(warp, planes=(tuple(np.mean(warp.planes, axis=0)),))
        bends.append(optics.rectilinear(warp, frame))
    return bends if optics.fitted(optics.chained(bends), picture, frame) else []
