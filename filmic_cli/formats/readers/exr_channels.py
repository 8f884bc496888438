"""Which of an OpenEXR file's channels are the picture. Only names decide: a depth channel is never alpha."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from filmic_cli.base.arrays import Array

_ROLES = {"RED": "R", "GREEN": "G", "BLUE": "B", "ALPHA": "A"}
_MAIN_LAYERS = ("rgba", "rgb", "combined", "beauty", "composite", "color")  # renderers' names for the picture
_MAIN_VIEWS = ("composite", "viewlayer", "view layer", "renderlayer")


class Layer(NamedTuple):
    part: int
    channels: dict[str, str]
    """The channel's full name for each of R, G, B, Y, RY, BY and A that is used."""
    obvious: bool
    """Whether any other program would show the same."""


def choose_layer(parts: dict[int, list[str]], part_names: list[str]) -> Layer | None:
    """From each part's channel names: the unnamed layer, else the renderer's final one, else the first."""
    ranked: list[tuple[tuple[bool, bool, int], Layer]] = []
    for part, names in parts.items():
        layers: dict[str, dict[str, str]] = {}
        for name in names:
            prefix, _, role = name.rpartition(".")
            layers.setdefault(prefix, {}).setdefault(_ROLES.get(role.upper(), role.upper()), name)
        for prefix, found in layers.items():
            if roles := _color_roles(found):
                whole = len(roles) == 3 or roles == ["Y"]
                channels = {role: found[role] for role in (*roles, "A") if role in found}
                ranked.append(
                    (
                        (not whole, bool(prefix), _rank(prefix or part_names[part])),
                        Layer(part, channels, whole and not prefix),
                    )
                )
    if ranked:
        return min(ranked, key=lambda entry: entry[0])[1]
    return next(
        (Layer(part, {"Y": names[0]}, False) for part, names in parts.items() if len(names) == 1), None
    )


def _rank(name: str) -> int:
    """Blender names its passes `ViewLayer.Combined`, and the finished frame `Composite.Combined`."""
    view, _, render_pass = name.lower().rpartition(".")
    if render_pass not in _MAIN_LAYERS:
        return len(_MAIN_VIEWS) + 1
    view = view or render_pass
    return _MAIN_VIEWS.index(view) if view in _MAIN_VIEWS else len(_MAIN_VIEWS)


def _color_roles(found: dict[str, str]) -> list[str]:
    if rgb := [role for role in "RGB" if role in found]:
        return rgb
    if "Y" not in found or "X" in found:  # with X, Y is a coordinate
        return []
    return ["Y", "RY", "BY"] if "RY" in found and "BY" in found else ["Y"]


def full_size(channel: Any) -> Array:
    """A channel's pixels as floats, interpolated where it is subsampled."""
    pixels: Array = channel.pixels.astype(np.float32) if channel.pixels.dtype.kind == "u" else channel.pixels
    for axis, step in enumerate((channel.ySampling, channel.xSampling)):
        if step > 1:
            count = pixels.shape[axis]
            before, remainder = np.divmod(np.arange(count * step), step)
            weight = np.expand_dims((remainder / step).astype(np.float32), 1 - axis)
            after = np.minimum(before + 1, count - 1)
            with np.errstate(invalid="ignore"):
                pixels = pixels.take(before, axis) * (1 - weight) + pixels.take(after, axis) * weight
    return pixels


def color_planes(planes: dict[str, Array], luminance_weights: Callable[[], Array]) -> list[Array]:
    """Red, green and blue, or grey alone."""
    if "RY" in planes:
        red_share, green_share, blue_share = luminance_weights().astype(np.float32)
        with np.errstate(all="ignore"):
            red, blue = (planes["Y"] * (planes[role].astype(np.float32) + 1) for role in ("RY", "BY"))
            return [red, (planes["Y"] - red * red_share - blue * blue_share) / green_share, blue]
    first = next(iter(planes.values()))
    if len(planes) == 1:
        return [first]
    return [planes[role] if role in planes else np.zeros_like(first) for role in "RGB"]
