"""The extension's JPEG encoder against libjpeg-turbo, whose bytes it must make."""

import numpy as np
import pytest

from filmic_cli.formats.writers.jpeg_band import compressed
from filmic_cli.native import native
from tests.support.outputs import gradients

pytestmark = pytest.mark.skipif(not hasattr(native(), "jpeg"), reason="the library does the encoding here")


def pictures(height, width):
    """From long runs of zeros to the largest levels that there are."""
    random, (y, x) = np.random.default_rng(height), np.ogrid[:height, :width]
    yield gradients(height, width, noise=0.02)
    yield random.integers(0, 256, (height, width, 3), np.uint8)
    yield random.integers(0, 2, (height, width, 3), np.uint8) * 255
    for corner in ((255, 255, 255), (0, 0, 255), (255, 0, 0)):
        for period in (1, 4, 8):
            yield np.where(
                ((y // period + x // period) % 2)[..., None], corner, 255 - np.array(corner)
            ).astype("u1")
    finest = np.cos(np.pi * 7 / 16 * (2 * y + 1)) * np.cos(np.pi * 7 / 16 * (2 * x + 1))
    yield np.dstack([128.5 + 40 * finest] * 3).astype(np.uint8)


@pytest.mark.parametrize("quality", range(90, 101))
@pytest.mark.parametrize("size", [(1, 1), (7, 9), (64, 128), (17, 129), (9, 700)])
def test_the_bytes_are_the_librarys(quality, size, monkeypatch):
    ours = [compressed(rgb, quality) for rgb in pictures(*size)]
    monkeypatch.setenv("FILMIC_KERNEL", "numpy")
    assert ours == [compressed(rgb, quality) for rgb in pictures(*size)]


def test_any_layout_in_memory():
    rgba = np.random.default_rng(0).integers(0, 256, (20, 300, 4), np.uint8)
    for view in (rgba[..., :3], rgba[..., :3].copy()[::-1, 5:200], rgba[:, ::-1, 1:]):
        assert compressed(view, 92) == compressed(view.copy(), 92)


@pytest.mark.parametrize(
    "fault",
    [
        {"rgb": np.zeros((8, 8, 2), np.uint8)},
        {"rgb": np.zeros((8, 8, 3), np.uint16)},
        {"steps": np.ones((2, 63), np.uint8)},
        {"steps": np.eye(2, 64, dtype=np.uint8)},
        {"codes": np.zeros((2, 256), np.uint32)},
        {"codes": np.zeros((2, 512), np.uint64)},
    ],
)
def test_the_extension_checks_its_buffers(fault):
    good = {"rgb": np.zeros((8, 8, 3), np.uint8), "steps": np.ones((2, 64), np.uint8)}
    good["codes"] = np.full((2, 512), 0xFFFFFFFF, np.uint32)
    assert native().jpeg(*good.values())
    with pytest.raises(ValueError, match="must"):
        native().jpeg(*(good | fault).values())
