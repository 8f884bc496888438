"""Hands a look and a tile to the C extension."""

from types import ModuleType
from typing import Any

import numpy as np

from filmic_cli.base.arrays import Array, Float32
from filmic_cli.color.transfer import SRGB
from filmic_cli.render.local import LAYER_BITS, ExposureMask
from filmic_cli.render.look import PRESERVE, Look, Response

READABLE = (np.dtype(np.uint8), np.dtype(np.uint16), np.dtype(np.float32))
_SRGB_BOTH_WAYS = (Response(SRGB.encode, (-12, 1), 0), Response(SRGB.decode, (-6, 1), 0))


class Kernel:
    """One look, packed once for all the tiles of a picture."""

    def __init__(
        self, extension: ModuleType, look: Look, mask: ExposureMask | None, top_code: int, dither: bool
    ) -> None:
        numbers = (  # in the order of `Numbers` in native/kernel.h
            *(look.gain, look.to_working, look.luminance, look.to_cones, look.from_cones, look.falloff),
            *(look.saturation, look.to_output, look.same_primaries, look.peak),
            *(look.black, look.white - look.black, top_code),
            mask.cells_per_pixel if mask else (0, 0),
            *_vignette_numbers(look),
            *_finish_numbers(look),
        )
        encode = None if top_code == 255 and look.encode.function == SRGB.encode else look.encode
        round_trip = _SRGB_BOTH_WAYS if look.finish and not look.finishes_in_output else (None, None)
        responses = (*(look.grade or [None] * 3), look.curve, look.desaturation, encode, *round_trip)
        table, grain = (look.finish.table, look.finish.grain) if look.finish else (None, None)
        self._render = extension.render
        self._settings = (
            np.concatenate([np.ravel(number) for number in numbers]).astype(np.float32),
            PRESERVE.index(look.preserve),
            dither,
            tuple(map(_packed, responses)),
            _terms(mask.grid) if mask else None,
            (table.padded, table.points, table.shaper) if table else (None, 0, None),
            (grain.tile, *grain.half_steps) if grain else (None, 0, 0),
        )

    def __call__(
        self, samples: Array, decoding: Float32 | None, out: Array, rows: slice, columns: slice
    ) -> None:
        self._render(samples, decoding, out, rows.start, columns.start, *self._settings)


def _terms(grid: Float32) -> Float32:
    """Each gain, its rise for each bit towards the next layer, and how both change towards the next column.

    One load then fetches all that a pixel needs of a row of the grid.
    """
    gains, rises = grid[..., :-1], np.diff(grid) / np.float32(1 << LAYER_BITS)
    return np.stack([gains[:, :-1], rises[:, :-1], np.diff(gains, axis=1), np.diff(rises, axis=1)], axis=-1)


def _vignette_numbers(look: Look) -> tuple[Any, ...]:
    if not (vignette := look.vignette):
        return (0,) * 5
    return vignette.stops, vignette.start, 1 / vignette.width, 1 / np.array(vignette.shape)


def _finish_numbers(look: Look) -> tuple[Any, ...]:
    if not (finish := look.finish):
        return (0,) * 22
    return finish.to_srgb, finish.from_srgb, finish.luminance, finish.vividness


def _packed(response: Response | None) -> tuple[Float32 | None, float]:
    return (response.table.values, response.table.scale) if response else (None, 0.0)
