"""HDR output, checked by decoding it."""

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from filmic_cli.color.spaces import SPACES
from tests.support.cli import filmic
from tests.support.scenes import GIVEN, GREY, SRGB, neutral, sets, shown, sunset, write_tiff


def pq_nits(signal):
    """SMPTE ST 2084."""
    root = signal ** (1 / 78.84375)
    return 10000 * (np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (1 / 0.1593017578125)


@pytest.mark.parametrize("peak", [400, 1000, 4000])
def test_the_curve_reaches_the_peak_with_mid_tones_unchanged(peak):
    scene = neutral(GREY * 2.0 ** np.linspace(-8, 8, 161))
    sdr, hdr = shown(scene, GIVEN), shown(scene, {**GIVEN, "display.peak": peak})
    assert hdr[0, :91] == pytest.approx(sdr[0, :91], abs=1e-5)
    assert hdr.max() == pytest.approx(peak / 203, rel=1e-4)
    assert np.diff(hdr[0, :, 1]).min() >= 0


@pytest.mark.parametrize(("name", "top", "tolerance"), [("out.png", 65535, 0.002), ("out.avif", 1023, 0.03)])
def test_pq_puts_sdr_white_at_203_nits(here, name, top, tolerance):
    patches = neutral(np.tile(np.repeat([GREY, 100], 32), (32, 1)))
    filmic(write_tiff("a.tif", patches), "-o", name, *sets(GIVEN), "-s", "output.space=rec2100-pq")
    nits = pq_nits(imagecodecs.imread(name) / top)
    assert [nits[:, :24].mean(), nits[:, 40:].mean()] == pytest.approx([203 * GREY, 1000], rel=tolerance)


def test_pq_colours_are_the_sdr_ones_in_rec2020(here):
    filmic(write_tiff("a.tif", sunset() / 8), "-o", "out.png", *sets(GIVEN), "-s", "output.space=rec2100-pq")
    decoded = (
        pq_nits(imagecodecs.imread("out.png") / 65535) / 203 @ (SRGB.from_xyz @ SPACES["rec2020"].to_xyz).T
    )
    assert np.median(np.abs(decoded - shown(sunset() / 8, GIVEN))) < 1e-4


@pytest.mark.parametrize("settings", [{}, {"display.peak": 2000, "local.strength": 0.5, "output.size": 200}])
def test_ultrahdr_is_the_ordinary_jpeg_and_decodes_to_the_hdr_rendering(here, settings):
    write_tiff("a.tif", sunset())
    filmic("a.tif", "-o", "hdr.jpg", "--format", "ultrahdr", *sets(settings))
    filmic("a.tif", "-o", "sdr.jpg", *sets(settings))
    assert np.array_equal(Image.open("hdr.jpg"), Image.open("sdr.jpg"))
    decoded = imagecodecs.ultrahdr_decode((here / "hdr.jpg").read_bytes())[..., :3].astype(float)
    expected = shown(sunset(), {"display.peak": 1000, **settings})
    error = np.abs(decoded - expected) / np.maximum(expected, 1e-3)
    assert np.median(error) < 0.05
    assert np.median(error[expected > 1.2]) < 0.05
