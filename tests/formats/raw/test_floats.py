"""A floating-point DNG keeps its shadows and its scale."""

import numpy as np
import pytest

from tests.support.dng import KINDS, RGGB, XTRANS, dng, flat, photograph, read, srgb

pytestmark = pytest.mark.filterwarnings("error")

COLOR = np.array([0.5, 0.4, 0.3])
PATTERNS = {"linear": None, "bayer": RGGB, "x-trans": XTRANS}


def merged(scene, kind="linear", **options):
    return photograph(scene, saturation=np.inf, **KINDS["float"] | {"pattern": PATTERNS[kind]} | options)


def centre(picture):
    return srgb(picture)[picture.height // 2, picture.width // 2]


def with_a_lamp(color, lamp):
    scene = flat(color).copy()
    scene[:6, :6] = lamp
    return scene


@pytest.mark.parametrize("options", [{}, {"size": 16}, {"highlights": "clip"}])
@pytest.mark.parametrize("kind", ["linear", "bayer"])
def test_shadows_twenty_stops_down_keep_their_colour(kind, options):
    picture = read(merged(with_a_lamp(COLOR / 2**20, 1), kind), **options)
    assert centre(picture) * 2**20 == pytest.approx(COLOR, rel=0.01)


@pytest.mark.parametrize("demosaic", ["best", "ahd"])
@pytest.mark.parametrize("lamp", [0.5, 1, 8])
@pytest.mark.parametrize("kind", PATTERNS)
def test_the_scale_does_not_depend_on_the_brightest_pixel(kind, lamp, demosaic):
    picture = read(merged(with_a_lamp(COLOR, lamp), kind), demosaic=demosaic)
    assert centre(picture) == pytest.approx(COLOR, abs=2e-3)
    assert picture.shot.sensor_white == pytest.approx(max(lamp, 1), rel=1e-3)


@pytest.mark.parametrize(
    "storage",
    [
        {"dtype": "f2", "predictor": 34894, "tile": (32, 48)},
        {"predictor": 34895, "byteorder": ">"},
        {"compression": None, "predictor": None},
    ],
)
def test_ways_to_store_them(storage):
    picture = read(merged(with_a_lamp(COLOR / 2**12, 1), **storage))
    assert centre(picture) * 2**12 == pytest.approx(COLOR, rel=5e-3)


@pytest.mark.parametrize("demosaic", ["best", "ahd"])
def test_black_and_white_levels_count_from_the_active_area(demosaic):
    blacks = np.array([[100, 200], [300, 400]])
    counts = np.tile(np.roll(blacks, (1, 1), (0, 1)), (24, 32)) + 0.25 * (2100 - 100)
    tags = [
        (50829, 4, 4, (1, 1, 48, 64)),
        (50713, 3, 2, (2, 2)),
        (50714, 3, 4, blacks.ravel().tolist()),
        (50717, 3, 1, 2100),
    ]
    data = dng(np.dstack([counts] * 3), saturation=np.inf, tags=tags, **KINDS["float"] | {"pattern": RGGB})
    assert centre(read(data, demosaic=demosaic, white_balance=(1, 1, 1))) == pytest.approx(0.25, abs=1e-3)


def test_the_users_white_level_holds():
    picture = read(merged(with_a_lamp(COLOR, 8)), white_level=2)
    assert centre(picture) == pytest.approx(COLOR / 2, abs=1e-3)


@pytest.mark.parametrize("kind", PATTERNS)
def test_automatic_white_balance(kind):
    assert np.ptp(centre(read(merged(flat(COLOR), kind), white_balance="auto"))) < 2e-3


def test_one_channel_is_monochrome():
    data = dng(with_a_lamp(1e-6, 1)[..., :1], **KINDS["float"])
    assert centre(read(data)) == pytest.approx(1e-6, rel=1e-3)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_site_that_is_not_a_number_spoils_nothing_else(value):
    fill = flat(0.25).copy()
    fill[0, 0] = value
    picture = read(dng(fill, saturation=np.inf, **KINDS["float"]), white_balance=(1, 1, 1))
    assert np.isfinite(picture.samples).all()
    assert centre(picture) == pytest.approx(0.25, abs=1e-3)
