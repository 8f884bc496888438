"""Reading an uncompressed DNG in place must give what decoding it gives."""

import numpy as np
import pytest

from filmic_cli.formats.dng_writer import fractions
from filmic_cli.formats.raw import libraw
from tests.support.dng import KINDS, photograph, read, xyz

SCENE = np.random.default_rng(7).uniform(0, 1.2, (70, 90, 3))
CURVE = np.minimum(np.arange(16384), 9000).tolist()


def decoded(data):
    return read(data + bytes(2))  # pixels that do not end the file are left to LibRaw


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"rowsperstrip": 1, "black": [[200, 260], [300, 240]], "pattern": ((1, 2), (0, 1))},
        {
            "tags": [
                (50829, 4, 4, (0, 0, 70, 90)),
                (50719, 4, 2, (4, 8)),
                (50720, 4, 2, (80, 56)),
                (274, 3, 1, 6),
            ]
        },
    ],
)
def test_a_plain_mosaic_is_not_decoded(options, monkeypatch):
    data = photograph(SCENE, **options)
    expected = decoded(data)
    monkeypatch.delattr(libraw, "unpacked")
    assert np.array_equal(xyz(read(data)), xyz(expected))


@pytest.mark.parametrize(
    "options",
    [
        {"byteorder": ">"},
        {"tile": (16, 16)},
        {"tags": [(50712, 3, len(CURVE), CURVE)]},
        {"tags": [fractions(50716, range(70), signed=True)]},
        {"tags": [(50829, 4, 4, (0, 0, 60, 90))]},
        {"tags": [fractions(50718, (2, 1))]},
        KINDS["x-trans"],
    ],
)
def test_any_other_is(options):
    data = photograph(SCENE, **options)
    assert np.array_equal(xyz(read(data)), xyz(decoded(data)))
