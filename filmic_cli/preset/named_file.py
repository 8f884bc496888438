"""A key whose value is another file, such as a LUT or a watermark.

It is written in one of three ways:

    luts/film.cube               a path, relative to the preset that holds it
    film.cube#0123456789abcdef   in a recipe: the name, and the digest that the file must have
    data:AAAA...                 the content itself, in Base64, so that a preset needs no other file
"""

import binascii
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import xxhash

from filmic_cli.base.errors import FileError, PresetError
from filmic_cli.base.params import Mismatch
from filmic_cli.base.record import record
from filmic_cli.base.text import printable
from filmic_cli.formats.source import Source
from filmic_cli.preset import library

_EMBEDDED = "data:"


class NamedFile(str):
    """As text it is `name#digest`, so a recipe and the digest of the settings follow the file's content."""

    path: str | None
    """Absolute. None if the file is embedded, or was not found."""
    embedded: bytes | None
    fault: str | None
    """Why it cannot be read. That is no error yet, since a later layer may name another file."""

    @classmethod
    def of(
        cls, text: str, path: Path | None = None, embedded: bytes | None = None, fault: str | None = None
    ) -> Self:
        named = cls(text)
        named.path, named.embedded, named.fault = os.path.abspath(path) if path else None, embedded, fault
        return named

    @property
    def name(self) -> str:
        return _name_and_digest(self)[0]

    def open(self) -> Source:
        """Raises PresetError if the file is missing, or is no longer what it was when it was named."""
        if self.embedded is not None:
            return Source(self.name, self.embedded)
        if self.path is None:
            raise PresetError(self.fault)
        try:
            source = Source.open(self.path)
        except FileError as error:
            raise PresetError(str(error)) from None
        if _digest(source) != _name_and_digest(self)[1]:
            raise PresetError(f"{self.path}: has changed since the preset was loaded; run the command again")
        return source

    def for_preset_in(self, folder: str | None) -> str:
        """What to write in a preset file that is kept there. With no folder, a path is absolute."""
        if self.embedded is not None:
            return embedding(self.embedded)
        with suppress(ValueError):  # on another drive
            if self.path and folder is not None:
                path = Path(os.path.relpath(os.path.realpath(self.path), os.path.realpath(folder))).as_posix()
                return path if "." in path or "/" in path else f"./{path}"  # a bare word may mean "off"
        return self.path or str(self)


@record
class File:
    """The kind of such a key. List it last. `layers.parse_settings` then calls `find`."""

    shape: str
    """What it is, such as `a .cube file`."""
    largest_bytes: int

    def parse(self, value: object) -> str:
        if isinstance(value, os.PathLike):
            value = os.path.abspath(value)
        if not isinstance(value, str) or not value.strip() or "\0" in value:
            raise Mismatch
        return value

    def describe(self) -> str:
        return self.shape

    def schema(self) -> dict[str, Any]:
        return {"type": "string", "minLength": 1}

    def find(self, written: str, holder: Path | None) -> NamedFile:
        """`holder` is the preset, sidecar or picture in which it is written; None is the command line."""
        if isinstance(written, NamedFile):
            return written
        if written.startswith(_EMBEDDED):
            return _embedded(written, holder.name if holder else "embedded")
        folder = holder.parent if holder else Path()
        name, digest = _name_and_digest(written)
        if digest:
            return self._recorded(name, digest, folder)
        if holder and not os.path.exists(folder / written):
            written = written.replace("\\", "/")  # a shared preset may have been written on Windows
        path = folder / os.path.expanduser(written)
        try:
            return NamedFile.of(f"{printable(path.name)}#{_digest(self._open(path))}", path)
        except FileError as error:
            return NamedFile.of(printable(written), fault=f"{error}{f' (named in {holder})' * bool(holder)}")

    def _recorded(self, name: str, digest: str, folder: Path) -> NamedFile:
        """A recipe holds no folder, so the file is sought in the likely places. The digest tells which it is."""
        text, other = f"{name}#{digest}", None
        for path in _likely_paths(os.path.basename(name), folder):
            with suppress(FileError):
                source = self._open(path)
                if _digest(source) == digest:
                    return NamedFile.of(text, path)
                for found in re.finditer(rb"[\"'](data:[\w+/=\s\\]+)[\"']", source.data[: 1 << 20]):
                    with suppress(ValueError):
                        if (inside := _embedded(found[1].decode().replace("\\", ""), name)) == text:
                            return inside
                other = other or path
        if other:
            return NamedFile.of(text, fault=f"{other}: has changed since the recipe was written")
        where = "beside the picture, in the current folder or among the presets"
        return NamedFile.of(
            text, fault=f"{name}: the recipe needs this file, which is not {where}; give its path"
        )

    def _open(self, path: Path) -> Source:
        if os.path.exists(path) and not os.path.isfile(path):
            raise FileError(f"{path}: is not a file; it must be {self.shape}")
        if os.path.isfile(path) and os.path.getsize(path) > self.largest_bytes:
            raise FileError(f"{path}: too large (the limit is {self.largest_bytes >> 20} MB)")
        return Source.open(path)


def embedding(content: bytes) -> str:
    return _EMBEDDED + binascii.b2a_base64(content, newline=False).decode()


def embedded_in(written: str) -> bytes:
    """Raises ValueError."""
    try:
        return binascii.a2b_base64("".join(written.removeprefix(_EMBEDDED).split()), strict_mode=True)
    except ValueError:
        raise ValueError("holds embedded data that is damaged") from None


def _embedded(written: str, name: str) -> NamedFile:
    content = embedded_in(written)
    return NamedFile.of(f"{printable(name)}#{_digest(Source(name, content))}", embedded=content)


def _likely_paths(name: str, folder: Path) -> Iterator[Path]:
    near = [folder, Path(), *library.folders()]
    yield from (place / name for place in (*near, Path(os.path.abspath(folder)).parent))
    for place in near:
        with suppress(OSError), os.scandir(place) as entries:
            yield from sorted(Path(entry.path, name) for entry in entries if entry.is_dir())


def _name_and_digest(text: str) -> tuple[str, str]:
    found = re.fullmatch(r"(?s)(.+)#([0-9a-f]{16})", text)
    return (found[1], found[2]) if found else (str(text), "")


def _digest(source: Source) -> str:
    return xxhash.xxh3_64_hexdigest(source.data)
