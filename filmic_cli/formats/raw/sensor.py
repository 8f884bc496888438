"""From a decoded sensor to white-balanced channels: by filmic's own demosaic, or by LibRaw's."""

from typing import NamedTuple

import numpy as np
import rawpy

from filmic_cli.base.arrays import Array, Float64
from filmic_cli.formats.raw import libraw
from filmic_cli.formats.raw.container import Container
from filmic_cli.formats.raw.dng import Instructions
from filmic_cli.formats.raw.floats import Floats
from filmic_cli.formats.raw.framing import Framing
from filmic_cli.formats.raw.shading import Layout
from filmic_cli.formats.source import ReadOptions
from filmic_cli.render.demosaic import Bayer, demosaic, halve
from filmic_cli.render.extension import native

_BAYER = ([[0, 1], [1, 2]], [[2, 1], [1, 0]], [[1, 0], [2, 1]], [[1, 2], [0, 1]])
_REPEATABLE = ("ahd", "ppg", "linear")  # LibRaw's algorithms whose threads cannot race
_SMALLEST_XTRANS = 512  # that LibRaw's X-Trans demosaic accepts
_MOST_DEAD = 0.01  # as a share of the sites; more than that are shadows


class Developed(NamedTuple):
    samples: Array
    """White-balanced, height x width x channels, from 0 to 65535: uint16, or float32 from a float DNG."""
    ceilings: Float64
    """Where each channel saturates, 65535 being 1."""
    reconstructed: bool = False


class Sensor:
    """An unpacked raw image. Its pixels can be had only while `raw` is open.

    Make it before LibRaw develops anything, which changes the sizes and the pattern that `raw` reports.
    """

    def __init__(
        self,
        raw: rawpy.RawPy,
        container: Container,
        dng: Instructions,
        options: ReadOptions,
        counts: Array | None = None,
    ) -> None:
        """`counts` is the whole mosaic, if `raw` holds only its first rows."""
        self._raw, self._options, sizes = raw, options, raw.sizes
        if raw.num_colors not in (1, 3, 4):
            raise container.source.error(f"raw images of {raw.num_colors} colours are not supported")
        self._counts = raw.raw_image_visible if counts is None else counts
        if counts is not None:
            sizes = sizes._replace(height=len(counts))
        # Fujifilm's diagonal sensors, which LibRaw spreads over a larger frame and then turns.
        self._is_diagonal = self._counts.shape[:2] != (sizes.height, sizes.width)
        self._filters = None if self._is_diagonal else _filters(raw)
        pattern = self._filters
        if pattern is not None:
            if raw.num_colors == 3:
                pattern = np.where(pattern == 3, 1, pattern)  # LibRaw numbers the second green apart
            if set(pattern.flat) != set(range(raw.num_colors)):
                raise container.source.error("damaged: its colour filter pattern lacks a colour")
        shift = sizes.top_margin - dng.active_corner[0], sizes.left_margin - dng.active_corner[1]
        self.layout = Layout(sizes.height, sizes.width, raw.num_colors, pattern, shift)
        self.framing = Framing.of(sizes, dng, self._is_diagonal)
        self._has_square_pixels = abs(sizes.pixel_aspect - 1) < 0.005
        floats = Floats.of(raw, container, dng, options.white_level, options.threads)
        self._is_float = floats is not None
        self.headroom = floats.headroom if floats else 1.0
        """Saturation over the file's white level."""
        if floats:
            self._counts, self._black, self._white = floats.counts, np.zeros(4), 65535.0
            floats.replace_integers(raw)
        else:
            self._black, self._white = _levels(raw, container, options.white_level)

        # Whether LibRaw would do nothing to the mosaic that `Bayer` does not describe.
        self.is_plain = (
            container.is_mainstream
            and not container.is_already_balanced
            and pattern is not None
            and pattern.tolist() in _BAYER
            and self._has_square_pixels
            and max(dng.black_pattern, default=1) <= 2
        )
        dead_value = 0 if container.is_panasonic else dng.dead_value
        if dead_value is not None and pattern is not None:
            _repair_dead_sites(self._counts, dead_value, period=len(pattern))

    def develop(self, gains: Float64, may_reconstruct: bool) -> Developed:
        """The whole frame. If allowed, highlights are reconstructed on the way where that is quicker."""
        name, size = self._options.demosaic, self._options.size
        # LibRaw's half size has colour fringes, which only further shrinking hides.
        is_small = size is not None and size * (2 if self.is_plain else 3) <= self.framing.long_edge
        half = is_small and name == "best"
        if self._is_float and self._filters is None and self._has_square_pixels and not self._is_diagonal:
            return Developed(np.atleast_3d(self._counts) * gains.astype(np.float32), gains)
        if not (self.is_plain and name == "best"):
            return self._through_libraw(gains, name, half)
        if half:
            return Developed(halve(self._bayer(gains), self._options.threads), gains)
        reconstructs = may_reconstruct and native() is not None and not self._is_float
        samples = demosaic(self._bayer(gains), self._options.threads, 65535 * gains if reconstructs else None)
        return Developed(samples, gains, reconstructs)

    def preview(self, gains: Float64) -> Developed:
        """Like `develop`, but small, and the same whatever the output's size and the demosaic."""
        if self.is_plain:
            samples, ceilings = halve(self._bayer(gains), self._options.threads), gains
        else:
            samples, ceilings, _ = self._through_libraw(gains, "best", half=True)
        step = max(1, max(samples.shape) // 512)
        return Developed(samples[::step, ::step].copy(), ceilings)

    def _bayer(self, gains: Float64) -> Bayer:
        pattern = np.asarray(self.layout.pattern)
        row, column = np.argwhere(pattern == 0)[0].tolist()
        scale = gains[pattern] * 65535 / (self._white - self._black.min())
        return Bayer(self._counts, (row, column), self._black[self._filters], scale)

    def _through_libraw(self, gains: Float64, name: str, half: bool) -> Developed:
        is_xtrans = self._filters is not None and len(self._filters) == 6
        if is_xtrans and min(self.framing.frame) < _SMALLEST_XTRANS and name != "linear":
            name = "vng"
        elif name == "best":
            # Asked for PPG on X-Trans, LibRaw runs one pass of Markesteijn's method instead of three.
            name = "ppg" if is_xtrans or self._is_diagonal else "ahd"
        levels: dict[str, object] = {"user_sat": min(round(self._white - self._black.min()), 2**31 - 1)}
        if self._is_float:
            levels |= {"user_black": 0, "user_cblack": [0] * 4}
        samples = libraw.linear_image(
            self._raw,
            self._options.threads if name in _REPEATABLE and not is_xtrans else 1,
            gains,
            demosaic_algorithm=rawpy.DemosaicAlgorithm[name.upper()],
            half_size=half,
            **levels,
        )
        if is_xtrans:  # LibRaw leaves some of the outermost pixels without red or blue
            samples[[0, -1]] = samples[[1, -2]]
            samples[:, [0, -1]] = samples[:, [1, -2]]
        # Not always `gains`: multiple exposures and reduced-size raws are stored with a white balance in them.
        return Developed(samples, np.array(self._raw.auto_whitebalance[: len(gains)]))


def _filters(raw: rawpy.RawPy) -> Array | None:
    """LibRaw's colour number for each site of the mosaic's repeating block, from the frame's corner."""
    block = raw.raw_pattern  # only its shape is right when an X-Trans sensor has wide margins
    if block is None or raw.num_colors == 1:
        return None
    top, left = raw.sizes.top_margin, raw.sizes.left_margin
    return np.reshape([raw.raw_color(top + y, left + x) for y, x in np.ndindex(block.shape)], block.shape)


def _levels(raw: rawpy.RawPy, container: Container, chosen_white: float | None) -> tuple[Float64, float]:
    """The count for no light, by LibRaw's colour numbers, and the count at saturation."""
    is_mosaic = raw.raw_type == rawpy.RawType.Flat and raw.num_colors > 1
    black = np.array(raw.black_level_per_channel[: 4 if is_mosaic else raw.num_colors], np.float64)
    white = float(raw.white_level)
    # LibRaw often gives the converter's full scale, where the maker's notes know the sensor's.
    noted = min(raw.camera_white_level_per_channel or [white])
    if is_mosaic and not container.is_dng and (white + black.max()) / 2 < noted < white:
        white = noted
    white = white if chosen_white is None else chosen_white
    if white < black.max() + 1:
        subject = "damaged: the white level" if chosen_white is None else "input.white_level"
        raise container.source.error(f"{subject} ({white:g}) is not above the black level ({black.max():g})")
    return black, white


def _repair_dead_sites(mosaic: Array, value: int, period: int) -> None:
    """Give each site marked by `value` the mean of the nearest live ones of its colour."""
    if mosaic.min() > value:
        return
    dead = mosaic == value
    if np.count_nonzero(dead) > _MOST_DEAD * dead.size:
        return
    rows, columns = np.divmod(np.flatnonzero(dead), mosaic.shape[1])
    y = rows + period * np.array([[-1], [1], [0], [0]])
    x = columns + period * np.array([[0], [0], [-1], [1]])
    outside = (y < 0) | (y >= mosaic.shape[0]) | (x < 0) | (x >= mosaic.shape[1])
    neighbors = mosaic[np.where(outside, rows, y), np.where(outside, columns, x)]
    live = neighbors != value
    mosaic[rows, columns] = np.rint(neighbors.mean(axis=0, where=live | ~live.any(axis=0)))
