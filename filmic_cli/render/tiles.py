"""Render a picture tile by tile. A pixel depends on its place alone, so bands and threads never change one."""

from collections.abc import Callable
from itertools import product

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.memory import keep_temporaries
from filmic_cli.base.parallel import spans, thread_map
from filmic_cli.base.picture import Picture
from filmic_cli.base.raster import BAND_ROWS, STORED_ROWS, TILE_COLUMNS, Computed, finished_with, moved
from filmic_cli.native import native
from filmic_cli.render import c_kernel
from filmic_cli.render.local import ExposureMask
from filmic_cli.render.look import Look

_PIECE_PIXELS = 1 << 17  # larger pieces leave the cache; with smaller ones NumPy's threads queue for the GIL
_TYPES = {8: np.uint8, 10: np.uint16, 16: np.uint16, 32: np.float32}

_TileRenderer = Callable[[Array, slice, slice, Array], None]


def render(
    picture: Picture,
    look: Look,
    mask: ExposureMask | None = None,
    *,
    depth: int = 8,
    dither: bool = False,
    keep_alpha: bool = False,
    threads: int = 1,
) -> Computed:
    """Encoded RGB, or RGBA if there is alpha to keep. Alpha that is not kept is flattened over white."""
    top_code = 0 if depth == 32 else 2**depth - 1
    channels = 3 + (keep_alpha and picture.has_alpha)
    if mask:
        mask = mask.for_size(picture.height, picture.width)
    look = look.for_size(picture.height, picture.width)
    render_tile = _tile_renderer(picture, look, mask, top_code, dither and depth < 16)
    white = float(look.encode(np.ones(1))[0])
    # Stored pixels have no margins to save on, and a mapped file's stay resident until their band is done.
    shape = (32, 2048)
    if isinstance(picture.samples, Computed):
        # With the pixel that sharpening adds on each side, a row is whole runs of the earlier steps' loops.
        shape = (BAND_ROWS, TILE_COLUMNS - 2) if picture.shot else (STORED_ROWS, TILE_COLUMNS)
        if not native():  # NumPy's many temporaries fill the cache sooner
            shape = (BAND_ROWS // 2, TILE_COLUMNS // 2)
    elif abs(picture.samples.strides[0]) > abs(picture.samples.strides[1]):  # not a turned view
        shape = (64, 8192)
    spare = max(threads // len(spans(picture.height, BAND_ROWS)), 1)  # a writer gives each band one thread

    def compute(rows: slice, columns: slice) -> Array:
        keep_temporaries()
        out = np.empty((rows.stop - rows.start, columns.stop - columns.start, channels), _TYPES[depth])

        def fill(part: tuple[slice, ...]) -> None:
            y, x = part
            tile, place = out[y, x], (moved(y, rows), moved(x, columns))
            render_tile(picture.samples[place], *place, tile[..., :3])
            if picture.has_alpha:
                _apply_alpha(tile, picture.opacity(*place), white, top_code)
            finished_with(picture.samples, *place)

        thread_map(fill, product(*map(spans, out.shape[:2], shape)), spare)
        return out

    return Computed((picture.height, picture.width, channels), np.dtype(_TYPES[depth]), compute)


def _tile_renderer(
    picture: Picture, look: Look, mask: ExposureMask | None, top_code: int, dither: bool
) -> _TileRenderer:
    if (extension := native()) is None:
        return _in_numpy(picture, look, mask, top_code, dither)
    kernel = c_kernel.Kernel(extension, look, mask, top_code, dither)
    if _readable_as_stored(picture):
        table = picture.decoding_table
        if table is not None and (table == table[0]).all():  # a third as much stays in the cache better
            table = table[0]
        return lambda samples, rows, columns, out: kernel(samples, table, out, rows, columns)
    return lambda samples, rows, columns, out: kernel(
        picture.decoded(samples, rows, columns), None, out, rows, columns
    )


def _in_numpy(
    picture: Picture, look: Look, mask: ExposureMask | None, top_code: int, dither: bool
) -> _TileRenderer:
    from filmic_cli.render import numpy_kernel

    def render_tile(samples: Array, rows: slice, columns: slice, out: Array) -> None:
        for piece in spans(len(out), max(_PIECE_PIXELS // out.shape[1], 1)):
            some = moved(piece, rows)
            linear = picture.decoded(samples[piece], some, columns)
            numpy_kernel.render_tile(look, linear, out[piece], some, columns, mask, top_code, dither)

    return render_tile


def _readable_as_stored(picture: Picture) -> bool:
    decodable = picture.to_linear is None or picture.decoding_table is not None
    return picture.samples.dtype in c_kernel.READABLE and decodable and not picture.premultiplied


def _apply_alpha(tile: Array, opacity: Array, white: float, top_code: int) -> None:
    scale, rounding = (top_code, 0.5) if top_code else (1, 0.0)
    if tile.shape[-1] == 4:
        tile[..., 3] = opacity * scale + rounding
    else:  # on encoded values, as a browser would show the transparent picture on a white page
        tile[...] = white * scale + opacity[..., None] * (tile - white * scale) + rounding
