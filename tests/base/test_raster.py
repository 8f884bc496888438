"""A computed raster reads like the array that it stands for."""

import numpy as np
import pytest

from filmic_cli.base import raster
from filmic_cli.base.raster import Computed, cropped, filtered, held, padded, turned, upright

PIXELS = np.random.default_rng(0).integers(0, 1000, (13, 17, 3))
LAZY = Computed(PIXELS.shape, PIXELS.dtype, lambda rows, columns: PIXELS[rows, columns])
WINDOWS = [np.s_[0:13, 0:17], np.s_[0:1, 16:17], np.s_[5:7, 3:9], np.s_[9:13, 0:4]]


@pytest.mark.parametrize("key", [*WINDOWS, np.s_[2:], np.s_[1::3, 2::5], np.s_[4:4], np.s_[-3:, :99]])
def test_slices(key):
    assert np.array_equal(LAZY[key], PIXELS[key])


@pytest.mark.parametrize("orientation", range(1, 9))
def test_cropping_and_turning(orientation):
    lazy = turned(cropped(LAZY, slice(1, 11), slice(4, None)), orientation)
    assert np.array_equal(lazy[2:7, 1:5], upright(PIXELS[1:11, 4:], orientation)[2:7, 1:5])


@pytest.mark.parametrize("margin", [1, 4, 30])
@pytest.mark.parametrize("window", WINDOWS)
def test_margins_are_mirrored(window, margin):
    whole = np.pad(PIXELS, [(margin, margin)] * 2 + [(0, 0)], "reflect")
    wider = tuple(slice(part.start, part.stop + 2 * margin) for part in window)
    assert np.array_equal(padded(LAZY, *window, margin), whole[wider])


@pytest.mark.parametrize("window", WINDOWS)
def test_a_long_pattern_stays_in_step(window):
    y, x = np.mgrid[-8:21, -8:25]
    sites = y % 6 * 6 + x % 6
    wider = tuple(slice(part.start, part.stop + 16) for part in window)
    assert np.array_equal(padded(sites[8:-8, 8:-8], *window, 8, period=6), sites[wider])


@pytest.mark.parametrize("window", WINDOWS)
def test_a_filter_gives_the_same_pixels_in_any_window(window):
    raster = filtered(LAZY, lambda tile, *_: tile[2:, 2:] - tile[:-2, :-2], 1, block=4)
    assert np.array_equal(raster[window], held(raster, threads=2)[window])
    assert np.array_equal(held(raster)[1:-1, 1:-1], PIXELS[2:, 2:] - PIXELS[:-2, :-2])


@pytest.mark.parametrize(("resident", "releases"), [(PIXELS.nbytes, 0), (PIXELS.nbytes // 3, 4), (1, 10)])
def test_only_a_large_file_is_handed_back_between_stretches(resident, releases, monkeypatch):
    released = []
    monkeypatch.setattr(raster, "RESIDENT_BYTES", resident)
    monkeypatch.setattr(raster, "release", released.append)
    assert [place for lot in raster.stretches(PIXELS, 10) for place in range(10)[lot]] == list(range(10))
    assert len(released) == releases
