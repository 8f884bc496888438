"""What each colour setting promises, and how "hue" treats bright colours."""

import colorsys

import numpy as np
import pytest

from filmic_cli.color.spaces import SPACES
from filmic_cli.render.look import PRESERVE
from tests.support.scenes import GIVEN, GREY, SRGB, as_picture, lab, neutral, ramp, shown, solved, sweep

HUE = {**GIVEN, "color.preserve": "hue"}
COLOURS = (
    np.random.default_rng(2).uniform(0.15, 1, (1, 400, 3)) * np.geomspace(0.01, 2, 400)[:, None]
).astype("f4")


def hue_degrees(rgb):
    return 360 * np.apply_along_axis(lambda pixel: colorsys.rgb_to_hsv(*pixel)[0], -1, rgb)


def hue_error(a, b):
    return np.abs((hue_degrees(a) - hue_degrees(b) + 180) % 360 - 180)


def chroma(rgb):
    return np.hypot(*np.moveaxis(lab(rgb)[..., 1:], -1, 0))


@pytest.mark.parametrize("mode", ["max", "luminance", "power"])
def test_a_norm_keeps_the_ratios_and_follows_the_curve(mode):
    out = shown(COLOURS, {**GIVEN, "color.preserve": mode})
    inside = out.max(axis=-1) < 0.999
    assert inside.mean() > 0.8
    ratios = [(rgb / rgb.max(axis=-1, keepdims=True))[inside] for rgb in (out, COLOURS)]
    assert np.abs(ratios[0] - ratios[1]).max() < 1e-3
    norm = {
        "max": lambda rgb: rgb.max(axis=-1),
        "luminance": lambda rgb: rgb @ [0.2126, 0.7152, 0.0722],
        "power": lambda rgb: (rgb**3).sum(axis=-1) / (rgb**2).sum(axis=-1),
    }[mode]
    assert norm(out)[inside] == pytest.approx(
        solved(COLOURS, GIVEN).curve(norm(COLOURS) / GREY)[inside], abs=2e-4
    )


def test_none_and_hue_put_each_channel_through_the_curve():
    each = solved(COLOURS, GIVEN).curve(COLOURS / GREY)
    assert shown(COLOURS, {**GIVEN, "color.preserve": "none"}) == pytest.approx(each, abs=1e-4)
    kept = shown(COLOURS, {**HUE, "color.highlight_falloff": 0})
    assert np.sort(kept)[..., ::2] == pytest.approx(np.sort(each)[..., ::2], abs=1e-4)
    assert hue_error(kept, COLOURS).max() < 0.2 < 5 < hue_error(each, COLOURS).max()


@pytest.mark.parametrize("mode", PRESERVE)
@pytest.mark.parametrize("space", ["srgb", "prophoto", "acescg"])
def test_grey_stays_grey_and_the_same_in_every_mode(mode, space):
    settings = {"color.preserve": mode, "color.working_space": space, "color.extreme_saturation": 0.5}
    assert shown(ramp(), GIVEN | settings) == pytest.approx(shown(ramp(), GIVEN), abs=1e-5)


def test_extreme_saturation_from_monochrome_to_nothing():
    skin = np.array([0.66, 0.43, 0.33]) / 0.47 * GREY * 2.0 ** np.array([[[-5], [0], [2.5]]])
    full = chroma(shown(skin, GIVEN))[0]
    kept = {s: chroma(shown(skin, {**GIVEN, "color.extreme_saturation": s}))[0] / full for s in (0, 1, 10)}
    assert kept[0] == pytest.approx(0, abs=0.01)
    assert kept[1][1] > 0.995 > 0.97 > max(kept[1][[0, 2]]) > 0.6
    assert kept[10] == pytest.approx(1, abs=2e-3)


def test_falloff_and_saturation_move_towards_luminance():
    straight = {**GIVEN, "curve.family": "reinhard", "curve.softness": 1e-3, "curve.punch": 0}
    straight["color.preserve"] = "none"
    colour = np.array([[[0.7, 0.4, 0.1]]], np.float32)
    y = colour @ SRGB.to_xyz[1]
    faded = shown(colour, {**straight, "color.highlight_falloff": 2})
    assert faded == pytest.approx(colour + (1 - 0.5 ** (2 * y)) * (y - colour), abs=1e-4)
    assert shown(colour, {**straight, "color.saturation": 0.3}) == pytest.approx(
        y + 0.3 * (colour - y), abs=1e-4
    )


def test_tinted_ends_are_the_same_colours_in_any_output():
    ends = {"display.black": [0.01, 0.02, 0.04], "display.white": [1, 0.9, 0.8], **GIVEN}
    expected = np.array([[ends["display.black"], ends["display.white"]]])
    assert shown(neutral([0, 99]), ends) == pytest.approx(expected, abs=1e-5)
    wide = shown(neutral([0, 99]), {**ends, "output.space": "linear-rec2020"})
    assert wide @ SPACES["rec2020"].to_xyz.T == pytest.approx(expected @ SRGB.to_xyz.T, abs=1e-5)


def test_a_split_tone_warms_the_light_and_cools_the_shade():
    dark, middle, light = shown(ramp(-2, 2, 3), {**GIVEN, "curve.family": "reinhard", "curve.warmth": 0.4})[0]
    assert dark[0] < dark[1] < dark[2]
    assert middle == pytest.approx(GREY, abs=1e-4)
    assert light[0] > light[1] > light[2]


def test_wide_colours_keep_their_hue_and_reach_a_wide_output():
    wide = as_picture(sweep(low=-3, high=1), to_xyz=SPACES["rec2020"].to_xyz)
    as_srgb = wide.samples @ (SRGB.from_xyz @ wide.to_xyz).T
    narrow = shown(wide, HUE)
    assert 0 <= narrow.min() <= narrow.max() <= 1
    assert hue_error(narrow, as_srgb - as_srgb.min(axis=-1, keepdims=True)).max() < 0.2
    kept = shown(wide, {**HUE, "output.space": "linear-rec2020"}) @ (SRGB.from_xyz @ wide.to_xyz).T
    assert (kept.min(axis=-1) / kept.max(axis=-1)).mean() < -0.15


@pytest.mark.parametrize("space", ["srgb", "rec2020"])
@pytest.mark.parametrize("saturation", [1, 0.6])
def test_bright_colours_go_smoothly_to_white_at_their_own_hue(space, saturation):
    scene = sweep(steps=16 * 16 + 1, saturation=saturation, low=-4, high=12)
    out = shown(as_picture(scene, to_xyz=SPACES[space].to_xyz), HUE)
    coloured = np.ptp(out, axis=-1) > 0.01
    assert hue_error(out, out[:, 64:65])[coloured].max() < 0.5
    assert out[:, -1] == pytest.approx(1, abs=1e-3)
    steps = np.diff(lab(out), axis=1)  # of a sixteenth of a stop
    assert steps[..., 0].min() > -0.25
    assert np.linalg.norm(steps, axis=-1).max() < (5 if space == "srgb" else 9)
