"""What goes into the user's preset folder, and under which name."""

import re
from dataclasses import replace
from pathlib import Path

from filmic_cli.base.errors import PresetError
from filmic_cli.base.params import suggestion
from filmic_cli.formats.source import Source
from filmic_cli.preset import library
from filmic_cli.preset.dump import dumps
from filmic_cli.preset.load import is_name, read_document
from filmic_cli.preset.schema import Preset


def installed_path(name: str) -> Path:
    """The file that already has this name in any letter case, or a new one."""
    if not (is_name(name) and name.isprintable()) or re.search(r'^[.-]|^$|[\\/:*?"<>|]', name):
        raise PresetError(f"{name!r} cannot be a preset's name; choose one with --name")
    folder = library.user_folder()
    return next((path for path in library.candidates(name) if path.parent == folder), folder / f"{name}.toml")


def installed(name: str) -> Path:
    """The file in the user's own folder that goes by this name, with or without `.toml`."""
    found = library.candidates(name) or library.candidates(name.removesuffix(".toml"))
    for path in found:
        if path.parent == library.user_folder():
            return path
    if not found:
        own = [stem for stem, path in library.available().items() if path.parent == library.user_folder()]
        hint = suggestion(name, own) or "; `filmic preset list` shows the names"
        raise PresetError(f"{name}: no such preset is installed{hint}")
    where = (
        "is built in" if found[0].parent == library.BUILT_IN else f"is {found[0]}, from FILMIC_PRESET_PATH"
    )
    raise PresetError(f"{name}: {where}; only presets in your own folder can be uninstalled")


def self_contained(path: Path, preset: Preset, name: str) -> bytes:
    """The file itself, comments and all, if it needs only built-ins. Otherwise its flattened form."""
    source = Source.open(path)
    parent = read_document(source).extends
    built_in = parent is None or [found.parent for found in library.candidates(parent)] == [library.BUILT_IN]
    if path.suffix.lower() == ".toml" and built_in and name == path.stem:
        return source.data[:]
    return dumps(replace(preset, name=name), comments=True).encode()
