"""Pictures for the writers, and independent ways to read what they wrote."""

import io
import json
import random
import shutil
import subprocess

import numpy as np
import pytest

from filmic_cli.color.spaces import SPACES
from filmic_cli.formats.output import FORMATS, Headroom, Output, Recipe
from filmic_cli.formats.writing import write

RECIPE = Recipe('format = 1\nname = "test"\n', "1.0.0", "0123abcd", "4567ef89")
EVERY_DEPTH = [(name, depth) for name, holds in FORMATS.items() for depth in holds.depths]

needs_exiftool = pytest.mark.skipif(not shutil.which("exiftool"), reason="exiftool is not installed")


def gradients(height=40, width=56, depth=8, channels=3, noise=0.0):
    """Smooth, and different in every channel and direction, so that any mix-up shows."""
    y, x = np.meshgrid(np.linspace(0, 1, height), np.linspace(0, 1, width), indexing="ij")
    values = np.stack([0.1 + 0.8 * x, 0.2 + 0.7 * y, 0.9 - 0.7 * x * y, 1 - 0.8 * x][:channels], axis=-1)
    values = np.clip(values + np.random.default_rng(1).normal(0, noise, values.shape), 0, 1)
    if depth == 32:
        return values.astype(np.float32)
    return np.round(values * (2**depth - 1)).astype(np.uint8 if depth == 8 else np.uint16)


def written(format, depth=None, pixels=None, space="srgb", threads=1, stream=None, **more):
    """The bytes of a file, or None if they went to `stream`."""
    depth = depth or FORMATS[format].depths[0]
    pixels = gradients(depth=depth) if pixels is None else pixels
    if format == "ultrahdr":
        more.setdefault("headroom", Headroom(lambda rows: pixels[rows] / np.float32(128), 2.0))
    target = stream or io.BytesIO()
    write(Output(pixels, format, depth, SPACES[space], **more), target, threads)
    return None if stream else target.getvalue()


def saved_in_every_format(folder, **more):
    paths = [folder / f"{name}{holds.extensions[0]}" for name, holds in FORMATS.items()]
    for path in paths:
        path.write_bytes(written(path.stem, **more))
    return paths


def exiftool(*arguments):
    """One dictionary of tags for each file."""
    done = subprocess.run(["exiftool", "-json", *map(str, arguments)], capture_output=True, check=True)
    return json.loads(done.stdout)


def edit(*arguments):
    """Change files' metadata with exiftool."""
    subprocess.run(["exiftool", "-q", "-m", "-overwrite_original", *map(str, arguments)], check=True)


def corrupted(data, count):
    """Copies with a few bytes changed, mostly near the ends, where the structure is."""
    rng = random.Random(len(data))
    for _ in range(count):
        copy = bytearray(data)
        for _ in range(rng.randint(1, 6)):
            reach = min(len(copy), rng.choice([64, 512, len(copy)]))
            copy[rng.randrange(-reach, reach)] = rng.choice([0, 1, 0xFF, rng.randrange(256)])
        yield bytes(copy)
