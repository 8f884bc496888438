"""ICC version 4 display profiles for the named spaces (ICC.1:2010, matrix and tone curves).

They are built here because Little CMS stamps its profiles with the time, and imagecodecs cannot give it a
curve with a straight foot.
"""

import struct
from collections.abc import Iterable
from functools import cache

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.color.spaces import Space, adaptation, primary_matrix, white_xyz
from filmic_cli.color.transfer import PowerTransfer

_ONE = 65536  # of an s15Fixed16Number
_CONNECTION_WHITE = np.array([0.9642, 1.0, 0.8249])
_DATE = (2026, 1, 1, 0, 0, 0)
_TITLES = {
    "srgb": "sRGB",
    "display-p3": "Display P3",
    "adobe-rgb": "Adobe RGB (1998) compatible",
    "prophoto": "ProPhoto RGB",
    "rec2020": "Rec. 2020",
    "acescg": "ACEScg",
    "aces2065-1": "ACES2065-1",
}


@cache
def profile(space: Space) -> bytes:
    """The profile to embed. PQ has none: files tag it with code points."""
    if not isinstance(space.transfer, PowerTransfer):
        raise ValueError(f"{space.name} has no ICC profile")
    to_connection = adaptation(white_xyz(space.white), _CONNECTION_WHITE)
    red, green, blue = _colorants(to_connection @ primary_matrix(space.primaries, space.white))
    curve = _curve(space.transfer)
    return _assemble(
        {
            b"desc": _text(_title(space.name)),
            b"cprt": _text("No copyright, use freely"),
            b"wtpt": _numbers(b"XYZ ", _CONNECTION_WHITE),
            b"chad": _numbers(b"sf32", to_connection.flat),
            b"rXYZ": _numbers(b"XYZ ", red),
            b"gXYZ": _numbers(b"XYZ ", green),
            b"bXYZ": _numbers(b"XYZ ", blue),
            b"rTRC": curve,
            b"gTRC": curve,
            b"bTRC": curve,
        }
    )


def _title(name: str) -> str:
    encoded = name.removeprefix("linear-")
    return ("" if encoded == name else "Linear ") + _TITLES.get(encoded, encoded)


def _colorants(matrix: Array) -> Array:
    """Red, green and blue, rounded so that they still add up to white and greys stay neutral."""
    steps = np.round(matrix * _ONE)
    steps[range(3), matrix.argmax(axis=1)] += np.round(_CONNECTION_WHITE * _ONE) - steps.sum(axis=1)
    return np.transpose(steps / _ONE)


def _fixed(values: Iterable[float]) -> bytes:
    return b"".join(struct.pack(">i", round(value * _ONE)) for value in values)


def _numbers(kind: bytes, values: Iterable[float]) -> bytes:
    return kind + bytes(4) + _fixed(values)


def _curve(transfer: PowerTransfer) -> bytes:
    if not transfer.knee:
        return struct.pack(">4s4xH2x", b"para", 0) + _fixed([transfer.gamma])
    scale = 1 / (1 + transfer.offset)
    parameters = [transfer.gamma, scale, 1 - scale, 1 / transfer.slope, transfer.knee]
    return struct.pack(">4s4xH2x", b"para", 3) + _fixed(parameters)


def _text(text: str) -> bytes:
    encoded = text.encode("utf-16-be")
    return struct.pack(">4s4xII4sII", b"mluc", 1, 12, b"enUS", len(encoded), 28) + encoded


def _assemble(tags: dict[bytes, bytes]) -> bytes:
    start = 128 + 4 + 12 * len(tags)
    table, body = struct.pack(">I", len(tags)), b""
    offsets: dict[bytes, int] = {}
    for name, content in tags.items():
        if content not in offsets:  # the three curves share one copy
            offsets[content] = start + len(body)
            body += content + bytes(-len(content) % 4)
        table += struct.pack(">4sII", name, offsets[content], len(content))
    header = struct.pack(">I4xI12s6H4s28x", start + len(body), 0x04300000, b"mntrRGB XYZ ", *_DATE, b"acsp")
    return (header + _fixed(_CONNECTION_WHITE)).ljust(128, b"\0") + table + body
