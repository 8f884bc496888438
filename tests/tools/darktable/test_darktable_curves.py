"""Imported presets against what darktable-cli 4.2.1 makes of a grey ramp."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

from filmic_cli.base.errors import PresetError
from filmic_cli.tune.solve import check
from tests.support.darktable import (
    GREYS,
    HARD,
    SAFE,
    SOFT,
    exposure,
    filmic_2018,
    filmic_rgb,
    imported,
    needs_darktable,
    sidecar,
    through_darktable,
    through_preset,
)  # fmt: skip

COARSE = GREYS[::8]  # every half stop from -12 to +7 EV
MEASURED = json.loads(Path(__file__).with_name("ramps.json").read_text())
MATCHED = {
    "defaults": [filmic_rgb(), exposure(0.7, black=-1 / 4096)],
    "v3 safe, balance": [filmic_rgb(5, latitude=50, contrast=1.1, balance=-20, toe=SAFE, shoulder=SAFE)],
    "v3 soft, custom grey": [
        filmic_rgb(custom_grey=1, grey=9, target_grey=21, white=5, hardness=3.2, toe=SOFT, shoulder=SOFT)
    ],
    "v3 custom grey off": [filmic_rgb(grey=9, target_grey=21, hardness=3.5, auto_hardness=0, latitude=20)],
    "v3 least contrast": [filmic_rgb(contrast=0.3, latitude=30, balance=25, toe=SAFE, shoulder=SAFE)],
    "v3 overshoot": [filmic_rgb(contrast=1.6, latitude=40)],
    "v3 legacy norm": [filmic_rgb(norm=4, science=2)],
    "v2 targets": [
        filmic_rgb(spline=2, science=2, contrast=1.4, latitude=20, balance=15, target_black=1, target_white=92,
                   toe=SAFE, shoulder=SAFE)
    ],
    "v2 restated": [filmic_rgb(4, spline=2, science=2, contrast=1.3, latitude=35, balance=42, toe=SAFE)],
    "v1 targets": [filmic_rgb(3, science=1, contrast=1.35, latitude=20, target_black=5, target_white=98)],
    "v1 layout 2": [filmic_rgb(2, science=1, contrast=1.3, latitude=25, toe=SOFT, shoulder=HARD)],
    "v1 layout 1": [filmic_rgb(1, grey=12, black=-8.65, white=2.45, hardness=5.98, latitude=40, contrast=1.3)],
    "2018 contrasted": [filmic_2018(1, balance=-12), exposure(0.5, version=5)],
    "2018 faded": [filmic_2018(2, interpolator=1, preserve=1), exposure(-0.5, version=4)],
    "2018 linear": [filmic_2018(interpolator=2, target_black=3, target_white=95), exposure(1, version=3)],
    "2018 optimized": [filmic_2018(interpolator=3, balance=30), exposure(0.3, version=2)],
    "black level": [filmic_rgb(), exposure(1, black=0.004)],
    "two exposures": [filmic_rgb(), exposure(0.5), exposure(1).but(instance=1).blended(opacity=40)],
}  # fmt: skip
UNMATCHED = {
    "falls": [filmic_rgb(science=2, contrast=1.7, latitude=30, shoulder=SOFT, target_white=90)],
    "target white in color science v6": [filmic_rgb(target_white=90)],
}


def error(preset, rendered, pixels):
    return np.abs(through_preset(preset, pixels) - np.minimum(rendered, 1)).max()


def stated_error(notes):
    found = re.search(r"differ by up to ([\d.]+)", notes)
    return float(found[1]) if found else None


@pytest.mark.parametrize("case", MATCHED)
def test_greys_match_darktable(case):
    preset, notes = imported(sidecar(*MATCHED[case]))
    assert error(preset, np.array(MEASURED[case])[:, None], COARSE) < 0.005
    assert stated_error(notes) is None


@pytest.mark.parametrize("case", UNMATCHED)
def test_a_curve_that_cannot_be_matched_says_by_how_much(case):
    preset, notes = imported(sidecar(*UNMATCHED[case]))
    assert error(preset, np.array(MEASURED[case])[:, None], COARSE) == pytest.approx(
        stated_error(notes), rel=0.3
    )


def test_darktables_numbers_stay_unless_the_notes_say_otherwise():
    preset, notes = imported(sidecar(filmic_rgb(black=-7.5, white=4.25, hardness=3.7), exposure(0.7)))
    assert (preset.scene.black, preset.scene.white, preset.curve.hardness) == (-7.5, 4.25, 3.7)
    assert (preset.input.exposure, preset.scene.grey) == (0.7, 0.1845)
    assert "fitted" not in notes
    assert "fitted" in imported(sidecar(*MATCHED["v3 overshoot"]))[1]


def test_a_curve_that_darktable_cannot_draw_is_named():
    assert "breaks down" in imported(sidecar(filmic_rgb(spline=2, contrast=0.9, shoulder=SAFE)))[1]


def test_a_target_white_above_sdr_is_named():
    preset, notes = imported(sidecar(filmic_rgb(target_white=105, science=2)))
    assert preset.display.white <= 1
    assert "above 100 %" in notes


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(8))
def test_any_slider_positions_give_a_valid_preset(seed):
    rng = np.random.default_rng(seed)
    sliders = {"black": (-16, -0.1), "white": (0.1, 16), "hardness": (1, 10), "contrast": (0, 5)}
    sliders |= {"balance": (-50, 50), "latitude": (0.01, 99), "target_black": (0, 15)}
    values = {key: rng.choice([*ends, rng.uniform(*ends)]) for key, ends in sliders.items()}
    step = filmic_rgb(spline=seed % 3 + 1, toe=seed % 3, **values) if seed < 6 else filmic_2018(**values)
    preset, _ = imported(sidecar(step))
    check(preset)
    assert np.diff(through_preset(preset)[:, 1]).min() > -1e-9


def test_levels_out_of_order_are_refused():
    with pytest.raises(PresetError, match="grey does not lie between"):
        imported(sidecar(filmic_rgb(target_black=20)))


@needs_darktable
def test_against_darktable_itself(tmp_path):
    rng, histories = np.random.default_rng(1), []
    for spline in (1, 2, 3):
        for shape in (HARD, SOFT, SAFE):
            black, white = rng.uniform(-10, -6), rng.uniform(3, 5.5)
            step = filmic_rgb(
                spline=spline, toe=shape, shoulder=(shape + spline) % 3, black=black, white=white,
                hardness=math.log(0.1845) / math.log(black / (black - white)), latitude=rng.uniform(0, 25),
                contrast=rng.uniform(0.9, 1.1) if spline == 3 else rng.uniform(1.1, 1.3), balance=rng.uniform(-20, 20),
            )  # fmt: skip
            histories.append(sidecar(step, exposure(rng.uniform(-1, 2)), compress=shape == SOFT))
    histories.append(sidecar(filmic_rgb(), exposure(1), exposure(2), end=2))
    histories.append(sidecar(filmic_2018(), exposure(1, version=5), layout="lists"))
    for history, rendered in zip(histories, through_darktable(tmp_path, histories), strict=True):
        assert error(imported(history)[0], rendered, GREYS) < 0.005
