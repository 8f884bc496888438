"""Write a preset as one self-contained TOML file."""

import textwrap
from typing import Any

import tomli_w

from filmic_cli.preset.schema import FORMAT, KEYS, Preset


def dumps(preset: Preset, *, comments: bool = False) -> str:
    """Every key, so that the file means the same whatever later defaults may be."""
    lines = [f"format = {FORMAT}", f"name = {toml_value(preset.name)}"]
    lines.append(f"description = {toml_value(preset.description)}")
    current = ""
    for dotted, value in preset.settings().items():
        section, key = dotted.split(".")
        if section != current:
            lines += ["", f"[{section}]"]
            current = section
        if comments:
            lines += textwrap.wrap(KEYS[dotted].help, 100, initial_indent="# ", subsequent_indent="# ")
        lines.append(f"{key} = {toml_value(value)}")
    return "\n".join(lines) + "\n"


def toml_value(value: Any) -> str:
    """On one line, and with nothing that a terminal would act on."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, bool | int | float):
        return str(value).lower()
    written = tomli_w.dumps({"key": value}).removeprefix("key = ").removesuffix("\n")
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in written)
