import io
import math
import struct
from contextlib import suppress

import numpy as np
import pytest
import tifffile

from filmic_cli.formats.ifd import IfdError, Tiff, decode_text
from tests.support.outputs import corrupted


def tiff_file(order="<", big=False):
    """A page 3 wide with a SubIFD 4 wide, then a page 5 wide."""
    tags = [(271, "s", 0, "Acme"), (65000, "2i", 2, (-1, 4, 1, 0)), (65001, "d", 1, 2.5)]
    stream = io.BytesIO()
    with tifffile.TiffWriter(stream, byteorder=order, bigtiff=big) as writer:
        writer.write(np.zeros((2, 3), np.uint8), subifds=1, extratags=tags, metadata=None)
        writer.write(np.zeros((2, 4), np.uint8), metadata=None)
        writer.write(np.zeros((2, 5), np.uint8), metadata=None)
    return stream.getvalue()


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("big", [False, True])
def test_reads_what_tifffile_wrote_even_inside_another_file(order, big):
    tiff = Tiff(b"prefix" + tiff_file(order, big), start=6)
    first = tiff.first()
    assert [directory.integer(256) for directory in tiff.walk()] == [3, 4, 5]
    assert first.text(271) == "Acme"
    assert first.numbers(65001) == (2.5,)
    assert first.numbers(65000)[0] == -0.25
    assert math.isnan(first.numbers(65000)[1])


def test_an_absent_tag_is_empty():
    first = Tiff(tiff_file()).first()
    assert 1 not in first
    assert (first.raw(1), first.numbers(1), first.text(1)) == (b"", (), "")
    assert (first.integer(1, 7), first.child(1)) == (7, None)


def test_a_loop_is_walked_once():
    looped = b"II*\0" + struct.pack("<IH2H2II", 8, 1, 256, 4, 1, 9, 8)
    assert [directory.integer(256) for directory in Tiff(looped).walk()] == [9]


def test_a_value_past_the_end_is_refused_even_if_the_buffer_goes_on():
    data = b"II*\0" + struct.pack("<IH2H2II", 8, 1, 271, 2, 8, 26, 0) + b"too far\0"
    assert Tiff(data).first().text(271) == "too far"
    with pytest.raises(IfdError, match="past the end"):
        Tiff(data, end=30).first().text(271)


@pytest.mark.parametrize("data", [b"", b"II", b"II*\0", b"\xff\xd8\xff\xe0" * 4, b"MM*\0\0\0\0\x08"])
def test_other_files_are_refused(data):
    with pytest.raises(IfdError):
        Tiff(data)


@pytest.mark.parametrize("stored", [b"Zo\xc3\xab \0junk", b"Zo\xeb"])
def test_text_is_utf8_or_windows_1252(stored):
    assert decode_text(stored) == "Zoë"


@pytest.mark.parametrize("big", [False, True])
def test_damage_raises_only_its_own_error(big):
    data, read = tiff_file(big=big), 0
    damaged = [*corrupted(data, 400), *(data[:end] for end in range(0, len(data), 5))]
    for copy in damaged:
        with suppress(IfdError):
            for directory in Tiff(copy).walk():
                for tag in directory.entries:
                    directory.numbers(tag)
                    directory.text(tag)
            read += 1
    assert 0 < read < len(damaged)
