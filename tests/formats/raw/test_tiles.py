"""Tiles of lossless JPEG must give what LibRaw gives, in pixels and in refusals."""

import io

import imagecodecs
import numpy as np
import pytest
import tifffile

from filmic_cli.base.errors import FileError
from filmic_cli.formats.raw import libraw
from filmic_cli.formats.raw.tiles import Tiles
from tests.support.dng import KINDS, photograph, read, xyz
from tests.support.images import retagged

SCENE = np.random.default_rng(11).uniform(0, 1.2, (70, 90, 3))
CURVE = (np.arange(16384) ** 2 // 16384).tolist()


def tiled(components=2, bits=16, predictor=1, odd_one=None, **options):
    """As Adobe writes it: each row of a tile is coded as half as many pixels of two components."""
    data = photograph(SCENE, tile=(32, 32), **options)
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        stored = list(zip(file.pages.first.dataoffsets, file.pages.first.databytecounts, strict=True))
    offsets, sizes = [], []
    for index, (offset, size) in enumerate(stored):
        tile = np.frombuffer(data, np.uint16, size // 2, offset).reshape(32, -1, components)
        coded = imagecodecs.jpeg8_encode(
            tile, lossless=True, bitspersample=bits, predictor=2 if index == odd_one else predictor
        )
        offsets.append(len(data))
        sizes.append(len(coded))
        data += coded
    return retagged(data, Compression=7, TileOffsets=offsets, TileByteCounts=sizes)


def outcome(data, **options):
    try:
        return xyz(read(data, threads=2, **options)).tobytes()
    except FileError as error:
        return str(error)


def by_libraw(data, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Tiles, "of", lambda container: None)
        return outcome(data, **options)


@pytest.mark.parametrize("demosaic", ["best", "ahd"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"components": 1, "bits": 14, "predictor": 6},
        {"components": 3, **KINDS["linear"]},
        {"tags": [(50712, 3, len(CURVE), CURVE), (50829, 4, 4, (3, 5, 68, 88)), (274, 3, 1, 6)]},
        KINDS["x-trans"],
    ],
)
def test_the_usual_kinds_need_no_help_from_libraw(options, demosaic, monkeypatch):
    data = tiled(**options)
    expected = by_libraw(data, demosaic=demosaic)
    monkeypatch.delattr(libraw, "unpacked")
    assert xyz(read(data, demosaic=demosaic, threads=2)).tobytes() == expected


@pytest.mark.parametrize(
    "options",
    [
        {"odd_one": 4},
        {"tags": [(50706, 1, 4, bytes((1, 0, 0, 0)))]},
        {"tags": [(50829, 4, 4, (0, 8, 70, 90)), (50830, 4, 4, (0, 0, 70, 8))]},
    ],
)
def test_any_other_is_left_to_it(options, monkeypatch):
    data = tiled(**options)
    assert xyz(read(data)).tobytes() == by_libraw(data)
    monkeypatch.delattr(libraw, "unpacked")
    with pytest.raises(AttributeError, match="unpacked"):
        read(data)


@pytest.mark.parametrize("bits", [14, 16])
def test_damage_that_libraw_notices_is_still_refused(bits):
    data, random, refused = tiled(bits=bits), np.random.default_rng(3), 0
    for position in random.integers(len(data) - 8000, len(data), size=100):
        damaged = data[:position] + random.bytes(3) + data[position + 3 :]
        if isinstance(expected := by_libraw(damaged), str):
            assert outcome(damaged) == expected
            refused += 1
    assert refused > 10
