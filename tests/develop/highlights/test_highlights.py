"""What becomes of light that the sensor could not hold."""

import numpy as np
import pytest

from filmic_cli import load_preset, pipeline
from filmic_cli.base.raster import held
from filmic_cli.color.lab import xyz_to_lab
from filmic_cli.formats.source import Source
from filmic_cli.native import native
from filmic_cli.preset.schema import with_values
from tests.support.dng import KINDS, SRGB, flat, gain_map, opcodes, photograph, read, srgb, xyz

STOPS = np.linspace(-2, 4, 600)
SKY, SUNSET = (0.45, 0.7, 1.2), (2.2, 0.8, 0.2)


def chroma(picture):
    """In CIELAB, with every pixel as bright as white, which is the strictest reading."""
    colors = xyz(picture)
    return np.hypot(*np.moveaxis(xyz_to_lab(colors / colors[..., 1:2])[..., 1:], -1, 0))


def sweep(color, **options):
    return photograph(np.tile(2 ** STOPS[:, None] * color, (24, 1, 1)), **options)


@pytest.mark.parametrize("kind", ["bayer", "x-trans", "four-colour", "linear"])
@pytest.mark.parametrize("saturation", [1.0, 0.94])
@pytest.mark.parametrize("mode", ["borrow", "reconstruct", "clip"])
def test_a_neutral_sweep_stays_neutral(kind, saturation, mode):
    picture = read(sweep((1, 1, 1), saturation=saturation, **KINDS[kind]), highlights=mode)
    assert chroma(picture)[:, 8:-8].max() < 3


@pytest.mark.parametrize("light", [(1.8, 0.83, 0.23), (0.85, 1.0, 1.4)])
def test_neutral_under_other_light(light):
    assert chroma(read(sweep(light, light=light, saturation=0.94)))[:, 8:-8].max() < 3


def test_headroom_is_used_unless_clipping_is_asked_for():
    data = sweep((1, 1, 1))
    held = (STOPS > -1.9) & (STOPS < 1.3)  # red clips 1.4 stops after green
    assert xyz(read(data))[12, held, 1] == pytest.approx(2 ** STOPS[held], rel=0.01)
    assert xyz(read(data, highlights="clip"))[..., 1].max() == pytest.approx(0.935, rel=0.01)


@pytest.mark.parametrize("color", [SKY, SUNSET, (1.5, 1.0, 0.7)])
def test_colours_fade_to_white_gradually_and_keep_their_hue(color):
    colors = xyz(read(sweep(color), highlights="reconstruct"))[12, 8:-8]
    _, a, b = xyz_to_lab(colors / colors[:, 1:2]).T
    strength, hue = np.hypot(a, b), np.degrees(np.arctan2(b, a))
    assert np.abs(hue - hue[0])[strength > 8].max() < 15
    assert strength[-1] < 1
    assert np.diff(colors[:, 1]).min() > -1e-3
    assert np.count_nonzero((strength > 0.1 * strength[0]) & (strength < 0.9 * strength[0])) >= 15  # 0.15 EV


def test_a_coloured_light_that_clips_one_channel_keeps_its_colour():
    red, green, blue = srgb(read(photograph(flat((4.5, 0.02, 0.02)))))[24, 32]
    assert red > 3 and max(green, blue) < 0.3


def test_twigs_against_a_white_sky_are_not_purple():
    rows, columns = np.mgrid[:96, :96]
    distance = (columns + 0.37 * rows) % 16 - 8
    scene = (2.4 - 2.35 * np.exp(-((distance / 1.6) ** 4)))[..., None] * np.ones(3)
    colors = srgb(read(photograph(scene)))[8:-8, 8:-8]
    twigs = colors[np.abs(distance[8:-8, 8:-8]) < 2].mean(axis=0)
    _, a, b = xyz_to_lab(SRGB.to_xyz @ twigs / twigs[1])
    assert np.hypot(a, b) < 4


@pytest.mark.skipif(native() is None, reason="the C extension is not in use")
@pytest.mark.parametrize("mode", ["borrow", "reconstruct"])
@pytest.mark.parametrize("is_shaded", [False, True])
def test_c_and_numpy_agree(monkeypatch, mode, is_shaded):
    random = np.random.default_rng(6)
    scene = random.uniform(0, 0.3, (30, 111, 3)) * np.where(random.random((30, 111, 1)) < 0.05, 14, 1)
    scene[[0, -1], [0, -1]] = 3
    shading = [opcodes(gain_map(random.uniform(1, 2, (5, 4)), (0, 0, 270, 555)))] * is_shaded
    data = photograph(scene.repeat(9, axis=0).repeat(5, axis=1), tags=shading)
    fast = read(data, threads=2, highlights=mode).linear()
    monkeypatch.setenv("FILMIC_KERNEL", "numpy")
    slow = read(data, highlights=mode).linear()
    assert fast == pytest.approx(slow, rel=2e-3, abs=6e-4)  # the ramps magnify a rounding difference


@pytest.mark.skipif(native() is None, reason="the C extension is not in use")
@pytest.mark.parametrize("mode", ["borrow", "reconstruct"])
@pytest.mark.parametrize("is_shaded", [False, True])
def test_a_pixel_is_the_same_whichever_others_are_repaired_with_it(mode, is_shaded):
    random = np.random.default_rng(7)
    scene = 2 ** np.linspace(-3, 3, 300)[:, None] * SKY * random.uniform(0.8, 1, (60, 300, 3))
    shading = [opcodes(gain_map(random.uniform(1, 2, (5, 4)), (0, 0, 60, 300)))] * is_shaded
    source, preset = Source("sky.dng", photograph(scene, tags=shading)), load_preset()
    preset = with_values(preset, {"input.highlights": mode, "detail.sharpen": 0.0})
    raster = pipeline.developed(source, preset).samples
    whole = raster[:]
    for window in np.s_[:1, :], np.s_[7:, 37:], np.s_[20:23, 150:215], np.s_[:, 299:], np.s_[5:, 101:102]:
        assert np.array_equal(raster[window], whole[window])


@pytest.mark.skipif(native() is None, reason="the C extension is not in use")
def test_the_extension_checks_its_buffers():
    window, out, places = np.zeros((6, 6, 3), np.uint16), np.empty((4, 4, 3), "f"), np.zeros(4, "f")
    nodes = np.ones((4, 2, 2), "f")
    for corner, colors in [
        ((3, 0), None),
        ((0, -1), None),
        ((1, 1), (nodes[:3], places, places)),
        ((1, 1), (nodes[:, :1], places, places)),
        ((1, 1), (nodes, places, places[:3])),
    ]:
        with pytest.raises(ValueError, match="must"):
            native().highlights(window, out, *corner, (1, 1, 1), None, colors)


def test_tiles_leave_no_seams():
    """The same clipped spots, wherever they fall among bands and tiles and on any number of threads."""
    cell = np.full((26, 26, 3), 0.1)
    cell[10:15, 10:15] = np.random.default_rng(3).uniform(0.5, 4, (5, 5, 3))
    data = photograph(np.tile(cell, (12, 44, 1)), **KINDS["linear"])
    cells = read(data, threads=3, highlights="reconstruct").samples.reshape(12, 26, 44, 26, 3)
    assert np.all(cells == cells[:1, :, :1])


@pytest.mark.skipif(native() is None, reason="the C extension is not in use")
@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(
    "more", [{}, {"input.highlights": "clip"}, {"frame.crop": "0.1,0.2,0.8,0.7"}], ids=str
)
@pytest.mark.parametrize("is_shaded", [False, True])
def test_the_meters_grid_is_exactly_the_pictures_own_pixels(orientation, more, is_shaded):
    random = np.random.default_rng(4)
    scene = random.uniform(0, 0.3, (61, 1071, 3))
    scene[:, :500] *= np.where(random.random((61, 500, 1)) < 0.2, 14, 1)
    shading = [opcodes(gain_map(random.uniform(1, 2, (5, 4)), (0, 0, 61, 1071)))] * is_shaded
    source = Source("photo.dng", photograph(scene, tags=[(274, 3, 1, orientation), *shading]))
    samples = pipeline.developed(source, load_preset("classic", more), 2).metered.samples
    whole = held(samples)
    for grid in (np.s_[::13, ::13], np.s_[1::2, 3::3], np.s_[4:40, 2::5], np.s_[::10, 7:30], np.s_[::3, ::2]):
        assert np.array_equal(samples[grid], whole[grid])


def test_a_grid_may_touch_every_edge_of_a_frame_of_any_size():
    random = np.random.default_rng(5)
    for height, width in [(24, 24), (25, 37), (40, 25), (24, 1026), (514, 26)]:
        source = Source("photo.dng", photograph(random.uniform(0, 1.2, (height, width, 3))))
        samples = pipeline.developed(source, load_preset("classic"), 2).metered.samples
        whole = held(samples)
        for down, across in random.integers(1, 15, (12, 2)).tolist():
            for top, left in ((0, 0), ((height - 1) % down, (width - 1) % across)):
                grid = np.s_[top::down, left::across]
                assert np.array_equal(samples[grid], whole[grid])
