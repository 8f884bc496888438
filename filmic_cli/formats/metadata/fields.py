"""Build little-endian TIFF directories, for TIFF files and for the EXIF and MPF blocks of others.

Pillow's `Image.Exif` could, but importing it adds about 20 ms to every conversion.
"""

import struct
from typing import NamedTuple

from filmic_cli.formats.ifd import CODES, SIZES, Kind


class Field(NamedTuple):
    """A tag's values, as little-endian bytes."""

    kind: int
    data: bytes


Tree = dict[int, "Field | Tree"]
"""A directory by tag, with its sub-directories."""


def numbers(kind: int, *values: float) -> Field:
    """A rational takes two values."""
    return Field(kind, struct.pack(f"<{len(values)}{CODES[kind][0]}", *values))


def text(value: str) -> Field:
    """UTF-8, as the Metadata Working Group advises. Few readers know EXIF 3.0's own type for it."""
    return Field(Kind.ASCII, value.encode(errors="replace") + b"\0")


def header(offset: int, big: bool = False) -> bytes:
    """What starts a file whose first directory is at `offset`."""
    return b"II" + (struct.pack("<HHHQ", 43, 8, 0, offset) if big else struct.pack("<HI", 42, offset))


def block(tree: Tree) -> bytes:
    """A whole TIFF structure with no pixels."""
    return header(8) + pack(tree, 8)


def pack(tree: Tree, offset: int, big: bool = False) -> bytes:
    """A directory that will stand at the even `offset`, followed by its values and sub-directories."""
    counter, word, width = ("<Q", "Q", 8) if big else ("<H", "I", 4)
    table, heap = struct.pack(counter, len(tree)), bytearray()
    heap_offset = offset + len(table) + len(tree) * (4 + 2 * width) + width
    for tag, value in sorted(tree.items()):
        inline = struct.pack(f"<{word}", heap_offset + len(heap))
        if isinstance(value, Field):
            kind, count = value.kind, len(value.data) // SIZES[value.kind]
            if len(value.data) <= width:
                inline = value.data
            else:
                heap += value.data + bytes(len(value.data) % 2)
        else:
            kind, count = Kind.IFD8 if big else Kind.LONG, 1
            heap += pack(value, heap_offset + len(heap), big)
        table += struct.pack(f"<HH{word}{width}s", tag, kind, count, inline)
    return table + bytes(width) + heap
