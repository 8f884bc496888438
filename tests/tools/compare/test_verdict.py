from dataclasses import replace

import imagecodecs
import numpy as np
import pytest

from filmic_cli.formats.output import Headroom
from filmic_cli.preset.dump import dumps
from filmic_cli.preset.layers import with_settings
from filmic_cli.preset.schema import Preset
from filmic_cli.tools.compare import verdict
from filmic_cli.tools.compare.outcome import Limits
from filmic_cli.tools.compare.pairing import Pair
from tests.support.images import exr_bytes, exr_channels, tiff_bytes
from tests.support.outputs import EVERY_DEPTH, RECIPE, gradients, written

EXACT = {"exact": True}
NO_LIMITS = {"max_delta_e": np.inf, "mean_delta_e": np.inf}


@pytest.fixture
def judge(tmp_path):
    def outcome(before, after, **limits):
        (tmp_path / "ref").write_bytes(before)
        (tmp_path / "new").write_bytes(after)
        pair = Pair("name", str(tmp_path / "ref"), str(tmp_path / "new"))
        return verdict.compare(pair, Limits(**limits), threads=2)[0]

    return outcome


def grey(level, spot=None):
    pixels = np.full((32, 32, 3), level, np.uint8)
    pixels[5, 5] = spot or level
    return written("png", pixels=pixels)


def ultrahdr(gain, **more):
    return written("ultrahdr", headroom=Headroom(lambda rows: gradients(depth=32)[rows] * gain, 8.0), **more)


@pytest.mark.parametrize(("format", "depth"), EVERY_DEPTH)
def test_every_output_format_is_compared_by_its_pixels_not_its_bytes(judge, format, depth):
    plain = written(format, depth)
    assert judge(plain, written(format, depth, recipe=RECIPE), **EXACT).status == "same"
    assert judge(plain, written(format, depth, gradients(depth=depth)[::-1].copy())).status == "different"


def test_each_limit_applies_by_itself(judge):
    # By colour-science, 128 is 0.378 from 129, 1.125 from 131 and 2.588 from 135.
    assert judge(grey(128), grey(129, spot=134)).status == "same"
    assert judge(grey(128), grey(128, spot=135)).differences == ("the largest Delta E is 2.59 (limit 2.3)",)
    assert judge(grey(128), grey(131)).differences == ("the mean Delta E is 1.13 (limit 0.77)",)
    assert judge(grey(128), grey(131, spot=135), max_delta_e=3, mean_delta_e=1.2).status == "same"
    assert judge(grey(128), grey(128, spot=129), **EXACT).reason.startswith("1 pixel changed")


def test_the_same_numbers_in_another_space_differ_and_the_same_colours_do_not(judge):
    assert judge(written("png"), written("png", space="display-p3")).status == "different"
    assert (
        judge(written("png"), written("png", space="display-p3"), **EXACT).reason
        == "the colour space changed"
    )
    linear = ((gradients(depth=32) + 0.055) / 1.055) ** 2.4
    assert judge(written("png", 16), exr_bytes(exr_channels(linear))).max_delta_e < 0.01


def test_an_embedded_srgb_profile_is_exactly_untagged_srgb(judge):
    assert judge(written("png"), tiff_bytes(gradients()), **EXACT).status == "same"


def test_size_alpha_and_nan_differ_whatever_the_limits(judge):
    turned = written("png", pixels=gradients(56, 40))
    assert judge(written("png"), turned, **NO_LIMITS).reason == "the size was 56x40 and is 40x56"
    clear = written("png", pixels=gradients(channels=4))
    assert judge(written("png"), clear, **NO_LIMITS).reason == "alpha changed in 2,200 pixels"
    broken = gradients(depth=32)
    broken[0, 0, 0] = np.nan
    outcome = judge(tiff_bytes(gradients(depth=32)), tiff_bytes(broken), **NO_LIMITS)
    assert outcome.reason == "1 pixel changed to or from NaN or infinity"


def test_identical_large_files_are_not_decoded_unless_they_look_broken(judge, monkeypatch):
    large = written("png", pixels=gradients(400, 400, noise=0.3))
    assert judge(large[:-5000], large[:-5000]).status == "failed"
    monkeypatch.delattr(verdict, "read")
    assert judge(large, large).status == "same"


@pytest.mark.parametrize(
    "data",
    [b"", b"version https://git-lfs.github.com/spec/v1\n", written("jpeg")[:-99], ultrahdr(2)[:-99]],
    ids=["empty", "lfs-pointer", "cut", "cut-gain-map"],
)
def test_a_broken_file_is_trouble_even_against_its_copy(judge, data):
    for pair in ((data, data), (written("jpeg"), data), (data, written("jpeg"))):
        assert judge(*pair).status == "failed"


def test_a_gain_map_is_compared_by_the_picture_it_leads_to(judge):
    assert judge(ultrahdr(4), ultrahdr(4.02), max_delta_e=10, mean_delta_e=2).status == "same"
    assert judge(ultrahdr(4), ultrahdr(4.02), **EXACT).reason.startswith("in HDR, ")
    brighter = judge(ultrahdr(4), ultrahdr(6))
    assert brighter.reason.startswith("in HDR, the largest Delta E")
    assert brighter.mean_delta_e > 5
    assert judge(ultrahdr(4), written("jpeg")).reason == "the gain map is gone"
    assert judge(written("jpeg"), ultrahdr(4)).reason == "a gain map was added"


def test_a_changed_gain_map_that_cannot_be_applied_still_differs(judge, monkeypatch):
    def refuse(_):
        raise ValueError("too large")

    monkeypatch.setattr(imagecodecs, "ultrahdr_decode", refuse)
    assert judge(ultrahdr(4), ultrahdr(6)).reason.startswith("the gain map changed")


def made_with(settings, **recipe):
    return written("png", recipe=replace(RECIPE, preset=dumps(with_settings(Preset(), settings)), **recipe))


def test_changed_settings_source_and_version_are_named_but_are_no_difference(judge):
    after = made_with(
        {"color.saturation": 1.5, "display.black": [0, 0, 0.01]}, version="2.0", source_digest="ff"
    )
    outcome = judge(made_with({"color.saturation": 1, "display.black": 0}), after)
    assert outcome.status == "same"
    assert outcome.change_lines() == [
        "source: digest 0123abcd -> digest ff",
        "version: 1.0.0 -> 2.0",
        "color.saturation: 1.0 -> 1.5",
        "display.black: 0.0 -> [0.0, 0.0, 0.01]",
    ]
    assert judge(written("png"), after).changes == {}


def test_a_key_that_one_curve_family_lacks_has_no_value_there(judge):
    changes = judge(made_with({}), made_with({"curve.family": "drago", "curve.bias": 0.8})).changes
    assert changes["curve.family"] == ("hyperbolic", "drago")
    assert changes["curve.bias"] == (None, 0.8)


@pytest.mark.parametrize("text", ["format = 99", "[[[", "[curve]\nunknown = 1"])
def test_a_recipe_that_cannot_be_read_is_only_a_warning(judge, text):
    outcome = judge(made_with({}), written("png", recipe=replace(RECIPE, preset=text, version="9")))
    assert (outcome.status, outcome.changes) == ("same", {"version": ("1.0.0", "9")})
    assert outcome.warnings[0].endswith("so the settings were not compared")
