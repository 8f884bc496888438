"""The recipe that each output carries, and the digest by which a rerun knows that it is current."""

from dataclasses import astuple
from typing import Any

import xxhash

from filmic_cli.base.version import VERSION
from filmic_cli.formats.output import Recipe
from filmic_cli.preset.dump import dumps
from filmic_cli.preset.migrate import FORMAT_1
from filmic_cli.preset.schema import FORMAT, KEYS, Preset


def settings_digest(preset: Preset, levels: Any = None, version: int = FORMAT) -> str:
    """Of the settings as given, and of the `Levels` that a sequence imposed.

    Keys at their default are left out, so that a release which adds a key does not make every output stale.
    For format 1, so are the values that its migration fills in: the digest is then what 1.0 made of the same
    command.
    """
    defaults = FORMAT_1 if version == 1 else {}
    changed = sorted(
        (key, value)
        for key, value in preset.settings().items()
        if value not in (KEYS[key].default, defaults.get(key))
    )
    imposed = levels and astuple(levels)
    return xxhash.xxh3_128_hexdigest(ascii((changed, imposed)).encode())


def format_of(recipe: Recipe) -> int:
    return 1 if recipe.preset.startswith("format = 1\n") else FORMAT


def make_recipe(resolved: Preset, given_digest: str) -> Recipe:
    """The writer fills in the digests of the source and of the picture."""
    return Recipe(dumps(resolved), VERSION, "", given_digest)
