"""Older preset formats. Pixel code never branches on a version: an old file gets the values that mean what it meant."""

from collections.abc import Mapping
from typing import Any

_ADDED_IN_2: dict[str, Any] = {
    "input.missing_balance": "daylight",
    "input.matrix": "daylight",
    "input.gain_table": False,
    "input.xtrans": "markesteijn",
    "input.white_margin": "double",
    "detail.denoise": 0.0,
    "detail.noise": "auto",
    "detail.sharpen": 0.0,
    "lens.profile": "shading",
    "lens.model": "file",
    "lens.distortion": "off",
    "lens.lateral_color": "off",
    "lens.vignetting": "off",
    "lens.found_for": "any",
    "frame.crop": "basic",
    "frame.aspect": "off",
    "frame.rotate": 0.0,
    "output.chroma": "4:4:4",
    "output.dpi": "source",
}
"""The keys that format 1 did not have, at the values that do what it did."""

_WORDS_OF_1 = {
    "scene.method": ("robust", "picker"),
    "color.preserve": ("hue", "none", "max", "luminance", "power"),
}
"""The keys whose default has changed, with all that they took in format 1. The first was the default."""

FORMAT_1 = _ADDED_IN_2 | {key: words[0] for key, words in _WORDS_OF_1.items()}


def implied(version: int, inherited: Mapping[str, Any]) -> dict[str, Any]:
    """What a file of this format says without writing it, over what it extends."""
    if version > 1:
        return {}
    return {key: old for key, old in FORMAT_1.items() if inherited.get(key) not in _WORDS_OF_1.get(key, ())}
