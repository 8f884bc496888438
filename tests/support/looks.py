"""Each built-in preset on generated scenes, as the references in tests/data/looks were made."""

import numpy as np

from filmic_cli import convert, load_preset
from filmic_cli.base.picture import Shot
from filmic_cli.formats.dng_writer import write_dng
from filmic_cli.preset.library import BUILT_IN
from tests.support import ROOT
from tests.support.scenes import sunset, sweep, write_tiff

REFERENCES = ROOT / "tests" / "data" / "looks"


def render_looks(folder):
    """Leaves the scenes in the working folder."""
    write_dng("sunset.dng", sunset(), Shot(1 / 125, 4, 100, sensor_white=4))
    write_tiff("sweep.tif", np.concatenate([sweep(12, 96, saturation, -6, 6) for saturation in (1, 0.6)]))
    for path in BUILT_IN.glob("*.toml"):
        preset = load_preset(path, {"output.format": "png", "output.size": 96, "output.dither": False})
        for scene in ("sunset.dng", "sweep.tif"):
            convert(scene, folder / "{preset}-{stem}", preset)
