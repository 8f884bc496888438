"""Noise estimates do not flicker under --sequence."""

import numpy as np
import pytest

from filmic_cli import load_preset
from tests.support.cli import filmic
from tests.support.dng import photograph

RAMP = np.linspace(0.01, 0.3, 192)[None, :, None] * np.ones((128, 1, 3))


def estimates(here, *options):
    """Of four frames at one ISO setting, and two far noisier ones at another."""
    for index, (iso, shot) in enumerate([(800, 2e-4)] * 4 + [(6400, 2e-3)] * 2):
        scene = RAMP + np.random.default_rng(index).normal(0, np.sqrt(shot * RAMP))
        (here / f"{index}.dng").write_bytes(photograph(scene, tags=[(34855, 3, 1, iso)]))
    assert filmic(".", "-o", "out", "-j1", *options).exit_code == 0
    return [load_preset(f"out/{index}.jpg").settings()["detail.noise"] for index in range(6)]


def test_each_frame_has_its_own_estimate(here):
    assert len(set(estimates(here))) > 3


@pytest.mark.parametrize("kind", ["lock", "smooth"])
def test_a_sequence_has_one_for_each_iso_setting(here, kind):
    found = estimates(here, "--sequence", kind)
    assert found == [found[0]] * 4 + [found[5]] * 2
    assert found[5][0] > 5 * found[0][0]
