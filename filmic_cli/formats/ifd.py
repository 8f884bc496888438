"""TIFF and BigTIFF directories, read in place: for sniffing, DNG tags and EXIF, without tifffile's start-up.

Every offset is checked against the buffer and values are read only when asked for, so a damaged or huge
file costs nothing. Pixels are not this module's business.
"""

import math
import mmap
import struct
from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple

Buffer = bytes | mmap.mmap

SUB_IFDS = 330
EXIF_IFD = 34665
GPS_IFD = 34853

_MAGICS = (42, 43, 0x55, 0x4F52, 0x5352)  # TIFF, BigTIFF, Panasonic, and Olympus twice
_MOST_ENTRIES = 4096
_MOST_DIRECTORIES = 65536


class Kind(IntEnum):
    """The field types of TIFF 6.0, BigTIFF and EXIF 3.0."""

    BYTE = 1
    ASCII = 2
    SHORT = 3
    LONG = 4
    RATIONAL = 5
    SBYTE = 6
    UNDEFINED = 7
    SSHORT = 8
    SLONG = 9
    SRATIONAL = 10
    FLOAT = 11
    DOUBLE = 12
    IFD = 13
    LONG8 = 16
    SLONG8 = 17
    IFD8 = 18
    UTF8 = 129


CODES: dict[int, str] = dict(zip(Kind, [*"BBHI", "II", *"bBhi", "ii", *"fdIQqQB"], strict=True))
"""One value of each kind, as `struct` spells it."""
SIZES = {kind: struct.calcsize("<" + code) for kind, code in CODES.items()}


class IfdError(ValueError):
    """The structure is not TIFF, or points outside itself. The message is a cause fit to show."""


class Entry(NamedTuple):
    """Where a tag's values are."""

    kind: int
    length: int
    """The number of values."""
    position: int
    """In the whole buffer."""

    @property
    def size(self) -> int:
        """In bytes."""
        return self.length * SIZES[self.kind]


class Tiff:
    """The TIFF structure in `data[start:end]`. Offsets in it count from `start`."""

    def __init__(self, data: Buffer, start: int = 0, end: int | None = None) -> None:
        self.data = data
        self.start = start
        self.end = len(data) if end is None else min(end, len(data))
        mark = data[start : start + 2]
        self.order = "<" if mark == b"II" else ">"
        if mark not in (b"II", b"MM") or self.unpack("H", start + 2)[0] not in _MAGICS:
            raise IfdError("there is no TIFF header")
        self.magic: int = self.unpack("H", start + 2)[0]
        self.big = self.magic == 43
        self._first: int = (self.unpack("Q", start + 8) if self.big else self.unpack("I", start + 4))[0]

    def embedded(self, start: int, order: str) -> "Tiff":
        """For directories with a base and a byte order of their own but no header, as in makers' notes."""
        inner = Tiff(self.data, self.start, self.end)
        inner.start, inner.order, inner.big = start, order, False
        return inner

    def require(self, position: int, size: int) -> None:
        """Raise unless these bytes of the buffer lie within the structure."""
        if position < self.start or position + size > self.end:
            raise IfdError("a TIFF directory points past the end of the file")

    def unpack(self, layout: str, position: int) -> tuple[int, ...]:
        self.require(position, struct.calcsize(self.order + layout))
        return struct.unpack_from(self.order + layout, self.data, position)

    def first(self) -> "Directory":
        """IFD0."""
        return Directory(self, self._first)

    def walk(self, on_damage: Callable[[], None] = lambda: None) -> Iterator["Directory"]:
        """IFD0, its SubIFDs at any depth, then the next directory and so on.

        Only a damaged IFD0 raises. Other damaged directories, and loops, are passed over.
        """
        first = self.first()
        pending, seen = [self._first], set[int]()
        while pending and len(seen) < _MOST_DIRECTORIES:
            if not (offset := pending.pop()) or offset in seen:
                continue
            seen.add(offset)
            try:
                directory = first if offset == self._first else Directory(self, offset)
                yield directory
                pending.append(directory.next)
                pending += reversed(directory.integers(SUB_IFDS)[:_MOST_DIRECTORIES])
            except IfdError:
                on_damage()


class Directory:
    """One image file directory. An absent tag reads as empty; one outside the buffer raises `IfdError`."""

    def __init__(self, tiff: Tiff, offset: int) -> None:
        self.tiff, self.offset = tiff, offset
        self.entries: dict[int, Entry] = {}
        counter, word, width = ("Q", "Q", 8) if tiff.big else ("H", "I", 4)
        (count,) = tiff.unpack(counter, tiff.start + offset)
        if offset < 8 or count > _MOST_ENTRIES:
            raise IfdError("a TIFF directory is damaged")
        position, step = tiff.start + offset + struct.calcsize(counter), 4 + 2 * width
        tiff.require(position, count * step)
        table = tiff.data[position : position + count * step]
        for tag, kind, length, pointer in struct.iter_unpack(f"{tiff.order}HH2{word}", table):
            position += step
            if kind in SIZES:
                inline = length * SIZES[kind] <= width
                where = position - width if inline else tiff.start + pointer
                self.entries.setdefault(tag, Entry(kind, length, where))
        self.next = tiff.unpack(word, position)[0] if position + width <= tiff.end else 0

    def __contains__(self, tag: int) -> bool:
        return tag in self.entries

    def raw(self, tag: int) -> bytes:
        """The bytes as stored."""
        if (entry := self.entries.get(tag)) is None:
            return b""
        self.tiff.require(entry.position, entry.size)
        return self.tiff.data[entry.position : entry.position + entry.size]

    def stored(self, tag: int) -> tuple[int | float, ...]:
        """The values as stored: a rational is two integers."""
        if (entry := self.entries.get(tag)) is None:
            return ()
        code, raw = CODES[entry.kind], self.raw(tag)
        return struct.unpack(f"{self.tiff.order}{entry.length * len(code)}{code[0]}", raw)

    def numbers(self, tag: int) -> tuple[float, ...]:
        """The values of any numeric kind. A rational with a zero denominator is NaN."""
        values = self.stored(tag)
        if values and self.entries[tag].kind in (Kind.RATIONAL, Kind.SRATIONAL):
            pairs = zip(values[::2], values[1::2], strict=True)
            return tuple(top / bottom if bottom else math.nan for top, bottom in pairs)
        return values

    def integers(self, tag: int) -> tuple[int, ...]:
        """The values rounded to whole numbers."""
        values = self.numbers(tag)
        if not all(map(math.isfinite, values)):
            raise IfdError(f"TIFF tag {tag} is not a number")
        return tuple(map(round, values))

    def integer(self, tag: int, default: int = 0) -> int:
        """The first value."""
        return next(iter(self.integers(tag)), default)

    def text(self, tag: int) -> str:
        return decode_text(self.raw(tag))

    def child(self, tag: int) -> "Directory | None":
        """The directory that a pointer such as `EXIF_IFD` leads to."""
        offset = self.integer(tag)
        return Directory(self.tiff, offset) if offset else None


def decode_text(raw: bytes) -> str:
    """Up to the first NUL, trimmed. TIFF says ASCII, but writers use UTF-8, and older ones Windows-1252."""
    text = raw.partition(b"\0")[0]
    try:
        return text.decode().strip()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace").strip()
