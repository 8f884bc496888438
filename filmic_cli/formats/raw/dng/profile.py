"""The parts of a DNG's camera profile that go beyond colour matrices: the gain table, and matters of style."""

import struct
from dataclasses import replace

import numpy as np

from filmic_cli.base.sensor import GainTable
from filmic_cli.formats.raw.dng.color import changes_colors
from filmic_cli.formats.raw.dng.tags import Tags
from filmic_cli.formats.tiff_tags import Tag

_GAIN_TYPES = ("u1", "u2", "f2", "f4")
_HUE_MAPS = (Tag.HUE_MAP_1, Tag.HUE_MAP_2, Tag.HUE_MAP_3)
_LARGEST_GAIN = 4096
_SHOWN_GREY = 0.1842  # L* 50
_LIKELY_GREYS = (0.01, 0.8)


def gain_table(tags: Tags, exposure: float) -> tuple[GainTable | None, set[str]]:
    """And what was not applied. The table expects a picture that is brighter by `exposure` EV."""
    for tag in (Tag.GAIN_TABLE_2, Tag.GAIN_TABLE):
        if tag in (directory := tags.holding(tag)):
            for order in (directory.tiff.order, ">"):  # some writers keep to the opcodes' byte order
                if table := _parsed(directory.raw(tag), order, tag == Tag.GAIN_TABLE_2, exposure):
                    return replace(table, grey=_curve_grey(tags)), set()
            return None, {"gain table"}
    return None, set()


def _curve_grey(tags: Tags) -> float | None:
    """What the profile's tone curve shows as middle grey. None if there is no curve, or none to believe."""
    curve = tags.numbers(Tag.TONE_CURVE)
    scene, shown = curve[:-1:2], curve[1::2]
    if len(scene) < 2 or not (np.all(np.abs(curve) < 2) and np.all(np.diff(scene) > 0)):
        return None
    grey = float(np.interp(_SHOWN_GREY, np.maximum.accumulate(shown), scene))
    return grey if _LIKELY_GREYS[0] < grey < _LIKELY_GREYS[1] else None


def _parsed(data: bytes, order: str, is_extended: bool, exposure: float) -> GainTable | None:
    start = 80 if is_extended else 64
    if len(data) <= start:
        return None
    rows, columns, *place, points = struct.unpack_from(order + "2I4dI", data)
    weights = struct.unpack_from(order + "5f", data, 44)
    kind, gamma, least, most = struct.unpack_from(order + "I3f", data, 64) if is_extended else (3, 1, 0, 0)
    if kind >= len(_GAIN_TYPES):
        return None
    stored, count = np.dtype(order + _GAIN_TYPES[kind]), rows * columns * points
    if not 0 < count * stored.itemsize <= len(data) - start:
        return None
    gains = np.frombuffer(data, stored, count, start).astype(np.float32).reshape(rows, columns, points)
    if stored.kind == "u":
        gains = least + gains * ((most - least) / (256**stored.itemsize - 1))
    spacing = place[0] if rows > 1 else 1.0, place[1] if columns > 1 else 1.0
    is_placed = min(spacing) > 1e-9 and all(abs(value) < 1e6 for value in (*spacing, *place[2:], *weights))
    if not (is_placed and 0.25 <= gamma <= 4 and gains.min() >= 0 and 0 < gains.max() < _LARGEST_GAIN):
        return None
    return GainTable(gains, (place[2], place[3]), spacing, tuple(w * 2**exposure for w in weights), gamma)


def unapplied_style(tags: Tags) -> set[str]:
    """The parts of the profile's look, whose place a preset takes."""
    curve = tags.numbers(Tag.TONE_CURVE)
    found = {
        "RGB table": Tag.RGB_TABLES in tags.holding(Tag.RGB_TABLES),
        "ICC profile": any(tag in tags.first for tag in (Tag.AS_SHOT_ICC_PROFILE, Tag.CURRENT_ICC_PROFILE)),
        "hue and saturation map": any(changes_colors(tags, tag) for tag in _HUE_MAPS),
        "look table": changes_colors(tags, Tag.LOOK_TABLE),
        "tone curve": not np.allclose(curve[:-1:2], curve[1::2], atol=1e-3),
    }
    return {name for name, is_there in found.items() if is_there}
