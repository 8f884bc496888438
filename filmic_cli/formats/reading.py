"""Choose a reader by a file's content. Nothing heavy is imported until a file needs it."""

import importlib
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING, NamedTuple

from filmic_cli.base import trail
from filmic_cli.base.errors import FilmicError
from filmic_cli.base.text import printable
from filmic_cli.formats.readers.tiff_pages import holds_raw
from filmic_cli.formats.signatures import sniff
from filmic_cli.formats.source import ReadOptions, Source

if TYPE_CHECKING:
    from filmic_cli.base.picture import Picture
    from filmic_cli.base.sensor import Sensor


class _Format(NamedTuple):
    name: str
    module: str
    """Within `filmic_cli.formats`."""
    extensions: list[str]


_RAW = _Format(
    "camera raw",
    "raw.reader",
    """.3fr .ari .arq .arw .bay .bmq .cap .cine .cr2 .cr3 .crm .crw .cs1 .dc2 .dcr .dcs .dng .drf .dsc .erf
    .fff .gpr .ia .iiq .k25 .kc2 .kdc .mdc .mef .mfw .mos .mrw .nef .nefx .nrw .orf .ori .pef .ptx .pxn .qtk
    .raf .raw .rdc .rw2 .rwl .rwz .sr2 .srf .srw .sti .x3f""".split(),  # noqa: SIM905
)
_SCANNED = {
    "tiff": _Format("TIFF", "readers.tiff", [".tif", ".tiff"]),
    "exr": _Format("OpenEXR", "readers.exr", [".exr"]),
    "radiance": _Format("Radiance", "readers.radiance", [".hdr", ".rgbe", ".xyze"]),
    "pfm": _Format("PFM", "readers.pfm", [".pfm"]),
}
_FORMATS = _SCANNED | {
    "jpeg": _Format("JPEG", "readers.jpeg", [".jpg", ".jpeg", ".jpe", ".jfif"]),
    "png": _Format("PNG", "readers.png", [".png"]),
    "webp": _Format("WebP", "readers.webp", [".webp"]),
    "avif": _Format("AVIF", "readers.avif", [".avif"]),
}

IMAGE_EXTENSIONS = tuple(end for kind in (_RAW, *_FORMATS.values()) for end in kind.extensions)
"""Of all that can be read: lower case, with the dot."""
RAW_EXTENSIONS = frozenset(_RAW.extensions)
SCANNED_EXTENSIONS = frozenset(end for kind in (_RAW, *_SCANNED.values()) for end in kind.extensions)
"""What a folder scan picks up. Not JPEG, so that RAW+JPEG pairs do not collide."""
# What Windows, macOS and network drives keep for themselves: deleted files, snapshots and thumbnails.
_SYSTEM_FOLDER = (
    r"RECYCLE[DR]|(?i:\$recycle\.bin|[#@]recycle|[#@~]snapshots?|@recently-snapshot|@sharesnap|@eadir"
    r"|@GMT-[\d.-]+|system volume information|network trash folder|lost\+found|__macosx)"
)


def is_hidden(entry: os.DirEntry[str]) -> bool:
    """Whether a scan of its folder passes over this file or folder, whatever it holds."""
    if (
        sys.platform == "win32"
        and entry.stat(follow_symlinks=False).st_file_attributes & stat.FILE_ATTRIBUTE_HIDDEN
    ):
        return True
    return entry.name.startswith(".") or bool(re.fullmatch(_SYSTEM_FOLDER, entry.name))


def read(source: Source, options: ReadOptions = ReadOptions()) -> "Picture | Sensor":  # noqa: B008
    """Decode any input, or raise a `FileError` that names it and the cause."""
    import numpy as np

    if not len(source.data):
        raise source.error("the file is empty")
    trail.note("reading", source.name)
    extension = PurePath(source.name).suffix.lower()
    kind = _identify(source, extension)
    reader = importlib.import_module(f"filmic_cli.formats.{kind.module}")
    with decoding(source, kind.name), np.errstate(all="ignore"):  # a file may hold any number
        picture: Picture | Sensor = reader.read(source, options)
    if extension in IMAGE_EXTENSIONS and extension not in kind.extensions:
        notice = f"the content is {kind.name}, although the name ends in {extension}"
        return replace(picture, warnings=(notice, *picture.warnings))
    return picture


@contextmanager
def decoding(source: Source, format_name: str) -> Iterator[None]:
    """Whatever a codec raises becomes a `FileError` that names the file."""
    try:
        yield
    except ImportError:
        raise
    except Exception as error:  # the codecs raise many types, and document none
        source.check_unchanged()  # which would be the real cause
        if isinstance(error, FilmicError):
            raise
        if isinstance(error, MemoryError):
            raise source.error("there is not enough memory to read it") from error
        raise source.error(f"damaged or incomplete {format_name} file{_detail(error)}") from error


def _detail(error: Exception) -> str:
    """The cause in brackets, if a reader gave it. A library's words would tell a user only about its insides."""
    import traceback

    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    is_ours = isinstance(error, ValueError) and frame.f_globals.get("__name__", "").startswith(__package__)
    text = printable(" ".join(str(error).split())[:160])
    return f" ({text})" if is_ours and text else ""


def _identify(source: Source, extension: str) -> _Format:
    """Raw is the last resort: it has too many signatures to list, and some kinds have none."""
    signature = sniff(source.data)
    if signature == "tiff" and holds_raw(source.data, extension in _RAW.extensions):
        return _RAW
    return _FORMATS.get(signature, _RAW)
