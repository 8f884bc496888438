"""Import the settings of darktable's `filmic rgb` and `filmic` modules, with its exposure."""

import math
from dataclasses import replace
from pathlib import PurePath

from filmic_cli.base.errors import PresetError
from filmic_cli.base.text import printable
from filmic_cli.curves.base import tidy
from filmic_cli.formats.source import Source
from filmic_cli.preset.layers import with_settings
from filmic_cli.preset.schema import Preset
from filmic_cli.tools.darktable.color import color_2018, color_rgb
from filmic_cli.tools.darktable.exposure import Light, light_before
from filmic_cli.tools.darktable.fit import nearest
from filmic_cli.tools.darktable.history import History, Module, Unusable, read_history
from filmic_cli.tools.darktable.layouts import Filmic2018, FilmicRgb, opacity, unpack
from filmic_cli.tools.darktable.names import is_users_work, title
from filmic_cli.tools.darktable.tone import Tone, tone_2018, tone_rgb

__all__ = ["import_settings"]

_TOLERANCE = 0.005  # display-linear
_CURVES = ("filmicrgb", "filmic")  # in order of preference


def import_settings(source: Source) -> tuple[Preset, list[str]]:
    """The preset, and a sentence for each thing that it could not carry over."""
    try:
        history = read_history(source)
        settings, notes = _convert(history)
    except Unusable as error:
        raise PresetError(f"{source.name}: {error}") from None
    name = history.name or PurePath(PurePath(source.name).stem).stem  # a sidecar is photo.nef.xmp
    description = " ".join(history.description.split()) or "Imported from darktable"
    named = replace(Preset(), name=printable(name[:100]), description=printable(description[:1000]))
    return with_settings(named, settings), notes


def _convert(history: History) -> tuple[dict[str, object], list[str]]:
    module = _curve_module(history)
    if module.operation == "filmic":
        old = unpack(module, Filmic2018)
        tone, (color, color_notes) = tone_2018(old), color_2018(old)
    else:
        new = unpack(module, FilmicRgb)
        tone, (color, color_notes) = tone_rgb(new, module.version), color_rgb(new)
    light = light_before(module, history)
    curve, curve_notes = _curve(tone, light)
    if opacity(module) != 1:
        curve_notes.append(
            f"{title(module)} has a mask or is blended; the preset applies it fully, everywhere"
        )
    others = [
        f"the module {title(other)} was left out"
        for other in history.modules
        if other is not module and other.operation != "exposure" and is_users_work(other)
    ]
    levels = {"input.exposure": round(math.log2(light.gain), 4), "scene.grey": tidy(tone.grey)}
    notes = [*curve_notes, *light.notes, *color_notes, *others]
    return {**levels, "local.strength": 0, **curve, **color}, list(dict.fromkeys(notes))


def _curve_module(history: History) -> Module:
    """Of several, the first that covers the whole picture."""
    curves = [module for module in history.modules if module.operation in _CURVES]
    if not curves:
        rivals = [title(m) for m in history.modules if m.operation in ("sigmoid", "agx", "basecurve")]
        instead = f" (this edit uses {rivals[0]})" if rivals else ""
        raise Unusable(f"has nothing to import: neither filmic rgb nor filmic is switched on{instead}")
    return min(curves, key=lambda m: (opacity(m) != 1, _CURVES.index(m.operation), m.instance))


def _curve(tone: Tone, light: Light) -> tuple[dict[str, object], list[str]]:
    match, searched = nearest(tone, light.offset / tone.grey)
    if match is None:
        raise Unusable("has filmic settings that no rising curve comes near")
    notes = []
    if not tone.sound:
        notes.append(
            "darktable's own curve breaks down with these settings; the preset follows its sound part"
        )
    if match.worst > _TOLERANCE:
        notes.append(
            f"darktable's curve cannot be matched within {_TOLERANCE}; the nearest one was fitted, "
            f"and greys differ by up to {match.worst:.3f} of white"
        )
    elif searched:
        notes.append("the curve was fitted to darktable's, so its numbers differ from the sliders there")
    if tone.nodes.frame.display_white > 1:
        notes.append("a target white above 100 % was cut off at white; display.peak is for HDR output")
    return match.settings(), notes
