"""A JSON Schema of the preset format, for editors."""

from typing import Any

from filmic_cli.preset.schema import FORMAT, KEYS, SECTIONS


def json_schema() -> dict[str, Any]:
    """It describes the usual spellings. The loader also takes other letter cases and quoted numbers."""
    properties: dict[str, Any] = {
        "format": {"enum": list(range(1, FORMAT + 1)), "description": "The version of the preset format."},
        "name": {"type": "string", "description": "By default the file's name."},
        "description": {"type": "string"},
        "extends": {"type": "string", "description": "A preset's name, or a path relative to this file."},
    }
    for section in SECTIONS:
        keys: dict[str, Any] = {
            dotted.removeprefix(f"{section}."): {
                "description": entry.help,
                "default": entry.default,
                "anyOf": [kind.schema() for kind in entry.kinds],
            }
            for dotted, entry in KEYS.items()
            if dotted.startswith(f"{section}.")
        }
        if "grey" in keys:
            keys["gray"] = {"$ref": f"#/properties/{section}/properties/grey"}
        properties[section] = {"type": "object", "properties": keys, "additionalProperties": False}
    properties["colour"] = {"$ref": "#/properties/color"}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "filmic preset",
        "type": "object",
        "properties": properties,
        "additionalProperties": False,
    }
