import random

import imagecodecs
import numpy as np
import pytest

from filmic_cli.color.encoding import ColorTagError
from filmic_cli.color.icc_read import Profile
from filmic_cli.color.icc_write import profile
from filmic_cli.color.spaces import SPACES
from filmic_cli.color.transfer import LINEAR, PQ, SRGB
from tests.support.images import icc_bytes, matrix_tags, parametric_curve, pattern, table_curve, table_tags

RAMP = np.linspace(0, 1, 1024)
FLOATS = pattern().astype(np.float32)
WIDE_GAMUT = [[0.7161, 0.2582, 0.0], [0.1009, 0.7249, 0.0518], [0.1472, 0.0169, 0.7731]]
D65_XYZ = [0.3127 / 0.329, 1, 0.3583 / 0.329]
BRADFORD_D65_TO_D50 = np.array(
    [[1.04793, 0.02295, -0.05019], [0.02963, 0.99043, -0.01707], [-0.00924, 0.01506, 0.75187]]
)
CURVES = {
    "gamma": [b"curv\0\0\0\0\0\0\0\1\2\x66"],
    "identity": [b"curv" + bytes(8)],
    "table": [table_curve(RAMP**1.7)],
    "kind 0": [parametric_curve(0, 2.6)],
    "kind 1": [parametric_curve(1, 2.0, 1.1, -0.1)],
    "kind 2": [parametric_curve(2, 2.0, 1.05, -0.1, 0.05)],
    "kind 3": [parametric_curve(3, 3.0, 1 / 1.16, 0.16 / 1.16, 0.1107, 0.08)],
    "kind 4": [parametric_curve(4, 2.0, 0.9, 0.05, 0.2, 0.1, 0.02, 0.01)],
    "one each": [parametric_curve(0, 1.5), table_curve(RAMP**2), parametric_curve(0, 2.5)],
}


def encoding_of(data):
    samples, encoding = Profile(data).interpret(FLOATS)
    assert samples is FLOATS
    return encoding


def to_xyz(samples, encoding):
    unit = samples / (65535 if samples.dtype == np.uint16 else 1)
    return (encoding.to_linear(unit) if encoding.to_linear else unit) @ encoding.to_xyz.T


@pytest.mark.parametrize("curves", CURVES.values(), ids=CURVES)
def test_matrix_profiles_agree_with_little_cms(curves):
    data = icc_bytes(matrix_tags(*curves, colorants=WIDE_GAMUT))
    expected = imagecodecs.cms_transform(
        FLOATS, data, imagecodecs.cms_profile("xyz"), colorspace="rgb", outcolorspace="xyz", intent=1
    )
    assert to_xyz(FLOATS, encoding_of(data)) @ BRADFORD_D65_TO_D50.T == pytest.approx(expected, abs=4e-4)


@pytest.mark.parametrize("space", [space for space in SPACES.values() if space.transfer is not PQ])
def test_our_own_profiles_give_their_spaces_exactly(space):
    encoding = encoding_of(profile(space))
    assert np.array_equal(encoding.to_xyz, space.to_xyz)
    assert encoding.to_linear == (None if space.transfer == LINEAR else space.transfer.decode)


def test_the_usual_tabulated_srgb_profile_is_exactly_srgb():
    encoding = encoding_of(icc_bytes(matrix_tags(table_curve(SRGB.decode(RAMP)))))
    assert np.array_equal(encoding.to_xyz, SPACES["srgb"].to_xyz)
    assert encoding.to_linear == SRGB.decode


def test_white_is_d65_even_if_the_colorants_miss_d50():
    data = icc_bytes(matrix_tags(*CURVES["gamma"], colorants=np.array(WIDE_GAMUT) * [1.01, 0.99, 1.1]))
    assert encoding_of(data).to_xyz.sum(axis=1) == pytest.approx(D65_XYZ, abs=1e-12)


def test_a_profile_for_unbalanced_channels_keeps_its_gains():
    data = icc_bytes(
        matrix_tags(*CURVES["identity"], colorants=np.array(WIDE_GAMUT) * [[2], [1], [1.5]]), kind="scnr"
    )
    assert encoding_of(data).to_xyz @ [1 / 2, 1, 1 / 1.5] == pytest.approx(D65_XYZ, abs=1e-3)


@pytest.mark.parametrize("curve", [table_curve(RAMP**2), parametric_curve(0, 2.0)])
def test_values_outside_0_to_1_are_not_clipped(curve):
    linear = encoding_of(icc_bytes(matrix_tags(curve))).to_linear(np.float32([[4, -0.5, 1]]))
    assert linear == pytest.approx(np.array([[16, -0.25, 1]]), rel=2e-3)


@pytest.mark.parametrize(("connection", "expected"), [("XYZ ", 0.5), ("Lab ", 0.18419)])
def test_grey_profiles(connection, expected):
    data = icc_bytes({"kTRC": parametric_curve(0, 1.0)}, "GRAY", connection)
    xyz = to_xyz(np.full(3, 0.5), encoding_of(data))
    assert xyz == pytest.approx(np.multiply(D65_XYZ, expected), abs=1e-5)


def test_a_table_profile_goes_through_little_cms():
    data = icc_bytes(table_tags(3, lambda rgb: rgb[..., ::-1]), kind="scnr")
    xyz = to_xyz(*Profile(data).interpret(FLOATS))
    assert xyz @ SPACES["srgb"].from_xyz.T == pytest.approx(FLOATS[..., ::-1], abs=6e-3)


def test_tables_win_over_the_matrix_except_for_floats():
    both = Profile(icc_bytes(table_tags(3, lambda rgb: rgb[..., ::-1]) | matrix_tags(*CURVES["identity"])))
    red = np.uint16([[[65535, 0, 0]]])
    assert to_xyz(*both.interpret(red))[0, 0, 1] == pytest.approx(0.0722, abs=1e-3)
    assert to_xyz(*both.interpret(np.float32([[[5, 0, 0]]])))[0, 0, 1] == pytest.approx(5 * 0.2126, abs=1e-3)


def test_a_profile_may_name_pq_by_code_points():
    encoding = encoding_of(icc_bytes(matrix_tags(*CURVES["gamma"]) | {"cicp": b"cicp\0\0\0\0\x09\x10\0\1"}))
    assert encoding.to_linear == PQ.decode
    assert np.array_equal(encoding.to_xyz, SPACES["rec2020"].to_xyz)


@pytest.mark.parametrize(
    "tags",
    [
        {},
        matrix_tags(table_curve([0, 0])),
        matrix_tags(*CURVES["gamma"], colorants=np.ones((3, 3))),
        {"A2B0": b"x"},
    ],
    ids=["no tags", "flat curve", "equal primaries", "broken table"],
)
def test_useless_profiles_are_refused(tags):
    with pytest.raises(ColorTagError):
        Profile(icc_bytes(tags)).interpret(FLOATS)


@pytest.mark.parametrize("tags", [matrix_tags(*CURVES["one each"]), table_tags(3, lambda rgb: rgb)])
def test_damage_is_refused_or_gives_finite_colour(tags):
    data, chance = icc_bytes(tags), random.Random(1)
    for length in range(0, len(data) - 4, 13):
        with pytest.raises(ColorTagError):
            Profile(data[:length]).interpret(FLOATS)
    for _ in range(40):
        damaged = bytearray(data)
        damaged[chance.randrange(20, 400)] = chance.randrange(256)
        try:
            assert np.isfinite(to_xyz(*Profile(bytes(damaged)).interpret(FLOATS))).all()
        except ColorTagError:
            continue
