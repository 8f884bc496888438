"""The search for faulty sites finds the same however a frame is cut up, and is made once."""

import gc
import weakref

import numpy as np
import pytest

from filmic_cli import load_preset, pipeline
from filmic_cli.base.raster import held
from filmic_cli.develop.denoise import faults
from filmic_cli.develop.denoise.noise import Noise
from filmic_cli.develop.denoise.sites import Sites
from filmic_cli.develop.work import Work
from filmic_cli.formats.source import Source
from tests.support.detail import noisy
from tests.support.dng import RGGB, XTRANS, flat

NOISE, GROUND = Noise(1e-5, 1e-8), 2000


def spoiled(pattern, shape=(301, 275)):
    """Hot sites, dead ones and hot pairs, well apart and from edge to edge; and where they are."""
    shape += (3,) * (pattern is None)
    counts = np.random.default_rng(0).normal(GROUND, 15, shape).astype(np.uint16)
    sound = counts.copy()
    for index, (y, x) in enumerate(np.ndindex(13, 10)):
        y, x = 25 * y, 30 * x + 4 * (x == 9)
        counts[y, x : x + 1 + (index % 3 == 2)] = 0 if index % 3 == 1 else 15000
    pattern = np.zeros((1, 1), np.uint8) if pattern is None else np.array(pattern)
    return Sites(counts, pattern, span=16000.0, is_raw=True), counts != sound


@pytest.mark.parametrize("pattern", [RGGB, XTRANS, None])
@pytest.mark.parametrize("work", [Work(), Work(threads=3), Work(threads=3, is_rendered=True)])
def test_cuts_and_threads_change_nothing(pattern, work, kernel, monkeypatch):
    sites, is_faulty = spoiled(pattern)
    before = sites.samples.copy()
    monkeypatch.setattr(faults, "_SHORT", 1000)
    whole = held(faults.mended(sites, NOISE, Work(), with_defects=True))
    assert np.array_equal(whole != before, is_faulty)
    assert np.abs(whole.astype(int) - GROUND).max() < 100

    for name, value in {"_SHORT": 0, "BAND_ROWS": 37, "TILE_COLUMNS": 50, "RESIDENT_BYTES": 30_000}.items():
        monkeypatch.setattr(faults, name, value)
    mended = faults.mended(sites, NOISE, work, with_defects=True)
    for window in np.s_[:, :], np.s_[25:51, 31:61], np.s_[300:, 274:], np.s_[1:25, :]:
        assert np.array_equal(mended[window], whole[window])
    assert np.array_equal(sites.samples, before)


def test_channels_with_a_gap_between_their_pixels_come_out_packed():
    """As LibRaw keeps three colours, in room for four. The extension takes only packed rows."""
    counts = np.full((40, 60, 4), GROUND, np.uint16)[..., :3]
    mended = faults.mended(Sites(counts, span=16000.0, is_raw=True), NOISE, Work(), with_defects=True)
    assert mended[:20, :20][0].flags.c_contiguous


def test_a_frame_is_searched_once_and_only_for_its_pixels(monkeypatch):
    searches, search = [], faults._Search.frame
    monkeypatch.setattr(faults._Search, "frame", lambda *given: searches.append(1) or search(*given))
    mended = faults.mended(spoiled(RGGB, (1100, 900))[0], NOISE, Work(threads=4), with_defects=True)
    assert not searches
    held(mended, 4), held(mended, 4)
    assert searches == [1]


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("is_shared", [False, True])
def test_a_frame_is_let_go_without_waiting_for_the_garbage_collector(threads, is_shared):
    """A batch would otherwise hold many frames, and on Windows keep their files open."""
    source, preset = Source("photo.dng", noisy(flat(0.05))), load_preset("default", {"detail.denoise": 1})
    gc.disable()
    try:
        sensor = pipeline.read(source, preset)
        counts = weakref.ref(sensor.counts)
        pipeline.develop(source, sensor, preset, threads, pipeline.Shared() if is_shared else None).linear()
        del sensor
        assert counts() is None
    finally:
        gc.enable()
