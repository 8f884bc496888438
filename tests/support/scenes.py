"""Generated scenes, and short ways to render and measure them."""

import colorsys
from functools import cache

import numpy as np
import tifffile

from filmic_cli import load_preset, pipeline
from filmic_cli.base.picture import Picture
from filmic_cli.color.lab import xyz_to_lab
from filmic_cli.color.spaces import SPACES
from filmic_cli.formats.source import Source
from filmic_cli.tools.demo_scene import scene
from filmic_cli.tune.measure import measure
from filmic_cli.tune.solve import solve

GREY = 0.1845
SRGB = SPACES["srgb"]
GIVEN = {"scene.grey": GREY, "scene.white": 4, "scene.black": -8}
LINEAR_FLOAT = {"output.format": "tiff", "output.depth": 32, "output.space": "linear-srgb"}


@cache
def _sunset():
    return scene(240, 160)


def sunset():
    return _sunset().copy()


def neutral(luminance):
    return np.repeat(np.atleast_2d(np.asarray(luminance, np.float32))[..., None], 3, axis=-1)


def ramp(low=-9, high=5, count=512):
    return neutral(GREY * 2.0 ** np.linspace(low, high, count))


def textured(spread=1.2, shape=(300, 400), seed=0):
    """Grey patches whose log luminance is normal with this deviation in EV."""
    patches = np.random.default_rng(seed).normal(0, spread, (shape[0] // 5, shape[1] // 5))
    return neutral(GREY * 2 ** np.kron(patches, np.ones((5, 5))))


def sweep(hues=24, steps=200, saturation=1.0, low=-6, high=10):
    """A hue to a row, rising in exposure."""
    colours = np.array([colorsys.hsv_to_rgb(hue / hues, saturation, 1) for hue in range(hues)])
    return (colours[:, None] * GREY * 2.0 ** np.linspace(low, high, steps)[:, None]).astype(np.float32)


def as_picture(linear, **fields):
    return linear if isinstance(linear, Picture) else Picture(linear, **{"to_xyz": SRGB.to_xyz, **fields})


def solved(image, settings=None, preset="default"):
    picture, chosen = as_picture(image), load_preset(preset, settings)
    return solve(chosen, measure(picture, chosen), picture)


def rendered(image, settings=None, preset="default", threads=1):
    picture = pipeline.develop(
        Source("scene", b""), as_picture(image), load_preset(preset, settings), threads
    )
    return pipeline.render(picture, solved(picture, settings, preset), threads).pixels


def shown(image, settings=None, preset="default"):
    """Display-linear sRGB."""
    return rendered(image, {**LINEAR_FLOAT, **(settings or {})}, preset)


def lab(display_linear):
    return xyz_to_lab(display_linear @ SRGB.to_xyz.T)


def lightness(image, settings=None, preset="default"):
    return lab(shown(image, settings, preset))[..., 0]


def write_tiff(path, pixels):
    tifffile.imwrite(path, pixels, photometric="rgb")
    return path


def sets(settings):
    """As command-line arguments."""
    return [word for key, value in settings.items() for word in ("-s", f"{key}={value}")]
