"""A small, even sample of a whole picture: all that measuring ever looks at."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from filmic_cli.base.arrays import Array, Float64, percentile
from filmic_cli.base.parallel import spans
from filmic_cli.base.picture import Picture
from filmic_cli.base.raster import finished_with
from filmic_cli.base.record import record
from filmic_cli.color.spaces import SPACES
from filmic_cli.preset.schema import Preset
from filmic_cli.preset.sections.scene import WHOLE, Region

_PIXELS, _FEWER_PIXELS = 150_000, 50_000
_LEAST_LUMINANCE = 0.2  # of the sum of a colour's sRGB channels
_BAND_ROWS, _BAND_SPAN = 16, 400  # read at a time, and over how many of the picture's rows
_BORDER_EV = 9.0


def region_slices(picture: Picture, region: Region) -> tuple[slice, slice]:
    """The rows and columns of `[x, y, width, height]`, given as fractions. At least one pixel."""

    def extent(start: float, share: float, length: int) -> slice:
        first = min(round(start * length), length - 1)
        return slice(first, min(max(round((start + share) * length), first + 1), length))

    x, y, width, height = region
    return extent(y, height, picture.height), extent(x, width, picture.width)


@record
class Sample:
    """Pixels on a regular grid. They are not averaged, which would spread a hot pixel over its neighbours."""

    linear: Array
    """As `Picture.linear` gives them."""
    luminance: Float64
    rendered: Float64
    """The luminance that the rendering goes by, which is that of the positive channels."""
    brightest: Float64
    """The largest channel, which is the first to reach white."""
    counted: Array
    """False for transparent pixels, NaN, infinity and pure black, which is a border or holds no light."""

    rows: slice
    columns: slice
    """Where in the picture the grid lies."""

    @classmethod
    def of(cls, picture: Picture, preset: Preset, region: Region = WHOLE) -> Self:
        """As the preset's method reads the picture."""
        rows, columns = region_slices(picture, region)
        height, width = rows.stop - rows.start, columns.stop - columns.start
        anchored = preset.scene.method == "anchored"
        # Only in a small picture are the samples true neighbours, which tell noise from texture best.
        is_sparse = picture.shot is not None or height * width > _PIXELS
        pixels = _FEWER_PIXELS if anchored and is_sparse and not preset.local.is_soft else _PIXELS
        step = math.ceil(math.sqrt(height * width / pixels))
        if not (anchored and picture.shot):  # a raw file's stand-in is already made of whole blocks
            step += step % 2 == 0  # an odd step does not lock on to a mosaic, a dither or a JPEG block
        return cls.at(
            picture,
            slice(rows.start + (height - 1) % step // 2, rows.stop, step),
            slice(columns.start + (width - 1) % step // 2, columns.stop, step),
            anchored,
        )

    @classmethod
    def at(cls, picture: Picture, rows: slice, columns: slice, colour_counts: bool = False) -> Self:
        """With `colour_counts` a deep blue is light, although its luminance is next to nothing, or negative."""
        linear = _read(picture, rows, columns)
        planes, counted = _light(picture, linear, rows, columns)
        # The usual working spaces, so that levels do not depend on the preset's own.
        space = SPACES["rec2020" if picture.display_referred else "srgb"]
        matrix = np.vstack([picture.to_xyz[1], space.from_xyz @ picture.to_xyz])
        measured = np.tensordot(matrix, planes, 1)
        if colour_counts:
            least = _LEAST_LUMINANCE * measured[1:].sum(axis=0)
            measured[0] = np.where(least > 0, np.maximum(measured[0], least), measured[0])
        rendered = np.tensordot(space.to_xyz[1], np.maximum(measured[1:], 0), 1)
        return cls(linear, measured[0], rendered, measured[1:].max(axis=0), counted, rows, columns)

    @cached_property
    def borders(self) -> Array:
        """Bars of one very dark tone, or of pure noise, along two opposite edges."""
        luminance, found = self.luminance, np.zeros_like(self.counted)
        dark = percentile(luminance.ravel(), 95) * 2**-_BORDER_EV
        for lines, marks in ((luminance, found), (luminance.T, found.T)):
            level, spread = lines.mean(axis=1), lines.std(axis=1)
            blank = (np.abs(level) < dark) & (
                np.abs(level - level[0]) <= np.abs(level[0]) / 10 + spread[0] / 2
            )
            blank &= (spread <= np.abs(level) / 20) | (level <= spread)
            if blank[0] and blank[-1] and not blank.all():
                marks[: blank.argmin()] = marks[len(blank) - blank[::-1].argmin() :] = True
        return found

    def scaled(self, gains: Array) -> Self:
        return replace(
            self,
            linear=self.linear * gains[..., None],
            luminance=self.luminance * gains,
            rendered=self.rendered * gains,
            brightest=self.brightest * gains,
        )


def luminance_at(picture: Picture, rows: slice, columns: slice) -> Float64:
    """Of a sample that needs nothing else."""
    planes, _ = _light(picture, _read(picture, rows, columns), rows, columns)
    return np.tensordot(picture.to_xyz[1], planes, 1)


def _light(picture: Picture, linear: Array, rows: slice, columns: slice) -> tuple[Float64, Array]:
    """The channels as planes, with 0 for the pixels that do not count; and which do."""
    planes = np.ascontiguousarray(np.moveaxis(linear, -1, 0), np.float64)
    counted = np.asarray(np.isfinite(planes).all(axis=0) & planes.any(axis=0))
    if picture.has_alpha:
        opacity = picture.opacity(rows, columns)
        counted &= opacity > opacity.max() / 2
    planes[:, ~counted] = 0
    return planes, counted


def _read(picture: Picture, rows: slice, columns: slice) -> Array:
    """In bands, since the system maps far more of a file than the rows that are touched."""
    if picture.shot:  # which is developed tile by tile as it is read
        return picture.linear(rows, columns)
    wanted, bands = range(picture.height)[rows], []
    for part in spans(len(wanted), min(max(_BAND_SPAN // wanted.step, 1), _BAND_ROWS)):
        band = wanted[part]
        bands.append(picture.linear(slice(band.start, band.stop, band.step), columns))
        finished_with(picture.samples, slice(band.start, band.stop))
    return np.concatenate(bands)
