import doctest
import warnings

import numpy as np
import pytest

from filmic_cli.color import delta_e
from filmic_cli.color.delta_e import ciede2000

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    from colour.difference import delta_E_CIE2000

# From table I of Sharma, Wu and Dalal (2005): the blue region, neutrals, and hues about half a circle apart.
PUBLISHED = [
    ((50, 2.6772, -79.7751), (50, 0, -82.7485), 2.0425),
    ((50, -1.3802, -84.2814), (50, 0, -82.7485), 1.0000),
    ((50, 0, 0), (50, -1, 2), 2.3669),
    ((50, 2.49, -0.001), (50, -2.49, 0.0009), 7.1792),
    ((50, 2.49, -0.001), (50, -2.49, 0.0010), 7.1792),
    ((50, 2.49, -0.001), (50, -2.49, 0.0011), 7.2195),
    ((50, 2.49, -0.001), (50, -2.49, 0.0012), 7.2195),
    ((50, -0.001, 2.49), (50, 0.0009, -2.49), 4.8045),
    ((50, -0.001, 2.49), (50, 0.0010, -2.49), 4.8045),
    ((50, -0.001, 2.49), (50, 0.0011, -2.49), 4.7461),
    ((50, 2.5, 0), (50, 0, -2.5), 4.3065),
    ((50, 2.5, 0), (56, -27, -3), 31.9030),
]

both_floats = pytest.mark.parametrize(("dtype", "error"), [(np.float64, 1e-9), (np.float32, 1e-3)])


def assert_agrees(first, second, dtype, error):
    first, second = first.astype(dtype), second.astype(dtype)
    found = ciede2000(first.T, second.T)
    assert found.dtype == dtype
    np.testing.assert_allclose(found, delta_E_CIE2000(first, second), atol=error)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("first", "second", "expected"), PUBLISHED)
def test_published_pairs_in_either_order(first, second, expected, dtype):
    colours = np.array([first, second], dtype).T
    assert ciede2000(colours, colours[:, ::-1]) == pytest.approx([expected] * 2, abs=1e-4)


@both_floats
@pytest.mark.parametrize("spread", [0.01, 3, 100])
def test_agrees_with_colour_science(spread, dtype, error):
    rng = np.random.default_rng(0)
    first = rng.uniform([0, -130, -130], [250, 130, 130], (20_000, 3))
    assert_agrees(first, first + rng.normal(0, spread, first.shape), dtype, error)


@both_floats
def test_agrees_where_hues_wrap_or_vanish(dtype, error):
    start, turn, chroma = np.reshape(
        np.meshgrid(
            [-0.01, -1e-7, 0, 1e-7, 0.01, *range(7, 360, 11)],
            [-180.01, -179.99, -90, -0.02, 0, 0.02, 90, 179.99, 180.01],
            [0, 1e-3, 2, 90],
        ),
        (3, -1),
    )

    def lab(hue, chroma):
        return np.stack(
            [50 + 0 * hue, chroma * np.cos(np.radians(hue)), chroma * np.sin(np.radians(hue))], -1
        )

    assert_agrees(lab(start, chroma), lab(start + turn, 30), dtype, error)


def test_equal_colours_differ_by_exactly_nothing():
    colours = np.random.default_rng(0).normal(0, 50, (3, 1000)).astype(np.float32)
    colours[1:, :10] = 0
    assert not ciede2000(colours, colours).any()


def test_the_docstring_example():
    assert doctest.testmod(delta_e) == (0, 1)
