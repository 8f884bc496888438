"""Noise reduction: what it takes away, what it leaves, and that every way of computing it agrees."""

import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from filmic_cli import convert, load_preset, pipeline
from filmic_cli.base.picture import Picture
from filmic_cli.base.raster import held
from filmic_cli.color.spaces import SPACES
from filmic_cli.develop import steps
from filmic_cli.develop.denoise import raw_step
from filmic_cli.develop.denoise import step as denoise
from filmic_cli.develop.draft import Draft
from filmic_cli.develop.sections.detail import Detail
from filmic_cli.develop.settings import Settings
from filmic_cli.develop.work import Work
from filmic_cli.formats.source import Source
from filmic_cli.native import native
from tests.support.detail import BASE_ISO, HIGH_ISO, SPAN, lab_noise, noisy, psnr, with_counts
from tests.support.dng import BLACK, KINDS, WHITE, dng, flat, photograph, read, srgb

AUTO = {"detail.denoise": "auto"}
SENSORS = {kind: KINDS[kind] for kind in ("bayer", "x-trans", "four-colour", "linear")}
ENCODE = SPACES["srgb"].transfer.encode


def scene(height=192, width=240):
    """Coloured discs with sharp edges, over stripes and a ramp."""
    random, (y, x) = np.random.default_rng(4), np.mgrid[:height, :width]
    light = (0.02 + 0.2 * x / width * (1 + 0.3 * np.sin(0.9 * y + 0.3 * x) * (y > height / 2)))[
        ..., None
    ] * np.ones(3)
    for _ in range(25):
        inside = np.hypot(y - random.uniform(0, height), x - random.uniform(0, width)) < random.uniform(3, 20)
        light[inside] = random.uniform(0.03, 0.25, 3)
    return light


def shown(data, settings=None):
    return ENCODE((1.8 * srgb(read(data, settings))).clip(0, 1))


def cleaned(data, threads=1, **changes):
    """The counts after the step, with `changes` made to the sensor."""
    sensor = replace(pipeline.read(Source("photo.dng", data), load_preset()), **changes)
    draft = replace(Draft.of(sensor), gains=np.linspace(1, 0.5, sensor.channels))
    return raw_step.apply(replace(draft, work=Work(threads=threads)), Detail()).samples


@pytest.mark.parametrize("kind", SENSORS)
def test_every_kind_of_sensor_comes_closer_to_its_noiseless_picture(kind):
    truth, data = shown(photograph(scene(), **SENSORS[kind])), noisy(scene(), **SENSORS[kind])
    assert psnr(shown(data, AUTO), truth) > psnr(shown(data), truth) + 3


def test_a_monochrome_sensor_too():
    data = dng(np.full((96, 96, 1), 0.1), pattern=None)
    data = with_counts(data, lambda counts: np.random.default_rng(1).normal(counts, 160))
    assert srgb(read(data, AUTO)).std() < srgb(read(data)).std() / 2


@pytest.mark.parametrize("kind", SENSORS)
def test_a_flat_patch_keeps_a_fine_colourless_grain(kind):
    data = noisy(flat(0.1, 192, 192), **SENSORS[kind])
    before, after = (
        srgb(read(data, settings))[8:-8, 8:-8] for settings in ({}, AUTO | {"detail.sharpen": "auto"})
    )
    lightness, *color = lab_noise(before) / lab_noise(after)
    assert 1.5 < lightness < 6
    assert min(color) > 4
    blotches = [lab_noise(light.reshape(22, 8, 22, 8, 3).mean(axis=(1, 3))) for light in (before, after)]
    assert np.all(blotches[1] < blotches[0] / 1.5)


@pytest.mark.parametrize("level", [0.0, 0.002, 0.02])
def test_shadows_keep_their_level_and_get_no_tint(level):
    counts = held(cleaned(noisy(flat(level, 256, 256)))).astype(float)
    truth = held(cleaned(photograph(flat(level, 256, 256))))
    assert (counts - truth).reshape(-1, 2, 128, 2).mean(axis=(0, 2)) == pytest.approx(
        np.zeros((2, 2)), abs=1.5 + 0.005 * level * SPAN
    )


def test_clipped_sites_stay_clipped():
    light = scene()
    light[40:80:3, 50:90] = light[100:140, 100:140] = 1.5
    data = noisy(light)
    clipped = pipeline.read(Source("photo.dng", data), load_preset()).counts == WHITE
    assert clipped.sum() > 1000
    assert np.all(held(cleaned(data))[clipped] == WHITE)


def test_a_clean_picture_is_left_alone_and_a_dark_one_is_not():
    bright, dark = noisy(scene(), BASE_ISO), noisy(scene() / 32, BASE_ISO)
    assert np.array_equal(read(bright, AUTO).samples, read(bright).samples)
    assert read(dark, AUTO).resolved["detail.denoise"] == 1


def test_the_automatic_strength_rises_without_a_jump():
    data = noisy(flat(0.1))
    strengths = [
        read(data, AUTO | {"detail.noise": [float(shot), 0]}).resolved["detail.denoise"]
        for shot in np.geomspace(3e-5, 4e-4, 25)
    ]
    assert (strengths[0], strengths[-1]) == (denoise.LIGHTEST, 1)
    assert np.diff(strengths).min() >= 0 and np.diff(strengths).max() < 0.1


def test_more_strength_leaves_less_noise():
    data = noisy(flat(0.1, 96, 96))
    left = [srgb(read(data, {"detail.denoise": strength})).std() for strength in (0, 0.3, 1, 3)]
    assert np.all(np.divide(left[1:], left[:-1]) < 0.8)


@pytest.mark.parametrize("kind", SENSORS)
@pytest.mark.parametrize("level", [BASE_ISO, HIGH_ISO])
def test_hot_pixels_go_and_stars_stay(kind, level, kernel):
    y, x = np.mgrid[:120, :120]
    stars = np.exp(-((y % 13 - 6) ** 2 + (x % 13 - 6.2) ** 2) / (2 * 0.7**2)) * (y > 65)
    sky = noisy((0.02 + 0.5 * stars)[..., None] * np.ones(3), level, **SENSORS[kind])
    spots = np.s_[1:55:7, 1::13]

    def heat(counts):
        counts[spots] += np.linspace(3000, SPAN, counts[spots].size).reshape(counts[spots].shape)
        return counts

    data = with_counts(sky, heat)
    plain, untreated, treated = srgb(read(sky)), srgb(read(data)), srgb(read(data, AUTO))
    assert untreated[:60].max() > 0.5 > 0.12 > treated[:60].max()
    assert (treated[stars > 0.9] / plain[stars > 0.9])[:, 1].min() > 0.8


@pytest.mark.parametrize("kind", SENSORS)
def test_any_window_has_the_same_pixels(kind, kernel):
    data = noisy(scene(150, 331), **SENSORS[kind])
    counts = pipeline.read(Source("photo.dng", data), load_preset()).counts.astype(np.float32)
    raster = cleaned(data, counts=counts)  # floats hide nothing by rounding
    whole, tolerance = raster[:], 0 if native() else 0.01
    for window in np.s_[:37, :50], np.s_[48:96, 120:240], np.s_[53:, 201:], np.s_[70:71, 13:300]:
        assert np.abs(raster[window] - whole[window]).max() <= tolerance
    assert np.array_equal(cleaned(data, threads=3, counts=counts)[:], whole)


@pytest.mark.skipif(native() is None, reason="the C extension is not in use")
@pytest.mark.parametrize("kind", SENSORS)
@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
def test_c_and_numpy_agree(kind, dtype, monkeypatch):
    data = noisy(scene(101, 263) ** 2 * 20, **SENSORS[kind])
    counts = pipeline.read(Source("photo.dng", data), load_preset()).counts.astype(dtype)
    black = BLACK + np.arange(6.0).reshape(3, 2, *[1] * (counts.ndim - 2))
    fast = cleaned(data, counts=counts, black=black)[:]
    monkeypatch.setenv("FILMIC_KERNEL", "numpy")
    assert fast.dtype == dtype
    assert np.abs(fast.astype(float) - cleaned(data, counts=counts, black=black)[:]).max() <= 1


def test_a_sensor_whose_pattern_is_unknown_keeps_its_colours():
    data = noisy(flat((0.2, 0.1, 0.03), 128, 128))
    before = pipeline.read(Source("photo.dng", data), load_preset()).counts
    before, after = (counts.reshape(64, 2, 64, 2) for counts in (before, cleaned(data, pattern=None)[:]))
    assert after.mean(axis=(0, 2)) == pytest.approx(before.mean(axis=(0, 2)), rel=0.005)
    assert np.all(after.std(axis=(0, 2)) < before.std(axis=(0, 2)) / 2)


@pytest.mark.parametrize("shape", [(1, 1), (2, 37), (9, 3)])
def test_tiny_pictures(shape, kernel):
    detail = Detail(denoise=1, noise=(0.01, 1e-4), sharpen=1)
    picture = steps.develop(Picture(np.full((*shape, 3), 0.25), np.eye(3)), Settings(detail=detail))
    assert picture.linear() == pytest.approx(np.full((*shape, 3), 0.25), abs=0.004)


@pytest.mark.parametrize("channels", [3, 1])
def test_other_files_only_when_asked(channels):
    truth = ENCODE(scene()[..., :channels])
    codes = np.rint(np.random.default_rng(0).normal(truth, 0.03).clip(0, 1) * 255).astype(np.uint8)
    codes = np.broadcast_to(codes, (*codes.shape[:2], 3))
    stored = Picture(codes, np.eye(3), SPACES["srgb"].transfer.decode)
    untouched = steps.develop(stored, Settings())
    assert untouched.samples is codes
    assert untouched.resolved["detail.denoise"] == untouched.resolved["detail.sharpen"] == 0
    treated = steps.develop(stored, Settings(detail=Detail(denoise=1)))
    assert psnr(ENCODE(treated.linear().clip(0)), truth) > psnr(codes / 255, truth) + 5


def test_values_that_are_not_light_do_not_spread(kernel):
    light = np.random.default_rng(0).normal(0.2, 0.02, (160, 160, 3)).astype(np.float32)
    light[20, 20], light[20, 80], light[20, 140, 0], light[80, 80] = np.nan, np.inf, -np.inf, 5e4
    treated = steps.develop(Picture(light, np.eye(3)), Settings(detail=Detail(denoise=1, sharpen=1))).linear()
    assert np.isfinite(treated).all()
    assert np.mean(np.abs(treated - 0.2).max(axis=2) > 0.08) < 0.01


@pytest.mark.parametrize("settings", [{}, {"detail.denoise": 0}, {"output.size": 100}])
def test_a_recipe_holds_what_was_found_and_gives_the_same_pixels(settings, here):
    (here / "photo.dng").write_bytes(noisy(scene()))
    convert("photo.dng", "first.png", load_preset("default", settings))
    recipe = load_preset("first.png").detail
    assert "auto" not in (recipe.denoise, recipe.noise, recipe.sharpen)
    convert("photo.dng", "second.png", "first.png")
    first, second = (
        Image.open(io.BytesIO((here / name).read_bytes())) for name in ("first.png", "second.png")
    )
    assert np.array_equal(first, second)


def test_it_says_so_when_a_stated_noise_of_0_leaves_nothing_to_do():
    (warning,) = read(noisy(scene()), {"detail.denoise": 1, "detail.noise": [0, 0]}).warnings
    assert "detail.noise" in warning
