"""Orientation, crop, pixel shape and half size."""

import numpy as np
import pytest
import rawpy
from PIL import Image, ImageOps

from filmic_cli.formats.dng_writer import fractions
from filmic_cli.formats.raw.framing import crops
from filmic_cli.formats.raw.notes import Notes
from tests.support import SAMPLES, needs_samples
from tests.support.dng import KINDS, flat, photograph, read, srgb

ROWS, COLUMNS = np.mgrid[:96, :144]
SCENE = np.dstack([0.1 + ROWS / 200, 0.1 + COLUMNS / 300, np.full(ROWS.shape, 0.2)])
"""Red tells the row and green the column."""


def crop(left, top, width, height):
    return [(50719, 4, 2, (left, top)), (50720, 4, 2, (width, height))]


def assert_shows(picture, expected, tolerance=1.5e-3):
    assert picture.samples.shape == expected.shape
    assert np.abs(srgb(picture) - expected)[9:-9, 9:-9].max() < tolerance


@pytest.mark.parametrize("demosaic", ["best", "ahd"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_crop_then_orientation(orientation, demosaic):
    def turned(plane):
        image = Image.fromarray(plane.astype(np.float32))
        image.getexif()[274] = orientation
        return np.asarray(ImageOps.exif_transpose(image))

    data = photograph(SCENE, tags=[(274, 3, 1, orientation), *crop(7, 4, 120, 80)])
    expected = np.dstack([turned(SCENE[4:84, 7:127, channel]) for channel in range(3)])
    assert_shows(read(data, demosaic=demosaic), expected)


@pytest.mark.parametrize("kind", ["bayer", "four-colour", "linear"])
@pytest.mark.parametrize("box", [(0, 0, 120, 80), (24, 16, 120, 80), (8, 0, 100, 96)])
def test_crops_that_touch_an_edge(kind, box):
    left, top, width, height = box
    assert_shows(
        read(photograph(SCENE, tags=crop(*box), **KINDS[kind])),
        SCENE[top : top + height, left : left + width],
        3e-3,
    )


@pytest.mark.parametrize("demosaic", ["best", "ahd"])
@pytest.mark.parametrize(("top", "left"), [(4, 8), (3, 5)])
def test_the_crop_and_the_pattern_count_from_the_active_area(top, left, demosaic):
    pattern = np.roll([[0, 1], [1, 2]], (top, left), (0, 1))
    tags = [(50829, 4, 4, (top, left, 96, 144)), (33422, 1, 4, bytes((0, 1, 1, 2))), *crop(6, 2, 120, 80)]
    picture = read(photograph(SCENE, pattern=pattern, tags=tags), demosaic=demosaic)
    assert_shows(picture, SCENE[top + 2 : top + 82, left + 6 : left + 126])


def test_x_trans_with_wide_margins():
    data = photograph(SCENE, tags=[(50829, 4, 4, (12, 18, 96, 144))], **KINDS["x-trans"])
    assert_shows(read(data), SCENE[12:, 18:], 0.01)


@pytest.mark.parametrize(("noted", "kept"), [((4000, 4000), (4000, 4000)), ((160, 120), (6000, 4000))])
def test_a_makers_crop_is_believed_unless_it_leaves_little(noted, kept):
    sizes = rawpy.ImageSizes(4000, 6000, 4000, 6000, 0, 0, 4000, 6000, 1.0, 0, 1000, 0, *noted)
    framing, _, _ = crops(sizes, Notes(), is_diagonal=False)
    assert (len(framing.columns), len(framing.rows)) == kept


def test_a_user_crop_is_part_of_the_default_crop():
    data = photograph(SCENE, tags=[*crop(8, 4, 120, 80), fractions(51125, (0.25, 0.5, 0.75, 1))])
    assert_shows(read(data), SCENE[24:64, 68:128])
    for name in ("full", "basic"):
        assert_shows(read(data, {"frame.crop": name}), SCENE[4:84, 8:128])


@pytest.mark.parametrize("orientation", [0, 9])
def test_an_undefined_orientation_is_upright(orientation):
    assert_shows(read(photograph(SCENE, tags=[(274, 3, 1, orientation)])), SCENE)


def test_an_impossible_crop_is_set_aside():
    assert_shows(read(photograph(SCENE, tags=crop(500, 500, 40, 40))), SCENE)


@pytest.mark.parametrize(("scale", "shape"), [((2, 1), (80, 240)), ((1, 2), (160, 120))])
def test_oblong_pixels_are_made_square(scale, shape):
    picture = read(photograph(SCENE, tags=[fractions(50718, scale), *crop(8, 4, 120, 80)]))
    assert picture.samples.shape[:2] == shape
    assert srgb(picture)[[0, -1], [0, -1]] == pytest.approx(SCENE[[4, 83], [8, 127]], abs=6e-3)


def test_a_small_output_is_read_at_half_size():
    data = photograph(SCENE, tags=crop(8, 4, 120, 80))
    halved = SCENE[4:84, 8:128].reshape(40, 2, 60, 2, 3).mean(axis=(1, 3))
    assert_shows(read(data, size=60), halved)
    assert_shows(read(data, size=60, demosaic="ahd"), halved)


@pytest.mark.parametrize("kind", ["x-trans", "four-colour"])
def test_half_size_through_libraw(kind):
    picture = read(photograph(flat((0.4, 0.2, 0.1), 96, 144), **KINDS[kind]), size=40)
    assert picture.samples.shape == (27, 40, 3)
    assert np.abs(srgb(picture) - (0.4, 0.2, 0.1)).max() < 2e-3


@needs_samples
@pytest.mark.parametrize(
    ("name", "size"),
    [("canon_s40_box_clipped.CRW", (2272, 1704)), ("kodak_dc120_colorchecker.KDC", (1301, 976))],
)
def test_real_sizes(name, size):
    picture = read((SAMPLES / "raw" / name).read_bytes())
    assert (picture.width, picture.height) == size
