"""Sharpening."""

from dataclasses import replace

import numpy as np
import pytest

from filmic_cli import load_preset, pipeline
from filmic_cli.base.picture import Picture
from filmic_cli.base.raster import Computed, turned, upright
from filmic_cli.develop import sharpen
from filmic_cli.develop.draft import Draft
from filmic_cli.develop.sections.detail import Detail
from filmic_cli.formats.source import Source
from filmic_cli.native import native
from tests.support.detail import BASE_ISO, HIGH_ISO, lab_noise, noisy, sharpness, slanted_edge
from tests.support.dng import KINDS, flat, photograph, read, srgb, xyz

AUTO = {"detail.sharpen": "auto"}


def sharpened(samples, **facts):
    return sharpen.apply(Draft.of(Picture(samples, np.eye(3), **facts)), Detail(sharpen=1))


def texture(dtype):
    light = np.random.default_rng(0).random((67, 91, 3)) ** 3
    return (light * (65535 if dtype == np.uint16 else 2)).astype(dtype)


def test_the_measure_agrees_with_theory():
    """A Gaussian's transfer is exp(-2 (pi sigma f)^2)."""
    assert sharpness(slanted_edge()[..., 1]) == pytest.approx((0.1874 / 0.8, 0), abs=0.004)


@pytest.mark.parametrize("kind", ["bayer", "x-trans", "linear"])
@pytest.mark.parametrize("dark", [0.01, 0.15])
def test_a_soft_edge_becomes_crisp_without_a_halo(kind, dark, kernel):
    mtf50, overshoot = sharpness(xyz(read(photograph(slanted_edge(dark=dark), **KINDS[kind]), AUTO))[..., 1])
    assert mtf50 >= 0.34
    assert overshoot <= 0.12


def test_an_edge_that_is_sharp_already_gets_no_halo_either():
    assert (
        sharpness(xyz(read(photograph(slanted_edge(blur=0.3), **KINDS["linear"]), AUTO))[..., 1])[1] <= 0.12
    )


def test_a_reduced_raw_is_sharpened_at_its_final_size():
    data = photograph(slanted_edge(384))
    soft, (mtf50, overshoot) = (
        sharpness(xyz(read(data, settings, size=128))[..., 1]) for settings in ({}, AUTO)
    )
    assert mtf50 > 1.1 * soft[0]
    assert overshoot <= 0.12


@pytest.mark.parametrize("level", [BASE_ISO, HIGH_ISO])
@pytest.mark.parametrize("denoise", [0, 0.5, "auto"])
@pytest.mark.parametrize("size", ["full", "70%", "50%", "25%"])
def test_noise_in_flat_areas_does_not_rise(level, denoise, size):
    data = noisy(flat(0.1, 192, 192), level)
    before, after = (
        lab_noise(srgb(read(data, {"detail.denoise": denoise, "detail.sharpen": strength}, size=size)))
        for strength in (0, "auto")
    )
    assert np.all(after <= 1.1 * before)


def test_no_colour_changes():
    before = texture(np.float32) + 0.01
    ratios = sharpened(before).linear() / before
    assert ratios.std() > 0.05
    assert np.ptp(ratios, axis=2).max() < 1e-5


def test_encoded_samples_are_sharpened_as_light():
    codes = (texture(np.uint16) >> 8).astype(np.uint8)
    light = np.square(codes / np.float32(255))
    assert sharpened(codes, to_linear=np.square).linear() == pytest.approx(
        sharpened(light).linear(), abs=1e-5
    )


@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_windows_and_turned_views_have_the_same_pixels(dtype, orientation, kernel):
    whole = upright(sharpened(texture(dtype)).samples[:], orientation)
    raster = sharpened(upright(texture(dtype), orientation)).samples
    for window in np.s_[:, :], np.s_[:9, :20], np.s_[30:31, 5:], np.s_[11:, 40:41]:
        assert np.array_equal(raster[window], whole[window])


@pytest.mark.skipif(native() is None, reason="the C extension is not in use")
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.uint16, 1), (np.float32, 1e-5)])
def test_c_and_numpy_agree(dtype, tolerance, monkeypatch):
    fast = sharpened(texture(dtype)).samples[:]
    monkeypatch.setenv("FILMIC_KERNEL", "numpy")
    assert np.abs(fast.astype(float) - sharpened(texture(dtype)).samples[:]).max() <= tolerance


@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
@pytest.mark.parametrize("orientation", [1, 3, 6])
def test_pixels_that_someone_else_holds_are_left_as_they_are(dtype, orientation):
    kept = texture(dtype)
    views = Computed(kept.shape, kept.dtype, lambda rows, columns: kept[rows, columns])
    copies = replace(views, compute=lambda rows, columns: kept[rows, columns].copy(), is_fresh=True)
    first, *others = (sharpened(turned(each, orientation)).samples[:] for each in (kept, views, copies))
    assert all(np.array_equal(first, other) for other in others)
    assert np.array_equal(kept, texture(dtype))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("brightest", [0.3, 3])
@pytest.mark.parametrize("changes", [{}, {"input.demosaic": "ahd"}, {"lens.distortion": [1, 0, 0.02, 0, 0]}])
def test_outputs_that_share_a_development_are_each_sharpened_once(kind, brightest, changes):
    source = Source("photo.dng", photograph(texture(np.float32)[:66, :90] * brightest / 2, **KINDS[kind]))
    preset = load_preset("default", changes | {"detail.sharpen": 1, "detail.denoise": 0})
    alone = pipeline.developed(source, preset).linear()
    for picture in pipeline.developed_for_each(source, [preset, preset], 1):
        assert np.array_equal(picture.linear(), alone)
