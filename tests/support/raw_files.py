"""Raw files put together tag by tag, for what tifffile cannot write: odd storage, and makers' notes."""

import struct

import numpy as np

from filmic_cli.formats.dng_writer import XYZ_TO_CAMERA
from filmic_cli.formats.ifd import EXIF_IFD, Kind
from filmic_cli.formats.metadata import fields
from filmic_cli.formats.metadata.fields import Field, numbers, text
from filmic_cli.formats.raw import reader
from filmic_cli.formats.source import ReadOptions, Source
from filmic_cli.formats.tiff_tags import Tag

RGGB = {Tag.CFA_SIZE: numbers(Kind.SHORT, 2, 2), Tag.CFA_PATTERN: numbers(Kind.BYTE, 0, 1, 1, 2)}


def longs(*values):
    return numbers(Kind.LONG, *values)


def shorts(*values):
    return numbers(Kind.SHORT, *values)


def reals(values):
    return numbers(Kind.DOUBLE, *np.ravel(values))


def blob(data):
    return Field(Kind.UNDEFINED, data)


def sensor_of(data, threads=2):
    return reader.read(Source("photo.dng", data), ReadOptions(threads=threads))


def image(counts, start=8, encode=lambda part: part.tobytes(), tile=None, rows=None, planar=False):
    """The tags and the bytes of an image that will stand at `start`. Tiles are padded; strips are not."""
    height, width, depth = np.atleast_3d(counts).shape
    down, across = tile or (rows or height, width)
    padding = [(0, -height % down * bool(tile)), (0, -width % across), (0, 0)]
    stored = np.pad(np.atleast_3d(counts), padding, "edge")
    pieces = [
        encode(np.ascontiguousarray(plane[y : y + down, x : x + across]))
        for plane in (np.dsplit(stored, depth) if planar else [stored])
        for y in range(0, height, down)
        for x in range(0, width, across)
    ]
    sizes = [len(piece) for piece in pieces]
    offsets = longs(*(start + np.cumsum([0, *sizes[:-1]])))
    tags = {
        Tag.WIDTH: longs(width),
        Tag.HEIGHT: longs(height),
        Tag.BITS: shorts(*[8 * counts.itemsize] * depth),
        Tag.COMPRESSION: shorts(1),
        Tag.PHOTOMETRIC: shorts(32803 if counts.ndim == 2 else 34892),
        Tag.SAMPLES: shorts(depth),
        Tag.PLANAR: shorts(1 + planar),
        Tag.SAMPLE_FORMAT: shorts(3 if counts.dtype.kind == "f" else 1),
        **(RGGB if counts.ndim == 2 else {}),
    }
    if tile:
        tags |= {Tag.TILE_HEIGHT: longs(down), Tag.TILE_WIDTH: longs(across)}
        tags |= {Tag.TILE_OFFSETS: offsets, Tag.TILE_SIZES: longs(*sizes)}
    else:
        tags |= {Tag.ROWS_PER_STRIP: longs(down), Tag.STRIP_OFFSETS: offsets, Tag.STRIP_SIZES: longs(*sizes)}
    return tags, b"".join(pieces) + bytes(sum(sizes) % 2)


def assembled(tags, body):
    return fields.header(8 + len(body)) + body + fields.pack(tags, 8 + len(body))


def stored_dng(counts, tags=None, more=b"", **storage):
    """A whole number among `tags` stands for one LONG, and None leaves a tag out. `more` follows the pixels."""
    own, body = image(counts, **storage)
    own |= {
        Tag.DNG_VERSION: numbers(Kind.BYTE, 1, 7, 1, 0),
        Tag.COLOR_MATRIX_1: reals(XYZ_TO_CAMERA),
        Tag.AS_SHOT_NEUTRAL: reals([1, 1, 1]),
    }
    chosen = (own | (tags or {})).items()
    return assembled({tag: longs(v) if isinstance(v, int) else v for tag, v in chosen if v}, body + more)


def makers_raw(make, model, counts, note=lambda offset: b"", tags=None):
    """`note` makes the maker note for the place where it will stand."""
    own, body = image(counts)
    content = note(8 + len(body))
    content += bytes(len(content) % 2)
    exif = struct.pack("<HHHIII", 1, 0x927C, Kind.UNDEFINED, len(content), 8 + len(body), 0)
    own |= {Tag.MAKE: text(make), Tag.MODEL: text(model), EXIF_IFD: longs(8 + len(body) + len(content))}
    return assembled(own | (tags or {}), body + content + exif)
