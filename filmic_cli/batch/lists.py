"""The list of names for `--files-from`, however it was saved.

A list does not say which code page it is in, or whether quotes and spaces belong to a name. The file system
does: of the ways to read a line, the one that names an existing file is taken.
"""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress

from filmic_cli.base.errors import FileError, UsageError, cause_of
from filmic_cli.base.machine import home_expanded
from filmic_cli.base.text import marked_encoding
from filmic_cli.formats.piped import read_piped

LARGEST_BYTES = 128 << 20
_OWN_CODE_PAGES = ("mbcs", "oem") if sys.platform == "win32" else ()
# Windows' ANSI pages, then those that cmd.exe writes, and the old Macintosh one.
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)]
_CODE_PAGES += ["cp850", "cp437", "cp852", "cp866", "mac-roman"]
_NOT_TEXT = re.compile(rb"[\x01-\x08\x0e-\x19\x1b-\x1f]|\0\0\0|[^\0\r\n]{33000}")
_JUDGED_BYTES, _JUDGED_NAMES = 33000, 50


def read_list(path: str) -> list[str]:
    """The names in a file of lines, or of NUL-separated names as `find -print0` writes them."""
    try:
        with open(home_expanded(path), "rb") as file:
            return names_in(read_piped(file, path, LARGEST_BYTES, LARGEST_BYTES), path)
    except OSError as error:
        raise UsageError(f"{path}: {cause_of(error)}") from error
    except FileError as error:
        raise UsageError(str(error)) from error


def names_in(data: bytes, origin: str) -> list[str]:
    encoding = marked_encoding(data)
    if encoding and not os.path.lexists(data[:4096].partition(b"\0")[0]):  # PowerShell's `>`
        data = data.decode(encoding, "replace").encode()
    data = data.removeprefix(b"\xef\xbb\xbf")
    lines = data.split(b"\0") if b"\0" in data else data.rstrip(b"\x1a").splitlines()
    if _NOT_TEXT.search(data[:_JUDGED_BYTES]) and not _mostly_exist(lines):
        raise UsageError(f"{origin}: is not a list of names; --files-from takes text, with one name a line")
    names = (_name(line, origin) for line in dict.fromkeys(lines))
    return [os.path.join(os.curdir, name) if name == "-" else name for name in names if name]


def _mostly_exist(lines: list[bytes]) -> bool:
    """Any byte may be part of a name, so odd ones alone do not show that a file is no list."""
    some = [line for line in lines[:_JUDGED_NAMES] if line.strip(b"./\\")]
    return 2 * sum(map(os.path.lexists, some)) >= max(len(some), 1)


def _name(line: bytes, origin: str) -> str:
    if _is_there(line):
        return os.fsdecode(line)
    readings = _decodings(line, "utf-8", *_OWN_CODE_PAGES)
    if found := next(filter(None, map(_existing, readings)), None):
        return found
    if not line.isascii():
        others = _decodings(line, *_CODE_PAGES)
        first, *more = list(dict.fromkeys(filter(None, map(_existing, others)))) or [""]
        if more:
            raise UsageError(f"{origin}: a line could mean {first} or {more[0]}; save the list as UTF-8")
        if first:
            return first
        readings += others
    return _file_name(_tidied(readings[0]))


def _is_there(name: str | bytes) -> bool:
    """Windows finds a file also with spaces after its name, but they would spoil its extension."""
    return os.path.lexists(name) and not (os.name == "nt" and name != name.rstrip())


def _decodings(line: bytes, *encodings: str) -> list[str]:
    texts = []
    for encoding in encodings:
        with suppress(UnicodeDecodeError):
            texts.append(line.decode(encoding))
    return list(dict.fromkeys(texts))


def _existing(text: str) -> str | None:
    return next(filter(_is_there, map(_file_name, _spellings(text))), None)


def _file_name(text: str) -> str:
    """Where the locale has no letter for it, the name is taken to be in UTF-8."""
    try:
        return os.fsdecode(os.fsencode(text))
    except UnicodeEncodeError:
        return os.fsdecode(text.encode())


def _spellings(text: str) -> Iterator[str]:
    from unicodedata import normalize

    yield text
    tidy = _tidied(text)
    for name in (tidy, tidy.replace("\\", os.sep)):
        yield from map(home_expanded, dict.fromkeys((name, normalize("NFC", name), normalize("NFD", name))))


def _tidied(text: str) -> str:
    """Without the padding of PowerShell's tables, and the quotes of Explorer's "Copy as path"."""
    text = text.lstrip("\ufeff").strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'" else text
