import numpy as np
import pytest

from filmic_cli.base.raster import upright
from filmic_cli.develop.resize import fitted
from tests.support.dng import flat, photograph, read
from tests.support.scenes import GIVEN, SRGB, as_picture, neutral, rendered


def reduced(picture, size):
    small = fitted(picture, size)
    everything = slice(0, small.height), slice(0, small.width)
    return small.linear(*everything), small.opacity(*everything) if small.has_alpha else None


@pytest.mark.parametrize(
    ("shape", "size", "expected"),
    [
        ((200, 300), 100, (67, 100)),
        ((300, 200), 299, (299, 199)),
        ((2, 900), 10, (1, 10)),
        ((20, 30), 99, (20, 30)),
    ],
)
def test_the_long_edge_is_met_and_nothing_is_enlarged(shape, size, expected):
    pixels = rendered(neutral(np.full(shape, 0.1845)), {**GIVEN, "output.size": size, "output.dither": False})
    assert pixels.shape == (*expected, 3)
    assert np.unique(pixels).tolist() == [119]


def test_light_is_averaged_not_codes():
    checks = (neutral(np.indices((200, 200)).sum(axis=0) % 2) * 255).astype(np.uint8)
    assert reduced(as_picture(checks, to_linear=SRGB.transfer.decode), 20)[0] == pytest.approx(0.5, abs=0.01)


def test_nothing_shifts_between_tiles():
    y, x = np.indices((210, 3000)) + 0.5
    small = fitted(as_picture(np.stack([x, y, x], axis=-1).astype(np.float32)), 1000)
    tile = small.linear(slice(32, 64), slice(768, 990))
    assert tile[0, :, 0] == pytest.approx((np.arange(768, 990) + 0.5) * 3, abs=0.01)
    assert tile[:, 0, 1] == pytest.approx((np.arange(32, 64) + 0.5) * 3, abs=0.01)


def test_a_sun_gets_no_dark_ring_and_nan_does_not_spread():
    scene = neutral(np.full((100, 100), 0.1))
    scene[50, 50], scene[10, 10], scene[80, 80] = 1e5, np.nan, np.inf
    small = reduced(as_picture(scene), 30)[0]
    assert np.isfinite(small).all()
    assert small.min() > 0.09
    assert np.median(small) == pytest.approx(0.1)


def test_hidden_colours_do_not_bleed():
    scene, alpha = np.zeros((9, 9, 3), np.float32), np.zeros((9, 9), np.float32)
    scene[:, :4, 0], scene[:, 4:, 1], alpha[:, :4] = 1, 1, 1
    colour, opacity = reduced(as_picture(scene, alpha=alpha), 3)
    assert 0 < opacity[1, 1] < 0.5
    assert colour[1, 1] == pytest.approx([1, 0, 0])


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        ("100x100", (67, 100)),
        ("1920x50", (50, 75)),
        ("50%", (100, 150)),
        ("400x400", (200, 300)),
        ("0.1%", (1, 1)),
    ],
)
def test_a_box_or_a_share(size, expected):
    assert rendered(neutral(np.full((200, 300), 0.2)), {"output.size": size}).shape[:2] == expected


@pytest.mark.parametrize(("size", "expected"), [("25%", (24, 36)), ("50%", (48, 72)), ("60x20", (20, 30))])
def test_a_share_is_of_the_full_size_of_a_raw_file(size, expected):
    assert read(photograph(flat((0.2, 0.2, 0.2), 96, 144)), size=size).samples.shape[:2] == expected


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("kind", ["u2", "f4", ">u2"])
def test_c_and_numpy_agree_however_the_picture_lies(orientation, kind, monkeypatch):
    stored = np.random.default_rng(0).uniform(0, 1 if kind == "f4" else 65535, (150, 1100, 3)).astype(kind)
    picture = as_picture(upright(stored, orientation))
    fast = reduced(picture, 333)[0]
    monkeypatch.setenv("FILMIC_KERNEL", "numpy")
    assert np.abs(fast - reduced(picture, 333)[0]).max() < 1e-5
