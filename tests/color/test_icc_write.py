import io

import imagecodecs
import numpy as np
import pytest
from PIL import ImageCms

from filmic_cli.color.icc_write import profile
from filmic_cli.color.spaces import SPACES

NAMES = [name for name in SPACES if name != "rec2100-pq"]
COLOURS = np.random.default_rng(3).random((1, 500, 3)).astype(np.float32) ** 2


def described(name):
    return ImageCms.ImageCmsProfile(io.BytesIO(profile(SPACES[name]))).profile


def converted(colours, source, target):
    return imagecodecs.cms_transform(
        colours, source, target, colorspace="rgb", outcolorspace="rgb", outdtype=np.float32, intent=1
    )


@pytest.mark.parametrize("name", NAMES)
def test_little_cms_converts_as_the_space_does(name):
    space, wide = SPACES[name], SPACES["aces2065-1"]
    reference = imagecodecs.cms_profile(
        "rgb",
        whitepoint=[*wide.white, 1],
        primaries=[v for xy in wide.primaries for v in (*xy, 1)],
        gamma=1.0,
    )
    expected = space.transfer.decode(COLOURS) @ (wide.from_xyz @ space.to_xyz).T
    np.testing.assert_allclose(converted(COLOURS, profile(space), reference), expected, atol=3e-4)


def test_srgb_is_the_one_built_into_little_cms():
    result = converted(COLOURS, profile(SPACES["srgb"]), imagecodecs.cms_profile("srgb"))
    np.testing.assert_allclose(result, COLOURS, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "red"), [("adobe-rgb", (0.60974, 0.31111, 0.01947)), ("prophoto", (0.7977, 0.2880, 0.0))]
)
def test_colorants_are_the_published_ones(name, red):
    assert described(name).red_colorant[0] == pytest.approx(red, abs=1e-4)


@pytest.mark.parametrize("name", NAMES)
def test_colorants_add_up_to_exactly_white(name):
    icc = described(name)
    total = np.sum([icc.red_colorant[0], icc.green_colorant[0], icc.blue_colorant[0]], axis=0)
    assert list(np.round(total * 65536)) == [0xF6D6, 0x10000, 0xD32D]


def test_each_has_its_own_title_and_none_the_time_of_day():
    assert len({described(name).profile_description for name in NAMES}) == len(NAMES)
    assert profile(SPACES["srgb"])[24:36] == bytes([7, 234, 0, 1, 0, 1]) + bytes(6)
