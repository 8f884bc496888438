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
        assert native().is_dull(window, ceilings)
        window[0, column, channel] = 20_000
        assert not native().is_dull(window, ceilings)
        out = np.zeros_like(window)
        native().highlights(window, out, 0, 0, ceilings, None, None)
        changed = np.flatnonzero((out != window).any(axis=(0, 2))).tolist()
        assert changed == [x for x in range(width) if abs(x - column) <= 1]
