"""A sensor's faults are found and mended, and a picture without them is left alone."""

import numpy as np
import pytest
from PIL import Image

from filmic_cli import convert, load_preset
from filmic_cli.base.raster import held
from filmic_cli.develop.denoise import defects
from filmic_cli.native import native
from tests.develop.denoise.test_denoise import AUTO, SENSORS, cleaned, scene
from tests.support.detail import BASE_ISO, HIGH_ISO, SPAN, chroma, noisy, shown_lab, with_counts
from tests.support.dng import BAYER_PATTERNS, BLACK, flat, read, srgb
from tests.support.raw_files import makers_raw, sensor_of

LIGHT = {"detail.denoise": 0.1}
OFF = {"detail.repair": False}
CLUSTERS = [
    [(0, 0), (0, 1)],
    [(0, 0), (1, 1)],
    [(0, 0), (2, 0)],
    [(0, 0), (0, 1), (1, 0)],
    [(0, 0), (1, 0), (2, 0)],
    [(0, 0), (0, 1), (1, 0), (1, 1)],
]


def spoiled(data, shapes, value):
    def spoil(counts):
        for index, (top, left) in enumerate(np.ndindex(6, 6)):
            for y, x in shapes[index % len(shapes)]:
                counts[19 * top + y, 19 * left + top + x] = value
        return counts

    return with_counts(data, spoil)


@pytest.mark.parametrize("kind", SENSORS)
@pytest.mark.parametrize(
    ("level", "shapes", "value"),
    [(0.02, CLUSTERS, SPAN), (0.02, CLUSTERS, 2000), (0.2, [[(0, 0)]], -BLACK), (0.2, CLUSTERS, 0)],
    ids=["saturated clusters", "warm clusters", "dead sites", "dead clusters"],
)
def test_defects_go(kind, level, shapes, value, kernel):
    sound = noisy(flat(level, 120, 120), BASE_ISO, **SENSORS[kind])
    data, truth = spoiled(sound, shapes, value), srgb(read(sound))
    assert np.abs(srgb(read(data, LIGHT | OFF)) - truth).max() > 0.1
    assert np.abs(srgb(read(data, LIGHT)) - truth).max() < 0.03


@pytest.mark.parametrize("level", [BASE_ISO, HIGH_ISO])
@pytest.mark.parametrize("width", [0.6, 0.8, 1.2])
@pytest.mark.parametrize("peak", [0.1, 0.6, 5, -0.3])
def test_stars_and_dark_specks_stay_wherever_they_fall(level, width, peak):
    y, x = np.mgrid[:240, :240] % 15.13 - 7
    spots = np.exp(-(y * y + x * x) / (2 * width**2))
    data = noisy(np.dstack([max(-peak, 0.01) + peak * spots] * 3), level)
    changed = np.any(read(data, LIGHT).samples != read(data, LIGHT | OFF).samples, axis=2)
    assert not np.any(changed & (spots > 0.3))


@pytest.mark.skipif(native() is None, reason="the C extension is not in use")
def test_c_and_numpy_suspect_the_same_sites(monkeypatch):
    plane = np.random.default_rng(0).lognormal(7, 1.5, (90, 131)).clip(0, 65535).astype(np.uint16)
    arguments = plane, 5, 4, defects.Levels(100.5, 60000, 1, 30)
    fast = defects._suspects(*arguments)
    with pytest.raises(ValueError, match="must"):
        native().suspects(plane, 2, 4, 0, 0)
    monkeypatch.setenv("FILMIC_KERNEL", "numpy")
    assert len(fast) > 100
    assert np.array_equal(fast, defects._suspects(*arguments))


@pytest.mark.skipif(native() is None, reason="the C extension is not in use")
@pytest.mark.parametrize("width", [127, 128, 129, 300])
def test_a_lone_suspect_on_a_calm_ground_is_not_passed_over(width, monkeypatch):
    """Each band of rows has its own level, and one site just within or just beyond a limit."""
    random, levels = np.random.default_rng(1), defects.Levels(100, 60000, 1, 30)
    grounds = random.choice([-30, 0, 20, 44, 45, 60, 3000], 400)
    plane = np.repeat(grounds, 9)[:, None].repeat(width + 8, axis=1)
    limits = np.where(random.random(400) < 0.5, grounds.clip(0) + grounds.clip(43), grounds // 4)
    columns = random.choice([0, 1, width // 2, width - 1], 400)
    plane[4::9][np.arange(400), columns + 4] = limits + random.integers(-1, 2, 400)
    arguments = (plane + 100).astype(np.uint16), 4, 4, levels
    fast = defects._suspects(*arguments)
    monkeypatch.setenv("FILMIC_KERNEL", "numpy")
    assert 100 < len(fast) < 300
    assert np.array_equal(fast, defects._suspects(*arguments))


def uneven(data, pattern, difference):
    """`difference` may change along a row."""

    def spoil(counts):
        rows, columns = np.indices(counts.shape)
        is_green = np.array(pattern)[rows % 2, columns % 2] == 1
        return counts * (1 + is_green * (rows % 2 - 0.5) * difference)

    return with_counts(data, spoil)


@pytest.mark.parametrize("pattern", BAYER_PATTERNS)
@pytest.mark.parametrize(
    "difference", [0.04, -0.02, np.linspace(-0.05, 0.05, 256)], ids=["4", "-2", "sloping"]
)
def test_uneven_greens_leave_no_maze(pattern, difference):
    sound = noisy(flat((0.2, 0.3, 0.5), 192, 256), BASE_ISO, pattern=pattern)
    data, roughness = uneven(sound, pattern, difference), srgb(read(sound))[..., 1].std()
    assert srgb(read(data, OFF))[..., 1].std() > 1.3 * roughness
    assert srgb(read(data))[..., 1].std() < 1.1 * roughness
    assert srgb(read(data)).mean(axis=(0, 1)) == pytest.approx((0.2, 0.3, 0.5), rel=0.002)


def test_a_window_of_mended_sites_is_that_part_of_the_whole(kernel):
    data = uneven(noisy(flat(0.2, 150, 256), BASE_ISO), BAYER_PATTERNS[0], np.linspace(0, 0.06, 256))
    raster = cleaned(spoiled(data, CLUSTERS, SPAN))
    for window in np.s_[:39, :41], np.s_[39:96, 41:240], np.s_[70:71, 13:]:
        assert np.array_equal(raster[window], held(raster)[window])


@pytest.mark.parametrize("level", [BASE_ISO, HIGH_ISO])
@pytest.mark.parametrize("period", [2, 2.6, 4.3, 50])
def test_a_sound_sensor_is_left_alone(level, period):
    light = scene() * (1 + 0.5 * np.cos(2 * np.pi / period * np.arange(240)))[:, None]
    light[:40] = 0
    data = noisy(light, level)
    assert np.array_equal(read(data, AUTO).samples, read(data, AUTO | OFF).samples)


def dark_steps(below=0):
    """With the noise cut off so many counts below black."""
    steps = np.repeat([0.0005, 0.002, 0.005, 0.02, 0.1], 64)[None, :, None] * np.ones((128, 1, 3))
    return with_counts(noisy(steps, (16, 2500)), lambda counts: counts.clip(-below))


@pytest.mark.parametrize("below", [0, 20])
def test_shadows_that_were_cut_at_black_keep_their_level_and_get_no_tint(below):
    def errors(settings):
        means = srgb(read(dark_steps(below), AUTO | settings)).reshape(128, 5, 64, 3)[:, :3, 8:-8]
        return np.abs(means.mean(axis=(0, 2)) - np.array([[0.0005], [0.002], [0.005]]))

    assert errors({}).max() < 0.0007 < 0.0015 < errors(OFF).max()


def test_libraw_demosaics_a_makers_file_with_a_cut_black():
    counts = (sensor_of(dark_steps()).counts - BLACK).astype("<u2")
    data = makers_raw("Nikon", "D700", counts)
    ours, theirs = (srgb(read(data, AUTO, demosaic=name))[8:-8, -56:-8] for name in ("best", "ahd"))
    assert theirs.mean(axis=(0, 1)) == pytest.approx(ours.mean(axis=(0, 1)), rel=0.02)


def test_a_thumbnail_of_noisy_shadows_is_as_grey_as_the_full_picture():
    data = noisy(np.repeat([0.003, 0.1, 0.1], 128)[None, :, None] * np.ones((256, 1, 3)))
    now, before = (
        chroma(shown_lab(data, {"output.size": 24} | keys)[:, :6].mean(axis=(0, 1))) for keys in ({}, OFF)
    )
    assert now < 0.6 < before


def test_the_recipe_of_a_mended_picture_repeats_it(here):
    (here / "photo.dng").write_bytes(uneven(dark_steps(), BAYER_PATTERNS[0], 0.08))
    convert("photo.dng", "first.png", load_preset("default"))
    convert("photo.dng", "second.png", "first.png")
    assert np.array_equal(Image.open("first.png"), Image.open("second.png"))
