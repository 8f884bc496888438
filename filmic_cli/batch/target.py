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

_FIELDS = ("stem", "parent", "preset", "ext")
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
        if self._fields & set(_FIELDS) and (unknown := self._fields - set(_FIELDS)):
            known = ", ".join(f"{{{field}}}" for field in _FIELDS)
            raise UsageError(f"{self.text}: {{{min(unknown)}}} is not one of {known}; write {{{{ for a brace")

    @cached_property
    def is_single(self) -> bool:
        """Whether it has room for one picture only."""
        return self.text == STREAM or (bool(self._formats) and not self._is_template)

    def implied(self, inherited: str, asked: object = None) -> dict[str, str]:
        """The settings that the extension stands for, given the preset's format and any that was asked for."""
        if not self._formats:
            return {}
        if asked is not None and asked not in self._formats:
            raise UsageError(f"{self.text}: the name says {self._formats[0]}, but the format is {asked}")
        return {"output.format": inherited if inherited in self._formats else self._formats[0]}

    def path_for(self, entry: Input, preset: Preset) -> str:
        if self.is_single or (self.text is None and entry.path == STREAM):
            return self.text or STREAM
        folder, name = os.path.split(entry.path)
        stem = "stdin" if entry.path == STREAM else os.path.splitext(name)[0]
        extension = FORMATS[preset.output.format].extensions[0]
        if self.text is None:
            return _fitted(os.path.join(folder, stem), f"_filmic{extension}")
        path = self._filled(stem, folder, preset) if self._is_template else self.text
        if self._formats or self.text.endswith(".{ext}"):
            return _fitted(*os.path.splitext(path))
        if "{stem}" in os.path.basename(self.text):
            return _fitted(path, extension)
        return _fitted(os.path.join(path, entry.subfolder, stem), extension)

    def _filled(self, stem: str, folder: str, preset: Preset) -> str:
        """No value can reach another folder, and braces within one are only text."""
        values = {
            "stem": stem,
            "parent": os.path.basename(os.path.abspath(folder)),
            "preset": _UNSAFE.sub("_", preset.name),
            "ext": FORMATS[preset.output.format].extensions[0][1:],
        }
        safe = {field: value if value.strip(". ") else "_" for field, value in values.items()}
        return _FIELD.sub(lambda match: safe[match[1]] if match[1] else match[0][0], self.text or "")

    @cached_property
    def _fields(self) -> set[str]:
        return set(filter(None, _FIELD.findall(self.text or "")))

    @cached_property
    def _is_template(self) -> bool:
        return not self._fields.isdisjoint(_FIELDS)

    @cached_property
    def _extension(self) -> str:
        return os.path.splitext(self.text or "")[1].lower()

    @cached_property
    def _formats(self) -> list[str]:
        extension = self._extension
        return [name for name, held in FORMATS.items() if extension in held.extensions]


def _fitted(start: str, ending: str) -> str:
    """The two joined. A name that no file system would take is cut, and kept distinct by a digest."""
    folder, name = os.path.split(start)
    if len(os.fsencode(name + ending)) > _LONGEST_NAME_BYTES:
        ending = f"~{xxhash.xxh32_hexdigest(os.fsencode(name))}{ending}"
        while len(os.fsencode(name + ending)) > _LONGEST_NAME_BYTES:
            name = name[:-1]
    return os.path.join(folder, name + ending)
