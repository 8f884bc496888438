import numpy as np
import pytest

from filmic_cli.native import native

pytestmark = pytest.mark.skipif(native() is None, reason="only the C kernel works run by run")


@pytest.mark.parametrize("width", [2, 64, 65, 69, 70, 71, 128, 134, 200])
@pytest.mark.parametrize("channel", range(3))
def test_a_lone_clipped_channel_is_repaired_in_any_column(width, channel):
    ceilings = tuple(20_000.0 if each == channel else 65_535.0 for each in range(3))
    for column in range(width):
        window = np.full((1, width, 3), 40_000, np.uint16)
        window[..., channel] = 10_000
        window[0, column, channel] = 20_000
        out = np.zeros_like(window)
        native().highlights(window, out, 0, 0, ceilings, None, None)
        changed = np.flatnonzero((out != window).any(axis=(0, 2))).tolist()
        assert changed == [x for x in range(width) if abs(x - column) <= 1]


@pytest.mark.parametrize("inner", [np.s_[:, :], np.s_[1:-1, 1:-1], np.s_[:1, 3:70], np.s_[7:9, 60:]])
@pytest.mark.parametrize("is_shaded", [False, True])
def test_a_repair_in_place_reads_none_of_its_own_results(inner, is_shaded):
    random = np.random.default_rng(5)
    window = random.integers(0, 14_000, (12, 200, 3), np.uint16)
    window[random.random(window.shape[:2]) < 0.004] = window[::7, 63:65] = (20_000, 50_000, 30_000)
    before, apart = window.copy(), np.zeros_like(window[inner])
    places = [np.linspace(0, 1, side, dtype="f") for side in apart.shape[:2]]
    shading = (random.uniform(0.5, 1, (3, 2, 2)).astype("f"), *places) if is_shaded else None
    for out in apart, window[inner]:
        corner = inner[0].start or 0, inner[1].start or 0
        native().highlights(window, out, *corner, (20_000, 50_000, 65_535), shading, None)
    assert not np.array_equal(apart, before[inner])
    before[inner] = apart
    assert np.array_equal(window, before)
