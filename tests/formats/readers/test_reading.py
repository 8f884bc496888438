"""Choosing a reader, limits, and damage to every format."""

import io
import random
import struct
import subprocess
import sys
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile

from filmic_cli.base.errors import FileError
from filmic_cli.color.icc_write import profile
from filmic_cli.color.spaces import SPACES
from filmic_cli.formats.raw import reader as raw
from filmic_cli.formats.reading import SCANNED_EXTENSIONS
from tests.support.images import (
    exr_bytes,
    exr_channels,
    pattern,
    pfm_bytes,
    pillow_bytes,
    png_bytes,
    radiance_bytes,
    read_bytes,
    retagged,
    stored,
    tiff_bytes,
)

RGB = pattern(24, 32)
RGB8 = stored(RGB, "u1")
MAKE = (271, "s", 0, "NIKON")
ICC = profile(SPACES["adobe-rgb"])
FILES = {
    **{
        f"{compression}.tif": tiff_bytes(RGB8, compression=compression, rowsperstrip=16, iccprofile=ICC)
        for compression in ("none", "lzw", "zlib", "packbits", "zstd", "jpeg")
    },
    "tiled.tif": tiff_bytes(
        stored(RGB, "f4"), compression="zlib", predictor=True, tile=(16, 16), bigtiff=True
    ),
    "palette.tif": tiff_bytes(RGB8[..., 0], photometric="palette", colormap=np.full((3, 256), 999, "u2")),
    "ycbcr.tif": tiff_bytes(RGB8, photometric="ycbcr", subsampling=(1, 1)),
    "fax.tif": pillow_bytes(RGB[..., 0] > RGB[..., 1], "TIFF", compression="group4"),
    "a.exr": exr_bytes(exr_channels(RGB)),
    "parts.exr": exr_bytes(exr_channels(RGB), exr_channels(1 - RGB)),
    "a.hdr": radiance_bytes(RGB, "EXPOSURE=2"),
    "a.pfm": pfm_bytes(RGB),
    "a.jpg": pillow_bytes(RGB8, "JPEG", icc_profile=ICC),
    "progressive.jpg": pillow_bytes(RGB8, "JPEG", progressive=True),
    "a.png": png_bytes(RGB8, iCCP=b"a\0\0" + zlib.compress(ICC)),
    "a.webp": pillow_bytes(RGB8, "WEBP", icc_profile=ICC),
    "a.avif": imagecodecs.avif_encode(RGB8, 80, speed=10),
}


@pytest.fixture
def raw_reader(monkeypatch):
    """Shows which files reach the raw reader."""

    def refuse(source, options):
        raise source.error("reached the raw reader")

    monkeypatch.setattr(raw, "read", refuse)


@pytest.mark.parametrize("name", FILES)
def test_content_decides_and_a_wrong_extension_gets_a_notice(name):
    assert read_bytes(FILES[name], name.upper()).warnings == read_bytes(FILES[name], "scan.001").warnings
    picture = read_bytes(FILES[name], "photo.NEF")
    assert picture.samples.shape == RGB.shape
    assert picture.warnings[0].endswith("although the name ends in .nef")


def test_an_empty_file():
    with pytest.raises(FileError, match=r"^a\.tif: the file is empty$"):
        read_bytes(b"", "a.tif")


def test_unknown_content_is_left_to_the_raw_reader(raw_reader):
    with pytest.raises(FileError, match="reached the raw reader"):
        read_bytes(b"neither fish nor fowl", "a.tif")


def behind_a_thumbnail(*tags, **sensor):
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(RGB8, subfiletype=1, subifds=1, extratags=tags, metadata=None)
        writer.write(np.zeros((64, 64), np.uint16), metadata=None, **sensor)
    return file.getvalue()


def marked(mark):
    data = bytearray(tiff_bytes(RGB8))
    directory = data[8 : 8 + 6 + 12 * data[8]]
    data[4:16] = struct.pack("<I4s4x", len(data), mark)
    return data + directory


RAWS = {
    "nef": behind_a_thumbnail(MAKE, photometric="cfa"),
    "dng": behind_a_thumbnail((50706, "B", 4, (1, 4, 0, 0))),
    "pef": retagged(tiff_bytes(RGB8[..., 0]), Compression=65535),
    "arw": tiff_bytes(RGB8, extratags=[(28672, "H", 1, 4)]),
    "cr2": marked(b"CR\2\0"),
    "canon-1d": marked(b"\xba\xb0\xac\xbb"),
    "tif": tiff_bytes(RGB8, extratags=[MAKE]) + bytes(1 << 20),
}


@pytest.mark.parametrize("kind", RAWS)
@pytest.mark.parametrize("name", ["a.tif", "-"])
def test_raws_in_a_tiff_structure_are_recognised_under_any_name(raw_reader, kind, name):
    with pytest.raises(FileError, match="reached the raw reader"):
        read_bytes(RAWS[kind], name)


@pytest.mark.parametrize("kind", ["nef", "dng", "cr2", "canon-1d"])
@pytest.mark.parametrize("name", ["a.nef", "a.tif"])
def test_a_cut_raw_is_never_read_as_its_thumbnail(raw_reader, kind, name):
    for length in range(1, len(RAWS[kind]), 41):
        with pytest.raises(FileError):
            read_bytes(RAWS[kind][:length], name)


def test_a_raw_whose_sensor_directory_is_wiped_is_still_raw(raw_reader):
    (offset,) = tifffile.TiffFile(io.BytesIO(RAWS["nef"])).pages.first.subifds
    with pytest.raises(FileError, match="reached the raw reader"):
        read_bytes(RAWS["nef"][:offset].ljust(len(RAWS["nef"]), b"\0"))


@pytest.mark.parametrize("name", ["a.tif", "a.nef"])
def test_a_tiff_from_a_camera_is_not_raw(name):
    assert np.array_equal(read_bytes(tiff_bytes(RGB8, extratags=[MAKE]), name).samples, RGB8)


def test_a_tiff_that_inherited_dng_tags_is_not_raw():
    data = tiff_bytes(RGB8, extratags=[MAKE, (50706, "B", 4, (1, 4, 0, 0)), (33422, "B", 4, (0, 1, 1, 2))])
    assert np.array_equal(read_bytes(data, "a.tif").samples, RGB8)


def test_scans_leave_finished_pictures_alone():
    assert {".nef", ".cr3", ".dng", ".tiff", ".exr", ".hdr", ".pfm"} <= SCANNED_EXTENSIONS
    assert not {".jpg", ".png", ".webp", ".avif", ".xmp"} & SCANNED_EXTENSIONS


def test_nothing_heavy_is_imported_before_it_is_needed(tmp_path):
    (tmp_path / "a.tif").write_bytes(FILES["none.tif"])
    script = """
import sys
from filmic_cli.formats.reading import Source, read
assert "numpy" not in sys.modules
read(Source.open(sys.argv[1]))
assert not {"tifffile", "imagecodecs", "PIL", "OpenEXR", "rawpy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.tif"], check=True)


def claiming(side):
    """Small files whose headers claim a square of this side."""
    png_header = b"IHDR" + struct.pack(">II", side, side) + FILES["a.png"][24:29]
    jpeg_frame = FILES["a.jpg"].rindex(b"\xff\xc0") + 5
    exr_window = struct.pack("<4i", 0, 0, 31, 23)
    yield retagged(FILES["none.tif"], ImageWidth=side, ImageLength=side)
    yield retagged(FILES["zlib.tif"], ImageWidth=side, ImageLength=side, RowsPerStrip=side)
    yield FILES["a.png"][:12] + png_header + zlib.crc32(png_header).to_bytes(4) + FILES["a.png"][33:]
    yield FILES["a.jpg"][:jpeg_frame] + struct.pack(">HH", side, side) + FILES["a.jpg"][jpeg_frame + 4 :]
    yield FILES["a.hdr"].replace(b"-Y 24 +X 32", b"-Y %d +X %d" % (side, side))
    yield FILES["a.exr"].replace(exr_window, struct.pack("<4i", 0, 0, side - 1, side - 1))


@pytest.mark.parametrize(
    ("side", "cause"), [(60_000, "above the limit of 2 gigapixels"), (30_000, "cannot hold")]
)
def test_huge_claims_are_refused_from_the_header(side, cause):
    for data in claiming(side):
        with pytest.raises(FileError, match=cause):
            read_bytes(data)


def test_a_picture_without_pixels_is_refused():
    with pytest.raises(FileError, match="0 x 24 pixels"):
        read_bytes(retagged(FILES["none.tif"], ImageWidth=0))


def refusal_or_picture(data, name):
    try:
        return read_bytes(data, name)
    except FileError as error:
        assert str(error).startswith(f"{name}: ")
        assert str(error).isprintable()
        return None


@pytest.mark.parametrize("name", FILES)
def test_a_cut_file_is_an_error_unless_all_of_the_picture_is_left(raw_reader, capfd, name):
    data = FILES[name]
    whole = read_bytes(data, name)
    for length in [*range(1, 24), *range(24, len(data), len(data) // 60), *range(len(data) - 8, len(data))]:
        if picture := refusal_or_picture(data[:length], name):
            assert length > len(data) - 9
            assert np.array_equal(picture.linear(), whole.linear())
    assert capfd.readouterr() == ("", "")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILES)
def test_a_corrupted_file_gives_a_picture_or_one_line(raw_reader, capfd, name):
    chance = random.Random(name)
    for _ in range(80):
        data = bytearray(FILES[name])
        for _ in range(chance.randint(1, 3)):
            position = chance.randrange(min(len(data), chance.choice([300, 1 << 20])))
            data[position] = chance.choice([0, 255, chance.randrange(256)])
        if picture := refusal_or_picture(data, name):
            assert picture.linear(slice(2), slice(2)).shape[2] == 3
            assert np.isfinite(picture.to_xyz).all()
    assert capfd.readouterr() == ("", "")


def test_codecs_do_not_log_to_the_terminal(tmp_path):
    (tmp_path / "a.png").write_bytes(png_bytes(RGB8, bKGD=b"wrong"))
    (tmp_path / "a.tif").write_bytes(retagged(FILES["lzw.tif"], ResolutionUnit=77))
    script = (
        "import sys; from filmic_cli.formats.reading import *; [read(Source.open(a)) for a in sys.argv[1:]]"
    )
    run = subprocess.run([sys.executable, "-c", script, *tmp_path.iterdir()], capture_output=True, check=True)
    assert run.stdout + run.stderr == b""
