import subprocess
import sys

import numpy as np
import pytest
import tifffile

import filmic_cli
from tests.support.cli import filmic
from tests.support.scenes import rendered, sunset, write_tiff


def test_convert_writes_what_the_command_does_and_follows_its_rules(here):
    write_tiff("a.tif", sunset())
    filmic("a.tif", "-o", "command.png", "-p", "faded")
    outcome = filmic_cli.convert(here / "a.tif", "api.png", "faded")
    assert (outcome.status, outcome.output) == ("written", "api.png")
    assert (here / "api.png").read_bytes() == (here / "command.png").read_bytes()
    assert filmic_cli.convert("a.tif", "api.png", "faded").status == "skipped"
    with pytest.raises(filmic_cli.FilmicError, match="already exists"):
        filmic_cli.convert("a.tif", "api.png")
    assert filmic_cli.convert("a.tif", "api.png", update=True).status == "written"
    with pytest.raises(filmic_cli.FilmicError):
        filmic_cli.convert("a.tif", "a.tif", overwrite=True)


def test_tone_map_gives_the_pixels_of_a_float_tiff(here):
    preset = filmic_cli.load_preset("landscape", {"output.space": "display-p3"})
    filmic(
        write_tiff("a.tif", sunset()),
        "-o",
        "b.tif",
        "--depth",
        32,
        "-p",
        "landscape",
        "-soutput.space=display-p3",
    )
    assert np.array_equal(filmic_cli.tone_map(sunset(), preset), tifffile.imread("b.tif"))
    codes = rendered(sunset())
    assert filmic_cli.tone_map(codes) * 255 == pytest.approx(codes, abs=0.1)


@pytest.mark.parametrize("wrong", [np.zeros((4, 4)), np.zeros((4, 4, 3), int), np.zeros((0, 4, 3))])
def test_tone_map_names_what_is_wrong_with_an_array(wrong):
    with pytest.raises(filmic_cli.FilmicError, match="height x width x 3"):
        filmic_cli.tone_map(wrong)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, filmic_cli; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
