"""OpenEXR: the colour channels by name, in the display window, with the file's chromaticities."""

from copy import copy
from typing import Any

import numpy as np
import OpenEXR

from filmic_cli.base.arrays import Array
from filmic_cli.base.picture import Picture
from filmic_cli.color.encoding import (
    XYZ_PRIMARIES,
    ColorTagError,
    Encoding,
    from_chromaticities,
    named,
    primaries_of,
)
from filmic_cli.color.spaces import D65, SPACES, Chromaticity, Primaries, primary_matrix
from filmic_cli.formats.limits import check_size
from filmic_cli.formats.quiet import muted_streams
from filmic_cli.formats.readers import emission
from filmic_cli.formats.readers.decoded import Decoded
from filmic_cli.formats.readers.exr_channels import Layer, choose_layer, color_planes, full_size
from filmic_cli.formats.readers.exr_header import with_clean_text
from filmic_cli.formats.source import ReadOptions, Source
from filmic_cli.formats.zero_tail import MAYBE_ZERO_FILLED, zeros_cover

Header = dict[str, Any]

_MOST_PIXELS_PER_BYTE = 50_000  # DWAB reaches about 10,000 on a black frame
_INTEROP_SPACES = {
    "lin_rec709_scene": "linear-srgb",
    "lin_p3d65_scene": "linear-display-p3",
    "lin_rec2020_scene": "linear-rec2020",
    "lin_adobergb_scene": "linear-adobe-rgb",
    "lin_ap1_scene": "acescg",
    "lin_ap0_scene": "aces2065-1",
}


def read(source: Source, options: ReadOptions) -> Picture:
    try:
        headers = _headers(source)
    except UnicodeDecodeError:
        source = copy(source)
        source.data = with_clean_text(source.data)
        headers = _headers(source)
    for header in headers:  # the library decodes every part
        check_size(source, *_size(header["dataWindow"]), _MOST_PIXELS_PER_BYTE)
    layer, notices = _choose(source, headers)
    header = headers[layer.part]
    check_size(source, *_size(header["displayWindow"]), _MOST_PIXELS_PER_BYTE)

    if options.threads > max(1, OpenEXR.global_thread_count()):
        OpenEXR.set_global_thread_count(options.threads)
    parts = _parts(source, num_threads=options.threads if options.threads > 1 else 0)
    if len(parts) != len(headers):  # a part that fails is dropped without an exception
        raise ValueError("the pixels cannot be decoded")
    # Zeros fail in any block but the last, where they are taken for its data.
    if headers[-1]["compression"] != OpenEXR.NO_COMPRESSION and zeros_cover(source.data, [len(source.data)]):
        notices.append(MAYBE_ZERO_FILLED)
    planes = {role: full_size(parts[layer.part].channels[name]) for role, name in layer.channels.items()}
    alpha = planes.pop("A", None)
    color = color_planes(planes, lambda: primary_matrix(*_chromaticities(header))[1])
    if alpha is not None and (raised := emission.covering(color, alpha)) is not None:
        alpha = raised
        notices.append(emission.NOTICE)
    decoded = Decoded(
        np.moveaxis(_framed(np.stack(color), header), 0, -1),
        None if alpha is None else _framed(alpha, header),
        premultiplied=True,
        declared=lambda: _encoding(header),
        notices=notices,
    )
    decoded.note_pixel_aspect(header.get("pixelAspectRatio", 1.0))
    return decoded.picture(source, options)


def _headers(source: Source) -> list[Header]:
    """With the channels' names in place of the channels. Raises UnicodeDecodeError for any text."""
    return [
        part.header | {"channels": [channel.name for channel in part.header["channels"]]}
        for part in _parts(source, header_only=True)
    ]


def _parts(source: Source, **how: object) -> list[Any]:
    with source.stream() as stream, muted_streams():
        try:
            return list(OpenEXR.File(stream, separate_channels=True, **how).parts)
        except RuntimeError as error:
            raise ValueError("the header cannot be read") from error


def _choose(source: Source, headers: list[Header]) -> tuple[Layer, list[str]]:
    flat = {
        index: header["channels"]
        for index, header in enumerate(headers)
        if header.get("type") not in (OpenEXR.deepscanline, OpenEXR.deeptile)
    }
    if not flat:
        raise source.error("deep OpenEXR is not supported; flatten it first")
    layer = choose_layer(flat, [header.get("name", "") for header in headers])
    if layer is None:
        names = ", ".join(map(repr, next(iter(flat.values()))[:8]))
        raise source.error(f"none of its channels is R, G, B or Y (it has {names})")
    notices = [f"the file has {len(headers)} parts; only part {layer.part + 1} was read"] * (len(headers) > 1)
    if not layer.obvious:
        notices.append(
            f"there are no plain R, G and B channels; read {', '.join(map(repr, layer.channels.values()))}"
        )
    return layer, notices


def _size(window: tuple[Array, Array]) -> tuple[int, int]:
    (left, top), (right, bottom) = (corner.tolist() for corner in window)
    return right - left + 1, bottom - top + 1


def _framed(planes: Array, header: Header) -> Array:
    """The display window: data outside it is cut off, and what the data does not cover is zero."""
    size = np.array(_size(header["displayWindow"]))
    origin = header["dataWindow"][0].astype(np.int64) - header["displayWindow"][0]
    first, last = np.clip(origin, 0, size), np.clip(origin + _size(header["dataWindow"]), 0, size)
    (left, top), (right, bottom) = first - origin, last - origin
    covered = planes[..., top:bottom, left:right]
    if covered.shape[-2:] == (size[1], size[0]):
        return covered
    frame = np.zeros((*planes.shape[:-2], size[1], size[0]), planes.dtype)
    frame[..., first[1] : last[1], first[0] : last[0]] = covered
    return frame


def _chromaticities(header: Header) -> tuple[Primaries, Chromaticity]:
    if "chromaticities" not in header:
        return SPACES["srgb"].primaries, D65
    *primaries, white_x, white_y = header["chromaticities"]
    return primaries_of(tuple(primaries)), (white_x, white_y)


def _encoding(header: Header) -> Encoding:
    identifier = header.get("colorInteropID", "unknown")
    if "chromaticities" not in header and identifier not in ("unknown", "data"):
        if identifier not in _INTEROP_SPACES:
            raise ColorTagError(f"the colour space {identifier!r} is not known")
        return named(_INTEROP_SPACES[identifier])
    primaries, white = _chromaticities(header)
    # For XYZ data the white point only sets the channels' scale, and says nothing of the light.
    x, y = header.get("adoptedNeutral", D65 if primaries == XYZ_PRIMARIES else white)
    return Encoding(from_chromaticities(primaries, white, (float(x), float(y))))
