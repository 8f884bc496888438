"""Describe the sensor of a file that LibRaw has unpacked."""

import math
from contextlib import suppress

import numpy as np
import rawpy

from filmic_cli.base.arrays import Array, Float32, Float64
from filmic_cli.base.picture import Shot
from filmic_cli.base.sensor import Sensor
from filmic_cli.formats.raw import framing, shading
from filmic_cli.formats.raw.camera import camera_of
from filmic_cli.formats.raw.container import Container
from filmic_cli.formats.raw.dng import Instructions
from filmic_cli.formats.raw.floats import Floats
from filmic_cli.formats.raw.interpolation import ByLibRaw
from filmic_cli.formats.raw.notes import notes_of
from filmic_cli.formats.raw.shot import completed
from filmic_cli.formats.zero_tail import MAYBE_ZERO_FILLED


def describe(
    raw: rawpy.RawPy, container: Container, dng: Instructions, threads: int, counts: Array | None = None
) -> Sensor:
    """`counts` is the whole mosaic, if `raw` holds only its first rows. The result keeps `raw` open."""
    sizes = raw.sizes if counts is None else raw.sizes._replace(height=len(counts))
    if raw.num_colors not in (1, 3, 4):
        raise container.source.error(f"raw images of {raw.num_colors} colours are not supported")
    counts = raw.raw_image_visible if counts is None else counts
    if counts.ndim == 3:
        counts = counts[..., : raw.num_colors]
    # Fujifilm's diagonal sensors, which LibRaw spreads over a larger frame and then turns.
    is_diagonal = counts.shape[:2] != (sizes.height, sizes.width)
    pattern = filters = None if is_diagonal else _filters(raw)
    if filters is not None:
        pattern = np.where(filters == 3, 1, filters) if raw.num_colors == 3 else filters  # the second green
        if set(pattern.flat) != set(range(raw.num_colors)):
            raise container.source.error("damaged: its colour filter pattern lacks a colour")
    shift = sizes.top_margin - dng.active_corner[0], sizes.left_margin - dng.active_corner[1]
    gains, unshaded = _shading(dng, shading.Layout(sizes.height, sizes.width, raw.num_colors, pattern, shift))
    is_plain = abs(sizes.pixel_aspect - 1) < 0.005 and not is_diagonal
    if floats := Floats.of(raw, container, dng, threads):
        counts, black, white = floats.counts, floats.black, floats.white
    else:
        black, white = _levels(raw, container, filters)
    if pattern is not None or not floats:
        is_plain &= container.is_mainstream and not container.is_already_balanced
        is_plain &= pattern is not None and max(dng.black_pattern, default=1) <= 2
    warnings = [MAYBE_ZERO_FILLED] * container.may_be_zero_filled()
    warnings += [f"the DNG's {correction} was not applied" for correction in sorted(dng.ignored | unshaded)]
    return Sensor(
        counts,
        pattern,
        black,
        white,
        camera_of(raw, container.is_dng),
        _shot(raw, container, dng),
        frame=(sizes.height, sizes.width),
        crop=framing.crop(sizes, dng, is_diagonal),
        interpolation=ByLibRaw(raw, container.source, None if floats else counts),
        is_plain=is_plain,
        orientation=framing.orientation(sizes),
        dead_value=0 if container.is_panasonic else dng.dead_value,
        shading=gains,
        warps=tuple(dng.warps),
        noise=dng.noise,
        warnings=tuple(warnings),
    )


def _filters(raw: rawpy.RawPy) -> Array | None:
    """LibRaw's colour number for each site of the mosaic's repeating block, from the frame's corner."""
    block = raw.raw_pattern  # only its shape is right when an X-Trans sensor has wide margins
    if block is None or raw.num_colors == 1:
        return None
    top, left = raw.sizes.top_margin, raw.sizes.left_margin
    return np.reshape([raw.raw_color(top + y, left + x) for y, x in np.ndindex(block.shape)], block.shape)


def _levels(raw: rawpy.RawPy, container: Container, filters: Array | None) -> tuple[Float64, float]:
    """The counts for no light and for saturation."""
    is_flat = raw.raw_type == rawpy.RawType.Flat
    is_mosaic = is_flat and raw.num_colors > 1
    black = np.array(raw.black_level_per_channel[: 4 if is_mosaic else raw.num_colors], np.float64)
    white = float(raw.white_level)
    # LibRaw often gives the converter's full scale, where the maker's notes know the sensor's.
    noted = min(raw.camera_white_level_per_channel or [white])
    if is_mosaic and not container.is_dng and (white + black.max()) / 2 < noted < white:
        white = noted
    if filters is not None:
        return black[filters], white
    return np.full((1, 1), black.min()) if is_flat else black[None, None], white


def _shading(dng: Instructions, layout: shading.Layout) -> tuple[Float32 | None, set[str]]:
    """The lens shading gains, if any, and what had to be left out of them."""
    fitting = [correction for correction in dng.shading if correction.fits(layout)]
    gains = shading.combine(fitting, layout) if fitting else None
    applied = 0 if gains is None else len(fitting)
    return gains, {"gain map"} if applied < len(dng.shading) else set()


def _shot(raw: rawpy.RawPy, container: Container, dng: Instructions) -> Shot:
    stated = (0.0, 0.0, 0.0, 0.0)
    with suppress(OverflowError, OSError, ValueError):  # rawpy also converts the date, which may be absurd
        stated = (raw.other.shutter_speed, raw.other.aperture, raw.other.iso_speed, raw.other.focal_length)
    seconds, f_number, iso, focal_length = (value if 0 < value < math.inf else None for value in stated)
    held_back = 0 if container.is_dng else notes_of(container.source.data).held_back
    shot = Shot(
        seconds, f_number, iso, 2**dng.baseline_exposure, held_back, focal_length, lens=raw.lens.model
    )
    return completed(shot, container.source.data)
