"""The default method, which takes a file's own exposure as evidence."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from filmic_cli import load_preset
from filmic_cli.base.picture import Shot
from filmic_cli.develop.draft import Draft
from filmic_cli.tune.sequence import as_frame, smooth
from tests.support.scenes import GREY, SRGB, as_picture, lightness, neutral, solved, textured

SMALL = (100, 150)


def grey_ev(scene, settings=None):
    return np.log2(solved(scene, settings).levels.grey / 0.18)


def room():
    """With a window seven stops brighter over a third of it."""
    scene = textured(0.7, SMALL)
    scene[10:80, 70:140] *= 128
    return scene


def night():
    scene = textured(0.6, SMALL) / 16
    scene[30:60, 50:80] = textured(0.5, (30, 30), seed=1)
    scene[5:15, :30] = 20
    return scene


@pytest.mark.parametrize("off", [-3, 3])
@pytest.mark.parametrize("scene", [textured(1, SMALL), night()], ids=["day", "night"])
def test_a_plausible_exposure_is_corrected_in_part(scene, off):
    assert abs(grey_ev(scene)) < 1.1
    assert 1 / 3 <= (grey_ev(scene * 2.0**off) - grey_ev(scene)) / off < 0.7


def test_night_keeps_its_blacks_and_its_subject():
    result = lightness(night())
    assert np.median(result) < 15
    assert 45 < result[30:60, 50:80].mean() < 75


@pytest.mark.parametrize("settings", [{}, {"local.strength": 1}])
@pytest.mark.parametrize("scale", [1e-20, 1e-4, 4000, 1e20])
def test_an_arbitrary_scale_is_left_to_the_meter(scale, settings):
    scene = textured(1.5, SMALL)
    metered = grey_ev(scene, {"scene.method": "robust", **settings})
    assert grey_ev(scene * np.float32(scale), settings) - np.log2(scale) == pytest.approx(metered, abs=0.01)


def test_trust_changes_smoothly_with_the_scale():
    steps = np.diff([grey_ev(night()[::2, ::2] * 2.0**ev) for ev in np.arange(-14, 14, 0.25)]) / 0.25
    assert 1 / 3 < steps.min() < steps.max() < 2.6
    assert np.abs(np.diff(steps)).max() < 0.5


@pytest.mark.parametrize("top", [1.0, 65535])
def test_a_picture_normalised_to_its_brightest_pixel_is_metered(top):
    scene = textured(1, (600, 600))
    scene[1, 2] = 16  # which the meter's grid passes over
    normalised = (scene / 16 * top).astype(np.float32 if top == 1 else np.uint16)
    assert np.median(lightness(normalised)) == pytest.approx(50, abs=3)
    assert np.median(lightness(scene / 20)) < 25


@pytest.mark.parametrize("brightest", [1, 30])
def test_a_star_stack_keeps_its_dark_sky(brightest):
    rng = np.random.default_rng(0)
    sky = rng.normal(0.02, 0.002, SMALL)
    stars = rng.random(SMALL) < 0.01
    sky[stars] = np.geomspace(0.03, brightest, stars.sum())
    assert 10 < np.median(lightness(neutral(sky))) < 35


def test_a_faint_glow_does_not_drag_the_meter_down():
    y, x = np.mgrid[-50:50, -75:75]
    scene = neutral(3 * np.exp(-(x**2 + y**2) / 90))
    scene[70:90, 10:40] = GREY
    assert 35 < lightness(scene)[80, 25] < 70


def test_light_beyond_the_gamut_is_not_taken_for_noise():
    scene = textured(0.5, SMALL) * np.float32([0.1, -0.8, 5])
    assert 20 < np.median(lightness(scene)) < 50


def test_a_room_and_its_window_are_both_readable():
    result = lightness(room() / 16)
    assert (result < 3).mean() < 0.05
    assert (result > 97).mean() < 0.03


@pytest.mark.parametrize("held_back", [1, 2])
def test_exposure_held_back_saves_highlights_and_leaves_the_midtones(held_back):
    scene = textured(1, SMALL) * 0.6
    scene[:10] = neutral(np.linspace(1, 1.9, SMALL[1]))
    plain, held = (
        lightness(as_picture(np.minimum(scene / 2**ev, 1), shot=Shot(0.004, 8, 800, held_back=ev)))
        for ev in (0, held_back)
    )
    middle = abs(plain - 50) < 15
    assert np.abs(held - plain)[middle].max() < 3
    assert np.ptp(plain[5]) < 0.01 < 2 < np.ptp(held[5])


@pytest.mark.parametrize("off", [-3, 3])
def test_a_raw_file_three_stops_off_is_corrected_by_a_third(off):
    meant, missed = (
        grey_ev(as_picture(textured(0.5, SMALL) * 0.6 * 2.0**ev, shot=Shot())) for ev in (0, off)
    )
    assert 1 / 3 <= (missed - meant) / off < 0.8


def test_a_raw_frame_of_noise_stays_dark():
    noise = np.random.default_rng(0).normal(0.0002, 0.001, (*SMALL, 3)).astype(np.float32)
    assert lightness(as_picture(noise, shot=Shot())).mean() < 3


def test_a_long_dusk_does_not_brighten_again():
    frame, fading = as_picture(textured(1, (30, 40))), -np.linspace(0, 14, 80)
    frames = [
        as_frame(replace(frame, samples=frame.samples * 2**ev), load_preset("default")) for ev in fading
    ]
    shown = fading - np.log2([levels.grey for levels in smooth(frames)])
    assert np.diff(shown).max() < 0.01
    assert shown[0] - shown[-1] > 1


@pytest.mark.parametrize(("kind", "low", "high"), [("f4", 25, 50), ("u2", 0, 12)])
def test_a_float_raw_scaled_to_its_brightest_site_is_a_merge(kind, low, high):
    scene = room() / room().max()
    sensor = SimpleNamespace(counts=scene.astype(kind), white=1.0)
    levels = solved(Draft(scene, SRGB.to_xyz, shot=Shot(), raw=sensor), {"local.strength": 0}).levels
    result = lightness(
        scene,
        {"scene.grey": levels.grey, "curve.midtone_contrast": levels.midtone_contrast, "local.strength": 0},
    )
    assert low < np.median(result) < high
