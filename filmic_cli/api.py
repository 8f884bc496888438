"""The functions that the package exports."""

import os
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from filmic_cli import pipeline
from filmic_cli.base.errors import UsageError
from filmic_cli.base.machine import cores
from filmic_cli.base.picture import Picture
from filmic_cli.batch.job import Outcome, Replace
from filmic_cli.batch.run import convert_file
from filmic_cli.color.spaces import SPACES
from filmic_cli.color.transfer import LINEAR
from filmic_cli.formats.source import Source
from filmic_cli.preset.layers import with_settings
from filmic_cli.preset.load import load
from filmic_cli.preset.schema import Preset
from filmic_cli.tune.measure import measure
from filmic_cli.tune.solve import check, solve

StrPath = str | os.PathLike[str]


def load_preset(preset: Preset | StrPath = "default", settings: Mapping[str, object] | None = None) -> Preset:
    """Load a preset by name, from a TOML file or from an image that filmic wrote.

    `settings` change it as `--set` does: `{"curve.midtone_contrast": 1.2}`. Raises PresetError.
    """
    loaded = with_settings(preset if isinstance(preset, Preset) else load(preset), settings or {})
    check(loaded)
    return loaded


def convert(
    input: StrPath,
    output: StrPath | None = None,
    preset: Preset | StrPath = "default",
    *,
    overwrite: bool = False,
    update: bool = False,
    sidecars: bool = True,
) -> Outcome:
    """Convert one file as the command does; `output` is read like `-o`. Raises FilmicError."""
    allowed = Replace.allowed_by(overwrite=overwrite, update=update)
    return convert_file(input, output, load_preset(preset), allowed, sidecars=sidecars)


def tone_map(image: ArrayLike, preset: Preset | StrPath = "default") -> NDArray[np.float32]:
    """Render an array of height x width x 3 as floats encoded in the preset's `output.space`.

    Floats are taken as linear sRGB and unsigned integers as sRGB, unless the preset has an `input.space`.
    """
    samples, chosen = np.asarray(image), load_preset(preset)
    if samples.ndim != 3 or samples.shape[2] != 3 or not samples.size or samples.dtype.kind not in "uf":
        raise UsageError(
            f"the image must be height x width x 3 floats or unsigned integers, not {samples.dtype} {samples.shape}"
        )
    usual = "linear-srgb" if samples.dtype.kind == "f" else "srgb"
    space = SPACES[usual if chosen.input.space == "embedded" else chosen.input.space]
    encoded = space.transfer != LINEAR
    picture = Picture(
        samples, space.to_xyz, space.transfer.decode if encoded else None, display_referred=encoded
    )
    floats = replace(chosen, output=replace(chosen.output, format="tiff", depth=32))
    picture = pipeline.develop(Source("the array", b""), picture, floats, cores())
    return pipeline.render(picture, solve(floats, measure(picture, floats), picture), cores()).pixels
