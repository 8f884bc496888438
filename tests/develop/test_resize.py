import numpy as np
import pytest

from filmic_cli.develop.resize import fitted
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
