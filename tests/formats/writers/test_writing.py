"""What every format must do."""

import errno
import io

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from filmic_cli.base.errors import FileError
from filmic_cli.base.raster import BAND_ROWS, Computed
from filmic_cli.color.icc_write import profile
from filmic_cli.color.spaces import SPACES
from filmic_cli.formats.output import FORMATS
from tests.support.outputs import EVERY_DEPTH, RECIPE, gradients, written

DECODERS = {
    "png": imagecodecs.png_decode,
    "tiff": lambda data: tifffile.imread(io.BytesIO(data)),
    "avif": imagecodecs.avif_decode,
}


class Pipe(io.RawIOBase):
    def __init__(self, room=10**9):
        self.received, self.room = b"", room

    def write(self, data):
        if len(self.received) + len(data) > self.room:
            raise OSError(errno.ENOSPC, "No space left on device")
        self.received += bytes(data)
        return len(data)


def assert_holds(data, format, pixels, depth):
    decoded = DECODERS[format](data) if format in DECODERS else np.asarray(Image.open(io.BytesIO(data)))
    assert (decoded.shape, decoded.dtype) == (pixels.shape, pixels.dtype)
    error = np.abs(decoded.astype(float) - pixels).mean(axis=(0, 1)) / (2**depth - 1)
    assert error.max() <= (0.016 if FORMATS[format].lossy else 0)


@pytest.mark.parametrize(("format", "depth"), EVERY_DEPTH)
@pytest.mark.parametrize("size", [(1, 1), (67, 131), (90, 1), (3, 1)])
def test_pixels_come_back(format, depth, size):
    pixels = np.ascontiguousarray(gradients(100, 140, depth)[: size[0], : size[1]])
    assert_holds(written(format, depth, pixels, recipe=RECIPE), format, pixels, depth)


@pytest.mark.parametrize(("format", "depth"), [case for case in EVERY_DEPTH if FORMATS[case[0]].alpha])
def test_alpha_comes_back_straight(format, depth):
    pixels = gradients(depth=depth, channels=4)
    assert_holds(written(format, depth, pixels, recipe=RECIPE), format, pixels, depth)


@pytest.mark.parametrize(("format", "depth"), [case for case in EVERY_DEPTH if FORMATS[case[0]].lossy])
def test_quality_trades_size_up_to_100(format, depth):
    pixels = gradients(depth=depth, noise=0.004)
    files = [written(format, depth, pixels, quality=quality) for quality in (1, 92, 100)]
    assert len(files[0]) < len(files[1]) < len(files[2])
    assert_holds(files[2], format, pixels, depth)


@pytest.mark.parametrize(("format", "depth"), EVERY_DEPTH)
def test_bytes_depend_on_neither_threads_nor_the_stream(format, depth, tmp_path):
    pixels, pipe = gradients(700, 601, depth, noise=0.01), Pipe()
    written(format, depth, pixels, recipe=RECIPE, stream=pipe)
    with (tmp_path / "file").open("wb") as file:
        written(format, depth, pixels, recipe=RECIPE, stream=file, threads=5)
    assert (tmp_path / "file").read_bytes() == pipe.received
    assert_holds(pipe.received, format, pixels, depth)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("space", ["srgb", "display-p3"])
def test_the_profile_is_always_embedded(format, space):
    image = Image.open(io.BytesIO(written(format, 8, space=space)))
    assert image.info["icc_profile"] == profile(SPACES[space])


@pytest.mark.parametrize("format", FORMATS)
def test_a_full_disk_is_the_callers_to_report(format):
    with pytest.raises(OSError, match="No space"):
        written(format, stream=Pipe(room=300))


@pytest.mark.parametrize(
    ("format", "side"), [("jpeg", 65500), ("ultrahdr", 65500), ("webp", 16382), ("avif", 32768)]
)
def test_the_longest_side_is_written_and_one_more_refused(format, side):
    assert Image.open(io.BytesIO(written(format, pixels=gradients(1, side)))).size == (side, 1)
    with pytest.raises(FileError, match=f"at most {side:,} pixels a side.*--size"):
        written(format, pixels=gradients(side + 1, 1), stream=Pipe(room=0))


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"format": "jpeg", "depth": 16}, "16 bits"),
        ({"format": "jpeg", "pixels": gradients(channels=4)}, "transparency"),
        ({"format": "jpeg", "exif": bytes(70000)}, "metadata is too large"),
        ({"format": "tiff", "space": "rec2100-pq"}, "rec2100-pq"),
        ({"format": "png", "depth": 8, "space": "rec2100-pq"}, "8-bit png"),
        ({"format": "ultrahdr", "space": "adobe-rgb"}, "use srgb or display-p3"),
    ],
)
def test_what_a_format_cannot_hold_is_refused_before_writing(request_, cause):
    with pytest.raises(FileError, match=cause):
        written(**request_, stream=Pipe(room=0))


@pytest.mark.parametrize(("format", "depth"), [("png", 8), ("png", 16), ("tiff", 16), ("webp", 8)])
def test_each_band_is_drawn_once_and_the_picture_never_whole(format, depth):
    pixels, asked = gradients(2 * BAND_ROWS + 1, 700, depth), []

    def compute(rows, columns):
        asked.append((rows.start, rows.stop))
        return pixels[rows, columns]

    data = written(format, depth, Computed(pixels.shape, pixels.dtype, compute), threads=2)
    assert sorted(asked) == [(0, BAND_ROWS), (BAND_ROWS, 2 * BAND_ROWS), (2 * BAND_ROWS, len(pixels))]
    assert_holds(data, format, pixels, depth)
