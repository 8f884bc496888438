"""What `-o` means, and the name that it gives each input's output."""

import os
import re
from dataclasses import dataclass
from functools import cached_property

import xxhash

from filmic_cli.base.errors import UsageError
from filmic_cli.batch.inputs import STREAM, Input
from filmic_cli.formats.output import FORMATS
from filmic_cli.formats.reading import SCANNED_EXTENSIONS
from filmic_cli.preset.schema import Preset

_FIELDS = ("stem", "name", "parent", "preset", "ext")
_FIELD = re.compile(r"\{\{|\}\}|\{(\w+)\}")
_UNSAFE = re.compile(r'[\0-\x1f\x7f/\\:*?"<>|]')  # in a file name, on one system or another
_NOT_WRITTEN = SCANNED_EXTENSIONS | {".bmp", ".gif", ".heic", ".heif", ".jp2", ".jxl", ".ppm", ".psd", ".tga"}
_LONGEST_NAME_BYTES = 255


@dataclass(frozen=True)
class Target:
    """A file, a template, a folder or standard output. With no text, the place beside each input."""

    text: str | None = None

    def __post_init__(self) -> None:
        if self.text == "":
            raise UsageError("the output's name is empty")
        if self._extension in _NOT_WRITTEN and not self._formats and not os.path.isdir(self.text or ""):
            written = ", ".join(dict.fromkeys(held.extensions[0] for held in FORMATS.values()))
            raise UsageError(
                f"{self.text}: filmic does not write {self._extension}; use {written}, or end a folder in /"
            )
        if unknown := self._fields - set(_FIELDS):
            known = ", ".join(f"{{{field}}}" for field in _FIELDS)
            raise UsageError(f"{self.text}: {{{min(unknown)}}} is not one of {known}; write {{{{ for a brace")

    @cached_property
    def is_single(self) -> bool:
        """Whether it has room for one picture only."""
        return self.text == STREAM or (bool(self._formats) and not self._fields)

    def implied(self, inherited: str, asked: object = None) -> dict[str, str]:
        """The settings that the extension stands for, given the preset's format and any that was asked for."""
        if not self._formats:
            return {}
        if asked is not None and asked not in self._formats:
            raise UsageError(f"{self.text}: the name says {self._formats[0]}, but the format is {asked}")
        return {"output.format": inherited if inherited in self._formats else self._formats[0]}

    def path_for(self, entry: Input, preset: Preset) -> str:
        if self.text is None and entry.path == STREAM:
            return STREAM
        names = name_fields(entry.path)
        folder, stem = os.path.dirname(entry.path), names["stem"]
        extension = FORMATS[preset.output.format].extensions[0]
        if self.text is None:
            return _fitted(os.path.join(folder, stem), f"_filmic{extension}")
        path = self._filled(names, preset)
        if self.is_single:
            return path
        if self._formats or self.text.endswith(".{ext}"):
            return _fitted(*os.path.splitext(path))
        if {"stem", "name"} & _fields_in(os.path.basename(self._template)):
            return _fitted(path, extension)
        return _fitted(os.path.join(path, entry.subfolder, stem), extension)

    def _filled(self, names: dict[str, str], preset: Preset) -> str:
        """No value can reach another folder, and braces within one are only text."""
        values = names | {
            "preset": _UNSAFE.sub("_", preset.name),
            "ext": FORMATS[preset.output.format].extensions[0][1:],
        }
        safe = {field: value if value.strip(". ") else "_" for field, value in values.items()}
        return _FIELD.sub(lambda match: safe[match[1]] if match[1] else match[0][0], self._template)

    @cached_property
    def _template(self) -> str:
        """The text, with the braces doubled in as much of it as already exists and holds no field."""
        text = start = self.text or ""
        while start and (_fields_in(start) & set(_FIELDS) or not os.path.lexists(start)):
            parent = os.path.dirname(start)
            start = "" if parent == start else parent
        return re.sub(r"[{}]", r"\g<0>\g<0>", start) + text[len(start) :]

    @cached_property
    def _fields(self) -> set[str]:
        return _fields_in(self._template)

    @cached_property
    def _extension(self) -> str:
        return os.path.splitext(self.text or "")[1].lower()

    @cached_property
    def _formats(self) -> list[str]:
        extension = self._extension
        return [name for name, held in FORMATS.items() if extension in held.extensions]


def name_fields(path: str) -> dict[str, str]:
    """The fields of a template that come from an input's path."""
    folder, name = os.path.split("stdin" if path == STREAM else path)
    parent = os.path.basename(os.path.abspath(folder))
    return {"stem": os.path.splitext(name)[0], "name": name, "parent": parent}


def _fields_in(template: str) -> set[str]:
    return set(filter(None, _FIELD.findall(template)))


def _fitted(start: str, ending: str) -> str:
    """The two joined. A name that no file system would take is cut, and kept distinct by a digest."""
    folder, name = os.path.split(start)
    if len(os.fsencode(name + ending)) > _LONGEST_NAME_BYTES:
        ending = f"~{xxhash.xxh32_hexdigest(os.fsencode(name))}{ending}"
        while len(os.fsencode(name + ending)) > _LONGEST_NAME_BYTES:
            name = name[:-1]
    return os.path.join(folder, name + ending)
