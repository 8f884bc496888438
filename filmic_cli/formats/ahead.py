"""One file that is opened, and if it is raw also read, before anybody has asked for it."""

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


def begin(path: str, threads: int) -> None:
    """Returns at once. Whatever is wrong with the file is found again by whoever asks for it."""
    trail.note("ahead", path)
    with suppress(FileError):
        _sources[path] = source = Source.open(path)
        meanwhile(lambda: source.digest, threads)
        if (extension := os.path.splitext(path)[1].lower()) in reading.RAW_EXTENSIONS:
            # Here, since two threads that both import only get in each other's way.
            for module in ["dng.reader"] if extension == ".dng" else ["libraw", "unpacked"]:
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
