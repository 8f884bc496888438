"""The solving step: a preset and measured levels in, a curve and a look out."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from filmic_cli.base.arrays import Array, Float64
from filmic_cli.base.errors import PresetError, UsageError
from filmic_cli.base.picture import Picture
from filmic_cli.base.record import record
from filmic_cli.color.oklab import XYZ_TO_CONES
from filmic_cli.color.spaces import SPACES, Space
from filmic_cli.color.transfer import SDR_WHITE_NITS, Transfer
from filmic_cli.curves import FAMILIES
from filmic_cli.curves.base import Curve, Frame
from filmic_cli.curves.headroom import with_headroom
from filmic_cli.curves.three_point import ThreePointSettings, points_through_grey
from filmic_cli.preset.idle import idle_for
from filmic_cli.preset.named_file import NamedFile
from filmic_cli.preset.schema import Preset, with_values
from filmic_cli.preset.sections.color import Color, Rgb
from filmic_cli.render.local import ExposureMask
from filmic_cli.render.look import Look, Response
from filmic_cli.tune.levels import Levels
from filmic_cli.tune.measure import Measurement, nominal

_STANDARD_PEAK_NITS = 1000.0
_USUAL_FALLOFF = 0.15
_SRGB = SPACES["srgb"]


@record
class Solution:
    preset: Preset
    """With every "auto" resolved: what the recipe records."""
    curve: Curve
    """For an SDR display."""
    levels: Levels
    mask: ExposureMask | None
    notes: tuple[str, ...]
    """What the user should know of how the settings met this picture."""

    @property
    def peak(self) -> float:
        """The brightest that the output can show, over SDR white."""
        nits = self.preset.display.peak
        return nits / SDR_WHITE_NITS if nits != "standard" and self.preset.has_headroom else 1

    def look(self, to_xyz: Float64, space: Space | None = None, peak: float | None = None) -> Look:
        """For linear input with this matrix. The space and the peak are the preset's unless given."""
        preset, frame = self.preset, self.curve.frame
        space, peak = space or SPACES[preset.output.space], peak or self.peak
        working = SPACES[preset.color.working_space]
        curve = with_headroom(self.curve, peak)
        scale = float(np.abs(to_xyz).max())  # kept out of the matrix, which sees values bounded about grey

        def unit_curve(relative: Array) -> Array:
            return (curve(relative) - frame.display_black) / (frame.display_white - frame.display_black)

        plain = Look(
            gain=scale * 2**preset.exposure / self.levels.grey,
            to_working=_between(working.from_xyz, to_xyz) / scale,
            luminance=working.to_xyz[1],
            to_cones=XYZ_TO_CONES @ working.to_xyz,
            falloff=float(preset.color.highlight_falloff) * frame.display_grey,
            grade=_grade(curve),
            preserve=preset.color.preserve,
            curve=Response(unit_curve, curve.span, curve.corner),
            saturation=float(preset.color.saturation) if preset.color.extreme_saturation != 0 else 0.0,
            desaturation=_desaturation(self.curve, preset.color.extreme_saturation),
            to_output=_between(space.from_xyz, working.to_xyz),
            peak=peak,
            black=_tint(preset.display.black, space),
            white=_tint(preset.display.white, space),
            encode=_encoding(space.transfer),
        )
        if not (preset.look.has_colour or preset.look.effects()):
            return plain
        from filmic_cli.look.compose import styled

        return styled(plain, preset.look, space, to_xyz / scale)


def solve(preset: Preset, measurement: Measurement, picture: Picture | None = None) -> Solution:
    preset = with_values(preset, measurement.resolved)
    levels, display = measurement.levels, preset.display
    frame = Frame(
        levels.black,
        levels.white,
        display.grey,
        _luminance(display.black),
        _luminance(display.white),
        midtone_contrast=levels.midtone_contrast,
        measured=preset.scene.automatic,
    )
    family, settings = _for_finished(preset, frame) if measurement.finished else (preset.family, preset.curve)
    curve = FAMILIES[family].solve(settings, frame)
    peak = _STANDARD_PEAK_NITS if display.peak == "standard" and preset.is_hdr else display.peak
    resolved = replace(
        with_values(preset, picture.resolved if picture else {}),
        scene=replace(preset.scene, grey=levels.grey, white=levels.white, black=levels.black),
        family=family,
        curve=curve.settings,
        color=_resolved_color(preset.color, curve, measurement.finished),
        display=replace(display, peak=peak),
        output=replace(preset.output, depth=preset.output.bits),
    )
    notes = (*(idle_for(picture, preset) if picture else ()), *measurement.notes, *curve.notes)
    if preset.look.replaces_curve and preset.has_headroom and peak != "standard":
        notes += ("the LUT takes the curve's place and ends at SDR white, so nothing is brighter than that",)
    return Solution(resolved, curve, levels, measurement.mask, notes)


def check(preset: Preset) -> None:
    """Raise PresetError now for a curve that no picture could make valid or a file that is missing or damaged.

    Raises UsageError for a missing extra.
    """
    if preset.lens.profile == "lensfun" and preset.lens.found_for == "any":
        from filmic_cli.develop.lens import database

        if not database.is_installed():
            raise UsageError(database.MISSING)
    for key, value in preset.settings().items():
        if isinstance(value, NamedFile) and value.fault:
            raise PresetError(f"{key}: {value.fault}")
    if isinstance(preset.look.lut, NamedFile):
        from filmic_cli.look.compose import lut_of

        lut_of(preset.look.lut)
    solve(preset, nominal(preset))


def _for_finished(preset: Preset, frame: Frame) -> tuple[str, Any]:
    """No log curve is a straight line, so where the preset leaves the shape open one is used instead."""
    usual = Preset()
    if preset.family != usual.family or replace(preset.curve, midtone_contrast="auto") != usual.curve:
        return preset.family, preset.curve
    wanted = preset.curve.midtone_contrast
    slope = frame.midtone_contrast if wanted == "auto" else wanted
    return "three-point", ThreePointSettings(points_through_grey(frame, slope))


def _resolved_color(color: Color, curve: Curve, finished: bool) -> Color:
    keeps_hue = color.preserve in ("hue", "perceptual")
    contrast = min(max(curve.midtone_contrast, 0.5), 3)
    usual = min(max(contrast, 1), Levels.midtone_contrast)
    automatic: dict[str, Any] = {
        # In sRGB's own primaries a colour nears white without meeting the edge of an sRGB output, which would
        # show as a band. A finished picture's brightest colours must stay below white instead.
        "working_space": "rec2020" if finished else "srgb",
        # Channels move together on a flat curve and apart on a steep one; this undoes about half of that.
        "saturation": round((usual / contrast) ** 0.5, 2) if keeps_hue else 1.0,
        "highlight_falloff": _USUAL_FALLOFF if keeps_hue and not finished else 0.0,
    }
    return replace(color, **{key: value for key, value in automatic.items() if getattr(color, key) == "auto"})


def _between(from_xyz: Float64, to_xyz: Float64) -> Float64:
    """Rounded, so that between like primaries no channel leaks into another."""
    matrix = from_xyz @ to_xyz
    return np.where(np.abs(matrix) < 1e-12 * np.abs(matrix).max(), 0, matrix)


def _luminance(level: float | Rgb) -> float:
    return float(_SRGB.to_xyz[1] @ level) if isinstance(level, tuple) else level


def _tint(level: float | Rgb, space: Space) -> Float64:
    if isinstance(level, tuple):
        return np.clip(space.from_xyz @ _SRGB.to_xyz @ level, 0, 1).astype(np.float64)
    return np.full(3, level)


@cache
def _encoding(transfer: Transfer) -> Response:
    return Response(transfer.encode, (-30, 6), 0)


def _grade(curve: Curve) -> tuple[Response, Response, Response] | None:
    if curve.channel_powers is None:
        return None

    def response(power: float) -> Response:
        return Response(lambda x: curve.pivot * (x / curve.pivot) ** power, (-32, 20), 0)

    red, green, blue = map(response, curve.channel_powers)
    return red, green, blue


def _desaturation(curve: Curve, setting: float | str) -> Response | None:
    """Aurélien Pierre's Gaussian about the middle of the latitude, on the axis before the curve's power."""
    if isinstance(setting, str) or setting == 0:
        return None

    def level(relative: Array | float) -> Array:
        before_power: Array = curve(relative) ** (1 / curve.hardness)
        return before_power

    toe, shoulder = (float(level(2 ** curve.nodes.get(name, 0.0))) for name in ("toe", "shoulder"))
    sigma = max(setting**3, 1e-6) * (0.6 + shoulder - toe) ** 2
    return Response(
        lambda relative: np.exp(-((level(relative) - (toe + shoulder) / 2) ** 2) / (2 * sigma)),
        curve.span,
        curve.corner,
    )
