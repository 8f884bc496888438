"""Multiple exposures are stored with their white balance applied, and must not get it twice."""

import struct

import numpy as np
import pytest

from filmic_cli.formats.ifd import EXIF_IFD, Kind
from filmic_cli.formats.metadata import fields
from filmic_cli.formats.metadata.fields import Field, numbers, text
from filmic_cli.formats.tiff_tags import Tag
from tests.support.dng import read, srgb

COUNTS = np.full((64, 96), 4000, "<u2")
NOTE_OFFSET = 8 + COUNTS.nbytes


def shot(make, model, note):
    """A maker's raw whose sites all hold the same count. The maker note follows them."""
    exif = struct.pack("<HHHIII", 1, 0x927C, Kind.UNDEFINED, len(note), NOTE_OFFSET, 0)
    body = COUNTS.tobytes() + note + exif
    whole_numbers = {
        Tag.WIDTH: 96,
        Tag.HEIGHT: 64,
        Tag.BITS: 16,
        Tag.COMPRESSION: 1,
        Tag.PHOTOMETRIC: 32803,
        Tag.STRIP_OFFSETS: 8,
        Tag.SAMPLES: 1,
        Tag.STRIP_SIZES: COUNTS.nbytes,
        EXIF_IFD: NOTE_OFFSET + len(note),
    }
    tree = {tag: numbers(Kind.LONG, value) for tag, value in whole_numbers.items()}
    tree |= {Tag.MAKE: text(make), 272: text(model)}
    tree |= {33421: numbers(Kind.SHORT, 2, 2), 33422: numbers(Kind.BYTE, 0, 1, 1, 2)}
    return fields.header(8 + len(body)) + body + fields.pack(tree, 8 + len(body))


def nikon(mode):
    tags = {
        0x0C: numbers(Kind.RATIONAL, 2, 1, 3, 2, 1, 1, 1, 1),
        0xB0: Field(Kind.UNDEFINED, b"0100" + struct.pack("<3I", mode, 2, 1)),
    }
    return shot("NIKON CORPORATION", "NIKON D800", b"Nikon\0\2\x10\0\0" + fields.block(tags))


@pytest.mark.parametrize("demosaic", ["best", "ahd"])
@pytest.mark.parametrize(("mode", "gains"), [(0, (2, 1, 1.5)), (1, (1, 1, 1))])
def test_nikon_states_the_balance_either_way(mode, gains, demosaic):
    samples = read(nikon(mode), demosaic=demosaic).samples[32, 48]
    assert samples / samples[1] == pytest.approx(gains, rel=2e-3)


def test_multipliers_that_are_not_relative_to_green_keep_the_scale():
    data = shot("Canon", "Canon EOS 6D", fields.pack({0x4021: numbers(Kind.LONG, 16, 1, 0, 2)}, NOTE_OFFSET))
    assert srgb(read(data, demosaic="ahd")) == pytest.approx(srgb(read(data)), rel=2e-3)
