"""Lateral colour that is measured in the picture, and its removal from the mosaic."""

import numpy as np
import pytest
from PIL import Image

from filmic_cli import load_preset, pipeline
from filmic_cli.base import raster
from filmic_cli.color.spaces import SPACES
from filmic_cli.develop.lens import lateral, optics
from filmic_cli.develop.lens.realign import realigned
from filmic_cli.formats.dng_writer import XYZ_TO_CAMERA, fractions
from filmic_cli.formats.source import Source
from tests.support import SAMPLES, needs_samples
from tests.support.cli import filmic
from tests.support.dng import BAYER_PATTERNS, BLACK, RGGB, XTRANS, dng, read
from tests.support.geometry import fringed, places, warps
from tests.support.raw_files import sensor_of

HEIGHT, WIDTH = 300, 450
Z = places(HEIGHT, WIDTH)
RADIUS = np.hypot(HEIGHT, WIDTH) / 2
KEY, OFF = "lens.lateral_color", {"lens.lateral_color": "off"}
FRINGED = fringed(HEIGHT, WIDTH, -1, 0.6)


def raw(channels, tags=(), **options):
    matrix = XYZ_TO_CAMERA / (XYZ_TO_CAMERA @ SPACES["srgb"].to_xyz.sum(axis=1))[:, None]
    colours = [fractions(50721, matrix.flat, signed=True), fractions(50728, [1, 1, 1])]
    return dng(channels, tags=[*colours, *tags], **options)


def in_corners(terms, radius=RADIUS):
    return (np.reshape(terms, (2, 3)).sum(axis=1) - 1) * radius


def false_colour(picture):
    return np.ptp(picture.linear()[8:-8, 8:-8], axis=2).mean()


@pytest.mark.parametrize("pattern", [*BAYER_PATTERNS, XTRANS, None])
def test_it_is_measured_and_removed(pattern):
    data = raw(FRINGED, pattern=pattern)
    picture = read(data)
    assert in_corners(picture.resolved[KEY]) == pytest.approx([-1, 0.6], abs=0.1)
    assert false_colour(picture) < 0.7 * false_colour(read(data, OFF))
    assert picture.warnings == ()


def test_several_pixels_are_measured_between_opposite_colours_and_in_noise():
    scene = fringed(HEIGHT, WIDTH, 3, -2, colours=((0.6, 0.1, 0.4), (0.1, 0.5, 0.1)))
    scene += np.random.default_rng(0).normal(0, 0.02, scene.shape)
    assert in_corners(read(raw(scene)).resolved[KEY]) == pytest.approx([3, -2], abs=0.2)


def grey(values):
    return np.dstack([0.05 + 0.5 * values] * 3)


def shifted_as_a_whole():
    scene = fringed(HEIGHT, WIDTH, 0.5)
    scene[..., 0] = np.roll(scene[..., 0], 1, axis=1)
    return scene


@pytest.mark.parametrize(
    "scene",
    [
        lambda: fringed(HEIGHT, WIDTH),
        lambda: fringed(HEIGHT, WIDTH, colours=((0.6, 0.1, 0.4), (0.1, 0.5, 0.1))),
        lambda: grey((Z.real // 25 + Z.imag // 25) % 2),
        lambda: np.random.default_rng(0).random((HEIGHT, WIDTH, 3)) / 2,
        lambda: np.exp(-(abs(Z - Z.mean())[..., None] ** 2) / [3e4, 2e4, 1e4]) / 2,
        lambda: np.where((abs(Z - 30 - 30j) < 20)[..., None], FRINGED, 0.3),
        lambda: FRINGED * 40,
        lambda: FRINGED[:60, :60],
        shifted_as_a_whole,
    ],
    ids=["none", "colours", "aliased", "noise", "glow", "few edges", "clipped", "tiny", "shifted"],
)
def test_without_clear_fringes_nothing_is_resampled(scene):
    data = raw(scene())
    picture = read(data)
    assert picture.resolved[KEY] == "off"
    assert np.array_equal(picture.samples, read(data, OFF).samples)


@pytest.mark.parametrize(
    ("tags", "settings"),
    [
        ([warps([(scale, 0, 0, 0, 0, 0) for scale in (0.999, 1, 0.998)])], {}),
        ([], {"lens.profile": "shading"}),
        ([], {"lens.profile": "off"}),
    ],
)
def test_it_gives_way_to_the_file_and_the_profile(tags, settings):
    assert read(raw(FRINGED, tags), settings).resolved[KEY] == "off"


def test_it_is_removed_along_with_the_files_distortion():
    data = raw(FRINGED, [warps([(1, -0.1, 0, 0, 0, 0)])], pattern=None)
    assert false_colour(read(data)) < 0.1 * false_colour(read(data, OFF))


def test_the_mosaic_is_the_better_place():
    first, last = (read(raw(FRINGED), {"lens.lateral_stage": stage}) for stage in ("first", "last"))
    assert false_colour(first) < 0.8 * false_colour(last)


@pytest.mark.parametrize("pattern", BAYER_PATTERNS)
def test_realigned_sites_are_the_same_in_any_window_and_ring_no_lamp(kernel, pattern):
    lamps = np.random.default_rng(0).random((41, 53, 1)).repeat(3, axis=2) > 0.9
    sensor = sensor_of(raw(lamps * 1.0, pattern=pattern))
    bend = optics.radial([(1.1, 0), (1, 0), (0.97, 0)], optics.Box.of(sensor.crop))
    counts = realigned(sensor.counts, sensor, bend)
    whole = counts[:, :]
    is_green = np.tile(np.equal(pattern, 1), (21, 27))[:41, :53]
    assert np.array_equal(whole[is_green], sensor.counts[is_green])
    assert np.any(whole != sensor.counts) and whole.min() == BLACK
    for top, left, height, width in np.random.default_rng(1).integers([0, 0, 1, 1], [41, 53, 9, 9], (40, 4)):
        window = np.s_[top : top + height, left : left + width]
        assert np.array_equal(counts[window], whole[window])


def test_outputs_that_share_a_slow_demosaic_keep_their_own_corrections():
    source = Source("a.dng", raw(FRINGED, pattern=RGGB))
    presets = [load_preset("default", {"input.demosaic": "ahd"} | keys) for keys in ({}, OFF)]
    on, off = pipeline.developed_for_each(source, presets, 1)
    assert false_colour(on) < 0.7 * false_colour(off)


def test_a_recipe_repeats_it_and_an_older_preset_does_without(here):
    (here / "a.dng").write_bytes(raw(FRINGED))
    (here / "old.toml").write_text("format = 2\n")
    for name, options in {"first": (), "again": ("-p", "first.png"), "old": ("-p", "old.toml")}.items():
        assert filmic("a.dng", "-o", f"{name}.png", *options).exit_code == 0
    assert np.array_equal(Image.open("first.png"), Image.open("again.png"))
    assert load_preset("old.png").settings()[KEY] == "off" != load_preset("first.png").settings()[KEY]


@pytest.mark.parametrize("kind", ["lock", "smooth"])
def test_a_sequence_gets_one_value(here, kind):
    for index, scene in enumerate([fringed(HEIGHT, WIDTH, -1.2, 0.5), FRINGED, grey(0 * Z.real)]):
        (here / f"{index}.dng").write_bytes(raw(scene))
    assert filmic(".", "-o", "out", "-j1", "--sequence", kind).exit_code == 0
    (terms,) = {load_preset(f"out/{index}.jpg").settings()[KEY] for index in range(3)}
    assert in_corners(terms) == pytest.approx([-1, 0.6], abs=0.25)


@needs_samples
def test_it_finds_what_adobe_read_from_a_real_lens():
    sensor = sensor_of((SAMPLES / "cameras" / "sony_a7c_jxl_bayer_still_life.dng").read_bytes())
    red, green, blue = np.sum(sensor.warps[0].planes, axis=1) * 3606
    found = in_corners(lateral.measured(sensor), 3606)
    assert found == pytest.approx([red - green, blue - green], abs=0.25)


@pytest.mark.parametrize("pattern", [RGGB, XTRANS, None])
def test_a_file_that_is_too_large_to_map_whole_is_measured_and_metered_alike(pattern, monkeypatch):
    data = raw(FRINGED, pattern=pattern)
    usual = read(data)
    monkeypatch.setattr(raster, "RESIDENT_BYTES", 40_000)
    large = read(data)
    assert large.resolved[KEY] == usual.resolved[KEY]
    assert np.array_equal(large.metered.linear(), usual.metered.linear())
