"""The recipe that each output carries, and the digest by which a rerun knows that it is current."""

from dataclasses import astuple

import xxhash

from filmic_cli.autotune import Levels
from filmic_cli.base.version import VERSION
from filmic_cli.formats.output import Recipe
from filmic_cli.preset.dump import dumps
from filmic_cli.preset.schema import KEYS, Preset


def settings_digest(preset: Preset, levels: Levels | None = None) -> str:
    """Of the settings as given, and of the levels that a sequence imposed.

    Keys at their default are left out, so that a release which adds a key does not make every output stale.
    """
    changed = sorted((key, value) for key, value in preset.settings().items() if value != KEYS[key].default)
    imposed = levels and astuple(levels)
    return xxhash.xxh3_128_hexdigest(ascii((changed, imposed)).encode())


def make_recipe(resolved: Preset, source_digest: str, given_digest: str) -> Recipe:
    return Recipe(dumps(resolved), VERSION, source_digest, given_digest)
