"""One raw file that is read before anybody has asked for it."""

import os
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING

from filmic_cli.base import trail
from filmic_cli.base.errors import FileError
from filmic_cli.base.parallel import meanwhile
from filmic_cli.formats import reading
from filmic_cli.formats.source import ReadOptions, Source

if TYPE_CHECKING:
    from filmic_cli.base.picture import Picture
    from filmic_cli.base.sensor import Sensor

_sources: dict[str, Source] = {}
_readings: "dict[tuple[Source, ReadOptions], Callable[[], Picture | Sensor]]" = {}


def is_worth_it(path: str) -> bool:
    """LibRaw unpacks on one core. The other readers use them all, and would only hold the imports up."""
    return os.path.splitext(path)[1].lower() in reading.RAW_EXTENSIONS - {".dng"}


def begin(path: str, threads: int) -> None:
    """Whatever is wrong with the file is found again by whoever asks for it."""
    trail.note("ahead", path)
    with suppress(FileError, ImportError):
        _sources[path] = source = Source.open(path)
        for module in ("libraw", "unpacked"):  # here, since two threads that import get in each other's way
            import_module(f"{__package__}.raw.{module}")
        options = ReadOptions(threads=threads)
        _readings[source, options] = meanwhile(lambda: reading.read(source, options), threads)


def opened(path: str) -> Source:
    """`Source.open`, unless that has been done."""
    return _sources.get(path) or Source.open(path)


def read(source: Source, options: ReadOptions) -> "Picture | Sensor":
    """`reading.read`, unless that has been begun."""
    begun = _readings.pop((source, options), None)
    return begun() if begun else reading.read(source, options)
