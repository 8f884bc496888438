"""A TIFF page's samples: a view of the file where they lie there ready, and decoded otherwise."""

import math
import struct
from itertools import accumulate

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.formats.ifd import CODES
from filmic_cli.formats.readers.tiff_layout import Layout
from filmic_cli.formats.tiff_tags import SGI_LOG, Compression, Photometric, Tag


def read_samples(layout: Layout, threads: int) -> Array:
    """Height x width x channels, as stored."""
    view = _view(layout)
    return _decode(layout, threads) if view is None else view


def _view(layout: Layout) -> Array | None:
    page, tags = layout.page, layout.page.tags
    if (
        layout.compression != Compression.NONE
        or layout.tiled
        or layout.needs_libtiff
        or layout.bits not in (8, 16, 32, 64)
        or not layout.plain_bytes
    ):
        return None
    starts = tuple(accumulate(layout.unpacked_sizes[:-1], initial=layout.offsets[0]))
    if layout.offsets[: len(starts)] != starts:
        return None
    dtype = np.dtype(f"{tags.tiff.order}{layout.kind}{layout.bits // 8}")
    flat = np.frombuffer(layout.source.data, dtype, page.height * page.width * layout.channels, starts[0])
    return _channels_last(flat, layout)


def _channels_last(samples: Array, layout: Layout) -> Array:
    height, width = layout.page.height, layout.page.width
    if layout.planes > 1:
        return np.moveaxis(samples.reshape(layout.planes, height, width), 0, -1)
    return samples.reshape(height, width, layout.channels)


def _decode(layout: Layout, threads: int) -> Array:
    import tifffile

    from filmic_cli.formats.quiet import mute_codec_logs

    mute_codec_logs()
    if layout.compression not in SGI_LOG and layout.compression not in tifffile.TIFF.DECOMPRESSORS:
        names = {int(member): member.name for member in tifffile.COMPRESSION}
        name = names.get(layout.compression, layout.compression)
        raise layout.source.error(f"TIFF compression {name} is not supported")
    if layout.needs_libtiff:
        if layout.compression not in (Compression.OLD_JPEG, *SGI_LOG):
            _unpacked(layout)  # as a check: on its way to RGB, libtiff skips what does not decode
        return _decode_with_libtiff(layout)
    if (layout.kind, layout.bits) == ("u", 24):
        return _decode_24_bits(layout)
    # With the flags of microscope formats off, tifffile takes the directory as it stands.
    with layout.source.stream() as stream, tifffile.TiffFile(stream, is_lsm=False, is_ndpi=False) as file:
        file.filehandle.seek(layout.page.tags.offset)
        page = tifffile.TiffPage(file, index=0)
        if page.dtype is None:
            raise layout.source.error(f"TIFF with {layout.bits}-bit samples of this type is not supported")
        samples = page.asarray(squeeze=False, maxworkers=threads, buffersize=1 << 24)
    return _channels_last(samples.view(np.uint8) if samples.dtype == bool else samples, layout)


def _unpacked(layout: Layout) -> Array:
    """The decompressed bytes of all strips or tiles."""
    import tifffile

    decompress = tifffile.TIFF.DECOMPRESSORS[layout.compression]
    parts = []
    for (offset, size), needed in zip(layout.segments(), layout.unpacked_sizes, strict=True):
        parts.append(decompress(layout.source.data[offset : offset + size])[:needed])
        if len(parts[-1]) < needed:
            raise ValueError("a strip or tile is cut short")
    return np.frombuffer(b"".join(parts), np.uint8)


def _decode_24_bits(layout: Layout) -> Array:
    """These integers follow the file's byte order, which tifffile gets wrong in both orders."""
    page, tags = layout.page, layout.page.tags
    if not layout.plain_bytes:
        raise layout.source.error("24-bit TIFF with a predictor or reversed bits is not supported")
    weights = np.array([1, 1 << 8, 1 << 16], np.uint32)
    samples = _unpacked(layout).reshape(-1, 3) @ (weights if tags.tiff.order == "<" else weights[::-1])
    if layout.tiled:
        rows, columns = tags.integer(Tag.TILE_HEIGHT), tags.integer(Tag.TILE_WIDTH)
        down, across = math.ceil(page.height / rows), math.ceil(page.width / columns)
        tiles = samples.reshape(layout.planes, down, across, rows, columns, -1).swapaxes(2, 3)
        samples = tiles.reshape(layout.planes, down * rows, across * columns, -1)[
            :, : page.height, : page.width
        ]
    return _channels_last(samples, layout)


def _decode_with_libtiff(layout: Layout) -> Array:
    """YCbCr comes back as 8-bit RGB, LogLuv as float XYZ, and LogL as its 16-bit codes."""
    import imagecodecs

    tags = layout.page.tags
    data = bytearray(layout.source.data)
    # Make the page the first, since it may be a SubIFD, and upright, or libtiff would mirror some kinds.
    word, position = ("Q", 8) if tags.tiff.big else ("I", 4)
    struct.pack_into(tags.tiff.order + word, data, position, layout.page.tags.offset)
    if Tag.ORIENTATION in tags:
        entry = tags.entries[Tag.ORIENTATION]
        struct.pack_into(tags.tiff.order + CODES[entry.kind], data, entry.position, 1)
    samples: Array = imagecodecs.tiff_decode(data, asrgb=layout.photometric == Photometric.YCBCR)
    return np.atleast_3d(samples)[..., : min(layout.channels, 3)]
