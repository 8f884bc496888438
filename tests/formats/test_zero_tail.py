"""Files that an interrupted copy left at their full size, and whole files that look like them."""

import imagecodecs
import numpy as np
import OpenEXR
import pytest

from filmic_cli.base.errors import FileError
from filmic_cli.formats.zero_tail import MAYBE_ZERO_FILLED
from tests.support import SAMPLES, needs_samples
from tests.support.dng import KINDS, photograph
from tests.support.images import exr_bytes, exr_channels, radiance_bytes, read_bytes, retagged, tiff_bytes
from tests.support.outputs import RECIPE, gradients, written

PIXELS = gradients(128, 192, noise=0.1)
SCENE = PIXELS / 400
ENDS_IN_BLACK = PIXELS * (np.arange(128) < 64)[:, None, None]
PADDING = bytes(100_000)


def zeroed(data, count=None):
    return data[: -(count or len(data) // 2)].ljust(len(data), b"\0")


def is_doubted(data):
    return MAYBE_ZERO_FILLED in read_bytes(data).warnings


REFUSED = {
    "avif": written("avif", 8, PIXELS),
    "webp": written("webp", 8, PIXELS, recipe=RECIPE),
    "maker's raw": retagged(photograph(SCENE, without=[50706]), Make="Kodak"),
    "dng": photograph(SCENE, **KINDS["lossless-jpeg"]),
}
DOUBTED = {
    "webp": imagecodecs.webp_encode(PIXELS),
    "tiff": tiff_bytes(PIXELS, compression="webp"),
    "dng": photograph(SCENE),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_zeros_over_picture_data_are_refused_and_padding_is_not(kind):
    with pytest.raises(FileError, match="damaged"):
        read_bytes(zeroed(REFUSED[kind], 600 if kind == "dng" else None))
    assert not is_doubted(REFUSED[kind] + PADDING)


@pytest.mark.parametrize("kind", DOUBTED)
def test_zeros_that_could_be_black_get_a_warning(kind):
    assert is_doubted(zeroed(DOUBTED[kind]))
    assert not is_doubted(DOUBTED[kind] + PADDING)


def test_zeros_in_the_last_block_of_an_exr_get_a_warning():
    data = exr_bytes(exr_channels(SCENE, dtype=np.float16), compression=OpenEXR.B44_COMPRESSION)
    assert is_doubted(zeroed(data, 1000)) and not is_doubted(data)


def test_a_picture_may_end_in_black():
    assert not is_doubted(tiff_bytes(ENDS_IN_BLACK))
    assert not is_doubted(written("avif", 8, ENDS_IN_BLACK) + PADDING)
    assert not is_doubted(photograph(ENDS_IN_BLACK / 400, black=0, **KINDS["lossless-jpeg"]) + PADDING)
    assert not read_bytes(photograph(ENDS_IN_BLACK / 400, black=0)).samples[-1].any()


@needs_samples
@pytest.mark.parametrize("name", ["panasonic_lx7_autumn_square.rw2", "kodak_dc120_colorchecker.KDC"])
def test_real_raw_files(name):
    data = (SAMPLES / "raw" / name).read_bytes()
    with pytest.raises(FileError, match="interrupted copy"):
        read_bytes(zeroed(data))
    assert not is_doubted(data + PADDING)


@pytest.mark.parametrize(
    "data", [tiff_bytes(PIXELS, compression="lzw"), radiance_bytes(SCENE)[:-99]], ids=len
)
def test_a_decoder_that_fails_is_not_quoted(data):
    with pytest.raises(FileError, match=r"damaged or incomplete \w+ file$"):
        read_bytes(zeroed(data))
