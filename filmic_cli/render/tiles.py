"""Render a picture tile by tile. Tiles are fixed by the picture's shape, so threads never change a pixel."""

from collections.abc import Callable

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.memory import keep_temporaries, release
from filmic_cli.base.parallel import spans, thread_map
from filmic_cli.base.picture import EVERYTHING, Picture
from filmic_cli.render import c_kernel, numpy_kernel
from filmic_cli.render.extension import native
from filmic_cli.render.local import ExposureMask
from filmic_cli.render.look import Look
from filmic_cli.render.resize import Reduced

_BAND_ROWS = 32
_TILE_COLUMNS = 2048  # larger tiles leave the cache; with smaller ones NumPy's threads queue for the GIL
_TYPES = {8: np.uint8, 10: np.uint16, 16: np.uint16, 32: np.float32}

Pixels = Picture | Reduced
_TileRenderer = Callable[[slice, slice, Array], None]


def render(
    pixels: Pixels,
    look: Look,
    mask: ExposureMask | None = None,
    *,
    depth: int = 8,
    dither: bool = False,
    keep_alpha: bool = False,
    rows: slice = EVERYTHING,
    threads: int = 1,
) -> Array:
    """Encoded RGB, or RGBA if there is alpha to keep. Alpha that is not kept is flattened over white."""
    top_code = 0 if depth == 32 else 2**depth - 1
    first, end, _ = rows.indices(pixels.height)
    out = np.empty((end - first, pixels.width, 3 + (keep_alpha and pixels.has_alpha)), _TYPES[depth])
    if mask:
        mask = mask.for_size(pixels.height, pixels.width)
    render_tile = _tile_renderer(pixels, look, mask, top_code, dither and depth < 16)
    white = float(look.encode(np.ones(1))[0])

    def render_band(band: slice) -> None:
        source_rows = slice(first + band.start, first + band.stop)
        for columns in spans(pixels.width, _TILE_COLUMNS):
            tile = out[band, columns]
            render_tile(source_rows, columns, tile[..., :3])
            if pixels.has_alpha:
                _apply_alpha(tile, pixels.opacity(source_rows, columns), white, top_code)
        release(pixels.stored(source_rows))

    keep_temporaries()
    thread_map(render_band, spans(len(out), _BAND_ROWS), threads)
    return out


def _tile_renderer(
    pixels: Pixels, look: Look, mask: ExposureMask | None, top_code: int, dither: bool
) -> _TileRenderer:
    extension = native()
    if extension is None:
        return lambda rows, columns, out: numpy_kernel.render_tile(
            look, pixels.linear(rows, columns), out, rows, columns, mask, top_code, dither
        )
    kernel = c_kernel.Kernel(extension, look, mask, top_code, dither)
    if isinstance(pixels, Picture) and _readable_as_stored(pixels):
        samples, decoding = pixels.samples, pixels.decoding_table
        return lambda rows, columns, out: kernel(samples[rows, columns], decoding, out, rows, columns)
    return lambda rows, columns, out: kernel(pixels.linear(rows, columns), None, out, rows, columns)


def _readable_as_stored(picture: Picture) -> bool:
    decodable = picture.to_linear is None or picture.decoding_table is not None
    return picture.samples.dtype in c_kernel.READABLE and decodable and not picture.premultiplied


def _apply_alpha(tile: Array, opacity: Array, white: float, top_code: int) -> None:
    scale, rounding = (top_code, 0.5) if top_code else (1, 0.0)
    if tile.shape[-1] == 4:
        tile[..., 3] = opacity * scale + rounding
    else:  # on encoded values, as a browser would show the transparent picture on a white page
        tile[...] = white * scale + opacity[..., None] * (tile - white * scale) + rounding
