"""The X-Trans demosaic: C against NumPy, and against one pass of Frank Markesteijn's method."""

from dataclasses import replace

import imagecodecs
import numpy as np
import pytest

from filmic_cli.base.raster import held
from filmic_cli.color.spaces import SPACES
from filmic_cli.develop.demosaic import xtrans
from filmic_cli.develop.mosaic import Mosaic
from filmic_cli.native import native
from tests.develop.demosaic.test_demosaic import SCENES
from tests.support import SAMPLES, needs_samples
from tests.support.dng import XTRANS, photograph, read, srgb

SHIFTS = [(0, 0), (1, 2), (5, 3), (2, 4)]
TRANSFER = SPACES["srgb"].transfer


def mosaiced(rgb, shift=(0, 0)):
    pattern, (rows, columns) = np.roll(XTRANS, shift, (0, 1)), np.ogrid[: rgb.shape[0], : rgb.shape[1]]
    counts = rgb[rows, columns, pattern[rows % 6, columns % 6]].astype(np.uint16)
    return Mosaic(counts, pattern, np.zeros((1, 1)), np.ones(3))


def noise(shape, shift=(0, 0)):
    random = np.random.default_rng(0)
    mosaic = mosaiced(random.integers(0, 20000, (*shape, 3)), shift)
    return replace(mosaic, black=random.uniform(490, 510, (6, 6)), gains=np.array([4.0, 2, 3]))


@pytest.mark.skipif(native() is None, reason="the C extension is not in use")
@pytest.mark.parametrize("shift", SHIFTS)
@pytest.mark.parametrize("shape", [(6, 6), (7, 11), (23, 1100), (270, 31)])
def test_c_and_numpy_agree(shape, shift, monkeypatch):
    fast = held(xtrans.demosaic(noise(shape, shift)))
    monkeypatch.setenv("FILMIC_KERNEL", "numpy")
    assert np.abs(fast.astype(int) - held(xtrans.demosaic(noise(shape, shift)))).max() <= 1


@pytest.mark.parametrize("shift", SHIFTS)
@pytest.mark.parametrize("color", [(40000, 9000, 300), (0, 0, 0), (65535, 65535, 65535)])
def test_a_flat_colour_is_exact_up_to_the_borders(kernel, shift, color):
    mosaic = mosaiced(np.full((31, 45, 3), color), shift)
    assert mosaic.is_xtrans
    assert np.all(held(xtrans.demosaic(mosaic)) == color)


def test_threads_and_tiles_leave_no_trace(kernel):
    cell = noise((42, 54))
    rgb = held(xtrans.demosaic(replace(cell, counts=np.tile(cell.counts, (9, 22)))), threads=3)
    cells = rgb.reshape(9, 42, 22, 54, 3)[1:-1, :, 1:-1]
    assert np.all(cells == cells[:1, :, :1])


def test_another_pattern_of_that_size_is_left_to_libraw():
    assert not replace(noise((12, 12)), pattern=np.tile([[0, 1], [1, 2]], (3, 3))).is_xtrans


def decibels(scene):
    """The PSNR in sRGB of filmic's demosaic and of LibRaw's, which needs 512 sites a side."""
    height, width = scene.shape[:2]
    large = np.pad(scene, [(0, max(540 - side, 0)) for side in (height, width)] + [(0, 0)], "reflect")
    data, inside = photograph(large, pattern=XTRANS), np.s_[8 : height - 8, 8 : width - 8]
    results = (srgb(read(data, xtrans=name))[inside].clip(0, 1) for name in ("fast", "markesteijn"))
    errors = (TRANSFER.encode(result) - TRANSFER.encode(scene[inside]) for result in results)
    return [-10 * np.log10(np.mean(error**2)) for error in errors]


@pytest.mark.parametrize(
    ("name", "loss"), [("zone plate", 0.3), ("muted shapes", 0), ("saturated shapes", 1.5)]
)
def test_near_markesteijn_on_drawn_scenes(name, loss):
    own, theirs = decibels(SCENES[name]())
    print(f"{name}: {own:.1f} dB; Markesteijn {theirs:.1f} dB")
    assert own > theirs - loss


@needs_samples
@pytest.mark.parametrize("path", sorted(SAMPLES.glob("rgb/*")), ids=lambda path: path.name)
def test_as_good_as_markesteijn_on_photographs(path):
    own, theirs = decibels(TRANSFER.decode(imagecodecs.imread(path)[..., :3] / 255) * 0.7)
    print(f"{path.name}: {own:.1f} dB; Markesteijn {theirs:.1f} dB")
    assert own > theirs - 0.3
