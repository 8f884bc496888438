"""The default colour mode, measured with colour-science's Oklab."""

import colour
import numpy as np
import pytest

from filmic_cli.color.oklab import xyz_to_oklab
from filmic_cli.color.spaces import SPACES
from filmic_cli.render import reference
from filmic_cli.render.inverse import invert
from tests.support.scenes import GREY, SRGB, as_picture, shown, solved, sweep

LEVELS = {"scene.grey": GREY, "scene.white": 6, "scene.black": -8}
SOURCES = pytest.mark.parametrize("space", [SPACES["srgb"], SPACES["rec2020"]], ids=["srgb", "rec2020"])


def oklab(rgb, space=SRGB):
    lightness, a, b = np.moveaxis(colour.XYZ_to_Oklab(rgb @ space.to_xyz.T), -1, 0)
    return 100 * lightness, a + 1j * b


def swept(space, **options):
    return oklab(shown(as_picture(sweep(**options), to_xyz=space.to_xyz), LEVELS))


def test_oklab_is_the_published_one():
    xyz = np.random.default_rng(0).random((50, 3)) @ SRGB.to_xyz.T
    assert xyz_to_oklab(xyz) == pytest.approx(colour.XYZ_to_Oklab(xyz), abs=3e-4)


@SOURCES
def test_every_stop_makes_a_pure_colour_lighter(kernel, space):
    lightness, _ = swept(space, steps=21, low=-1, high=4)
    assert (lightness[:, 4:] - lightness[:, :-4]).min() > 4


@SOURCES
@pytest.mark.parametrize("saturation", [0.9, 0.6])
def test_hue_holds_on_the_way_to_white(kernel, space, saturation):
    _, chroma = swept(space, hues=72, saturation=saturation)
    _, own = oklab(sweep(hues=72, saturation=saturation), space)
    assert np.abs(np.angle(chroma / own, deg=True))[np.abs(chroma) > 0.03].max() < 3.5


@SOURCES
def test_colour_lasts_to_scene_white_and_then_fades_without_a_snap(space):
    lightness, chroma = swept(space, steps=16 * 16 + 1, low=-4, high=12)
    assert np.abs(chroma[:, 16 * 9]).min() > 0.05
    assert lightness[:, -1] == pytest.approx(100, abs=0.05)
    assert np.diff(lightness).min() > -0.01
    assert np.hypot(np.diff(lightness), 100 * np.abs(np.diff(chroma))).max() < 1.5


@pytest.mark.parametrize("light", [(0.02, -0.13, 1), (-0.065, -0.007, 1), (-0.2, -0.1, 1)])
def test_a_blue_beyond_the_gamut_stays_blue(light):
    _, chroma = oklab(shown(np.float32(light) * GREY * 2.0 ** np.arange(-2, 6)[None, :, None], LEVELS))
    assert np.abs(np.angle(chroma / oklab(np.array([0, 0, 1]))[1], deg=True)).max() < 8


def test_a_wide_output_shows_the_same_colours_and_wider_ones():
    to_srgb = (SRGB.from_xyz @ SPACES["rec2020"].to_xyz).T
    wide = {**LEVELS, "output.space": "linear-rec2020"}
    assert shown(sweep(), wide) @ to_srgb == pytest.approx(shown(sweep(), LEVELS), abs=1e-4)
    kept = shown(as_picture(sweep(low=-3, high=1), to_xyz=SPACES["rec2020"].to_xyz), wide) @ to_srgb
    assert (kept.min(axis=-1) / kept.max(axis=-1)).mean() < -0.15


@pytest.mark.parametrize("settings", [{}, {"color.saturation": 0.8}, {"color.saturation": 1.1}])
def test_bright_saturated_colours_can_be_inverted(settings):
    scene = sweep(hues=48, steps=30, saturation=0.88, low=-4, high=5).astype(float)
    solution = solved(scene, LEVELS | settings)
    look = solution.look(SRGB.to_xyz)
    found = invert(look, solution.curve.inverse, reference.display_linear(look, scene), 2e-5)
    assert (np.abs(found.relative * GREY - scene) / scene.max(axis=-1, keepdims=True)).max() < 2e-3
