"""LibRaw, made to fail clearly, keep quiet and stay within its share of the cores."""

import ctypes
import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

import numpy as np
import rawpy

from filmic_cli.base.arrays import Array, Float64
from filmic_cli.base.parallel import meanwhile
from filmic_cli.formats.limits import check_size
from filmic_cli.formats.quiet import muted_stderr
from filmic_cli.formats.raw.container import CUT_SHORT, Container
from filmic_cli.formats.source import ReadOptions, Source
from filmic_cli.formats.zero_tail import ZERO_FILLED

_MOST_SITES_PER_BYTE = 1000  # Deflate, on a blank frame
_MOST_EARLY_SITES = 4_000_000
_FILLER = b"\xa5" * 65536


@contextmanager
def unpacked(
    container: Container, content: Callable[[], bytes], options: ReadOptions
) -> Iterator[rawpy.RawPy]:
    """The decoded file."""
    with _session(container.source) as raw:
        with muted_stderr, _openmp_threads(options.threads):
            _open(raw, container, content())
            meanwhile(options.while_waiting, options.threads)  # most formats are unpacked on one core
            _unpack(raw, container.source)
            if container.seems_cut_short() and _depends_on_missing_bytes(raw, container):
                raise container.source.error(CUT_SHORT)
        if container.ends_in_zeros() and _last_rows_are_dead(raw):
            raise container.source.error(ZERO_FILLED)
        yield raw


def unpacked_copy(source: Source, data: bytes) -> rawpy.RawPy:
    """A raw file that was made in memory, to stand for `source`."""
    with _session(source) as raw, muted_stderr:
        raw.open_buffer(io.BytesIO(data))
        raw.unpack()
        return raw


@contextmanager
def _session(source: Source) -> Iterator[rawpy.RawPy]:
    """It closes when the last view of its counts is gone."""
    with failures(source):
        yield rawpy.RawPy()


@contextmanager
def failures(source: Source) -> Iterator[None]:
    """LibRaw's errors in the caller's block become `FileError`."""
    try:
        yield
    except (rawpy.LibRawTooBigError, rawpy.LibRawUnsufficientMemoryError) as error:
        raise source.error("too large for the raw decoder") from error
    except (rawpy.LibRawFileUnsupportedError, NotImplementedError) as error:
        raise source.error("this camera's raw compression or sensor layout is not supported") from error
    except (rawpy.LibRawError, OSError) as error:
        raise source.error("damaged or cut short: the raw data cannot be decoded") from error


def _unpack(raw: rawpy.RawPy, source: Source) -> None:
    check_size(source, raw.sizes.raw_width, raw.sizes.raw_height, _MOST_SITES_PER_BYTE)
    raw.unpack()


def _open(raw: rawpy.RawPy, container: Container, content: bytes) -> None:
    source = container.source
    try:
        raw.open_buffer(io.BytesIO(content))
    except (rawpy.LibRawFileUnsupportedError, rawpy.LibRawIOError) as error:
        if container.is_mainstream:
            raise source.error("damaged or cut short, or a kind of raw file that is not supported") from error
        raise source.error("not an image that filmic can read") from error


def _depends_on_missing_bytes(raw: rawpy.RawPy, container: Container) -> bool:
    """Some decoders read past the end without complaint. They show it when what lies there is changed."""
    with rawpy.RawPy() as extended:
        try:
            extended.open_buffer(io.BytesIO(container.source.data[:] + _FILLER))
        except rawpy.LibRawFileUnsupportedError:  # LibRaw knew the format by its length, which is thus right
            return False
        image = raw.raw_image_visible  # some decoders leave the margins as they found them in memory
        is_half_blank = not image[len(image) // 2 :].any()  # too much is missing for the filler to reach
        return is_half_blank or not np.array_equal(image, extended.raw_image_visible)


def _last_rows_are_dead(raw: rawpy.RawPy) -> bool:
    """Even in the dark, noise lifts some sites of a real sensor above its black level."""
    return bool(raw.raw_image_visible[-2:].max() <= min(raw.black_level_per_channel))


def linear_image(raw: rawpy.RawPy, threads: int, gains: Float64, **settings: object) -> Array:
    """LibRaw's development, unturned, on a fixed scale and with no channel cut below its own saturation."""
    fixed = {
        "user_wb": _multipliers(gains),
        "adjust_maximum_thr": 0,
        "highlight_mode": rawpy.HighlightMode.Ignore,
        "output_color": rawpy.ColorSpace.raw,
        "no_auto_bright": True,
        "gamma": (1, 1),
        "output_bps": 16,
        "user_flip": 0,
    }
    with _openmp_threads(threads):
        image: Array = raw.postprocess(**fixed | settings)
    return image


def _multipliers(gains: Float64) -> list[float]:
    """LibRaw's four. It fills in the second green itself, after allowing for a balance that is in the data."""
    values: list[float] = gains.tolist()
    return values * 4 if len(values) == 1 else [*values, 0.0][:4]


def private_matrix(raw: rawpy.RawPy) -> Float64:
    """From balanced channels to sRGB, for the few early cameras whose matrix LibRaw uses but does not show.

    It is measured by developing a made-up, nearly grey exposure with and without it. All zeros for none.
    """
    image, count = raw.raw_image, raw.num_colors
    if image.size > _MOST_EARLY_SITES:
        return np.zeros((3, count))
    black, saved = max(raw.black_level_per_channel), image.copy()
    scatter = np.sin(np.arange(image.size) ** 2.0).reshape(image.shape)
    image[:] = black + (raw.white_level - black) * (0.4 + 0.1 * scatter)
    before, after = (
        linear_image(raw, 1, np.ones(count), half_size=True, output_color=space).astype(np.float64)
        for space in (rawpy.ColorSpace.raw, rawpy.ColorSpace.sRGB)
    )
    image[:] = saved
    if np.array_equal(before, after):
        return np.zeros((3, count))
    before, after = before.reshape(-1, count), after.reshape(-1, 3)
    unclipped = np.all((after > 0) & (after < 65535), axis=1)
    return np.asarray(np.linalg.lstsq(before[unclipped], after[unclipped])[0].T.round(3), np.float64)


@contextmanager
def _openmp_threads(count: int) -> Iterator[None]:
    """Limit the threads that LibRaw starts on behalf of this one."""
    if (runtime := _openmp()) is None:
        yield
        return
    before = runtime.omp_get_max_threads()
    runtime.omp_set_num_threads(count)
    try:
        yield
    finally:
        runtime.omp_set_num_threads(before)


@cache
def _openmp() -> ctypes.CDLL | None:
    """The OpenMP library that LibRaw has loaded. Outside Windows, it is found through rawpy's extension."""
    with suppress(OSError):
        library = ctypes.CDLL("vcomp140" if os.name == "nt" else rawpy._rawpy.__file__)
        if hasattr(library, "omp_set_num_threads"):
            return library
    return None
