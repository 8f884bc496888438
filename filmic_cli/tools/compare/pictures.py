"""Pictures of a difference, for people: the heat map, small previews, and a close-up of the worst pixel."""

import io

import numpy as np
from PIL import Image, ImageDraw
from PIL.PngImagePlugin import PngInfo

from filmic_cli.base.arrays import Array, Float32
from filmic_cli.base.parallel import spans, thread_map
from filmic_cli.base.picture import Picture
from filmic_cli.color.spaces import SPACES
from filmic_cli.develop.resize import fitted
from filmic_cli.tools.compare.difference import Difference

HEAT_SCALE = {0: (40, 70, 170), 1: (120, 70, 200), 2.3: (225, 60, 90), 5: (255, 150, 30), 10: (255, 245, 130)}
"""sRGB by Delta E. It does not follow the limits, so that any two heat maps can be compared."""

_SRGB = SPACES["srgb"]
_GREYS = 64  # of the heat map's palette; the other entries hold the scale
_BRIGHTEST_GREY = 90
_PREVIEW_EDGE = 1200
_CLOSE_UP_EDGE = 96
_BAND_ROWS = 32
_CHECKER_PIXELS = 8


def heat_map(found: Difference, signature: str) -> bytes:
    """A PNG: changed pixels in the colours of `HEAT_SCALE`, and the others as the reference in dim grey."""
    steps, top = 255 - _GREYS, max(HEAT_SCALE)
    levels = np.linspace(0, top, steps)
    scale = [np.interp(levels, list(HEAT_SCALE), part) for part in zip(*HEAT_SCALE.values(), strict=True)]
    greys = np.linspace(0, _BRIGHTEST_GREY, _GREYS).repeat(3)
    palette = np.concatenate([greys, np.stack(scale, axis=-1).ravel(), [255] * 3])

    indices = (_GREYS + np.minimum(found.heat, top) * ((steps - 1) / top)).astype(np.uint8)
    sparse = slice(None, None, found.cell)
    green = _encoded(found.ref, found.ref.linear(sparse, sparse))[..., 1]
    backdrop = _codes(green * found.ref.opacity(sparse, sparse)) // (256 // _GREYS)
    image = Image.fromarray(np.where(found.heat > 0, indices, backdrop))
    image.putpalette(palette.round().astype(np.uint8).tobytes())
    if found.tally.hottest and (radius := max(image.size) // 50) >= 8:  # one pixel is easily overlooked
        x, y = (position // found.cell for position in found.tally.worst)
        ImageDraw.Draw(image).circle((x, y), radius, outline=255, width=radius // 8)
    text = PngInfo()
    text.add_text("Software", signature)
    return _saved(image, "PNG", pnginfo=text, compress_level=3)


def preview(picture: Picture, threads: int) -> bytes:
    """A JPEG that fits a page."""
    small = fitted(picture, _PREVIEW_EDGE)
    columns = slice(0, small.width)
    bands = thread_map(
        lambda rows: _shown(picture, small, rows, columns), spans(small.height, _BAND_ROWS), threads
    )
    return _saved(Image.fromarray(np.concatenate(bands)), "JPEG", quality=88, subsampling=0)


def close_ups(found: Difference) -> list[bytes]:
    """PNGs of both pictures around the worst pixel, darkened alike if that is brighter than white."""
    pictures = found.ref, found.new
    x, y = found.tally.worst
    zoom = max(found.ref.width, found.ref.height) / _CLOSE_UP_EDGE
    rows, columns = _around(y, found.ref.height, zoom), _around(x, found.ref.width, zoom)
    worst = np.array([each.linear(slice(y, y + 1), slice(x, x + 1)) for each in pictures])
    gain = 1 / float(worst.max(initial=1, where=np.isfinite(worst)))
    return [_saved(Image.fromarray(_shown(each, each, rows, columns, gain)), "PNG") for each in pictures]


def _around(centre: int, length: int, zoom: float) -> slice:
    size = min(max(round(length / zoom), 1), length)
    start = min(max(centre - size // 2, 0), length - size)
    return slice(start, start + size)


def _shown(picture: Picture, pixels: Picture, rows: slice, columns: slice, gain: float = 1) -> Array:
    """8-bit sRGB, over a chequerboard where it is transparent."""
    with np.errstate(all="ignore"):
        encoded = _encoded(picture, pixels.linear(rows, columns) * gain)
    if pixels.has_alpha:
        y, x = np.ogrid[rows, columns]
        board = 0.6 + 0.2 * ((y // _CHECKER_PIXELS + x // _CHECKER_PIXELS) % 2)[..., None]
        encoded = board + (encoded - board) * pixels.opacity(rows, columns)[..., None]
    return _codes(encoded)


def _encoded(picture: Picture, linear: Float32) -> Array:
    to_srgb = (_SRGB.from_xyz @ picture.to_xyz).astype(np.float32)
    finite = np.fmin(np.fmax(linear, -1), 1000)
    return _SRGB.transfer.encode(np.clip(finite @ to_srgb.T, 0, 1))


def _codes(encoded: Array) -> Array:
    codes: Array = (encoded * 255 + 0.5).astype(np.uint8)
    return codes


def _saved(image: Image.Image, format: str, **options: object) -> bytes:
    stream = io.BytesIO()
    image.save(stream, format, **options)
    return stream.getvalue()
