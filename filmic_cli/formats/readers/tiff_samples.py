"""A TIFF page's samples: a view of the file where they lie there ready, and decoded otherwise."""

import math
import struct
from collections.abc import Callable
from itertools import accumulate

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.formats.ifd import CODES
from filmic_cli.formats.limits import check_size
from filmic_cli.formats.readers.decoded import ORIENTATION
from filmic_cli.formats.readers.tiff_pages import Page, Tag
from filmic_cli.formats.source import Source

UNCOMPRESSED, OLD_JPEG, JPEG = 1, 6, 7
YCBCR = 6
_SGI_LOG = (34676, 34677)
_KINDS = {1: "u", 2: "i", 3: "f", 4: "u"}  # by SampleFormat; 4 is "undefined"
_BEST_RATIOS = {UNCOMPRESSED: 1, 5: 4096, 8: 1032, 32946: 1032, 32773: 64}  # LZW, Deflate twice, PackBits


class Layout:
    """How a page is stored. Making one checks that all of it is in the file."""

    def __init__(self, source: Source, page: Page) -> None:
        self.source, self.page = source, page
        tags = page.tags
        self.compression = tags.integer(Tag.COMPRESSION, UNCOMPRESSED)
        self.channels = tags.integer(Tag.SAMPLES, 1)
        self.photometric = tags.integer(Tag.PHOTOMETRIC, 2 if self.channels > 2 else 1)
        self.planes = self.channels if tags.integer(Tag.PLANAR) == 2 else 1
        depths = set(tags.integers(Tag.BITS)[: self.channels]) or {1}
        kinds = {_KINDS.get(kind) for kind in tags.integers(Tag.SAMPLE_FORMAT)[: self.channels] or (1,)}
        if len(depths) > 1 or len(kinds) > 1 or None in kinds:
            raise source.error("TIFF with complex samples, or channels of different types, is not supported")
        if tags.integer(Tag.DEPTH, 1) > 1:
            raise source.error("TIFF volumes are not supported")
        self.bits, self.kind = depths.pop(), kinds.pop()
        if not (0 < self.channels < 65536 and 0 < self.bits <= 64):
            raise ValueError(f"{self.channels} channels of {self.bits} bits")
        ratio = _BEST_RATIOS.get(self.compression)
        check_size(source, page.width, page.height, ratio and ratio * 8 / self.bits)

        self.subsampling = (1, 1)
        if self.photometric == YCBCR and self.compression != JPEG:
            across, down = tags.integers(Tag.SUBSAMPLING) or (2, 2)
            self.subsampling = (across, down)
        self.tiled = Tag.TILE_WIDTH in tags
        self.offsets = tags.integers(Tag.TILE_OFFSETS) or tags.integers(Tag.STRIP_OFFSETS)
        self.sizes = tags.integers(Tag.TILE_SIZES) or tags.integers(Tag.STRIP_SIZES)
        self.unpacked_sizes = self._unpacked_sizes()
        self._check_segments()

    def _unpacked_sizes(self) -> list[int]:
        """The bytes that each strip or tile must give."""
        tags, width, height = self.page.tags, self.page.width, self.page.height
        if self.tiled:
            columns, rows = tags.integer(Tag.TILE_WIDTH), tags.integer(Tag.TILE_HEIGHT)
            check_size(self.source, columns, rows)
        else:
            columns, rows = width, min(tags.integer(Tag.ROWS_PER_STRIP) or height, height)
        count = math.ceil(width / columns) * math.ceil(height / rows)
        if not 0 < count * self.planes <= len(self.offsets):
            raise ValueError("strips or tiles are missing")

        def size(rows: int, plane: int) -> int:
            across, down = self.subsampling
            if self.planes > 1:
                across, down, values = (across, down, 1) if plane in (1, 2) else (1, 1, 1)
            else:
                values = across * down + self.channels - 1
            return math.ceil(math.ceil(columns / across) * values * self.bits / 8) * math.ceil(rows / down)

        last_rows = rows if self.tiled else height - rows * (count - 1)
        sizes: list[int] = []
        for plane in range(self.planes):
            sizes += [size(rows, plane)] * (count - 1) + [size(last_rows, plane)]
        return sizes

    def _check_segments(self) -> None:
        """The decoders fill in what is missing with black or grey, so it is looked for here."""
        data = self.source.data
        if self.compression == UNCOMPRESSED and not self.tiled and (len(self.offsets) == 1 or not self.sizes):
            self.sizes = tuple(self.unpacked_sizes)  # simple writers leave these out, or get them wrong
        if len(self.sizes) < len(self.unpacked_sizes):
            raise ValueError("strips or tiles are missing")
        for offset, size in self.segments():
            if offset <= 0 or size <= 0:
                raise ValueError("strips or tiles are missing")
            if offset + size > len(data):
                raise ValueError("the pixels run past the end of the file")
            if self.compression == JPEG and data.rfind(b"\xff\xd9", offset, offset + size) < 0:
                raise ValueError("a JPEG strip or tile is cut short")

    def segments(self) -> list[tuple[int, int]]:
        """The offset and size of each strip or tile."""
        return list(zip(self.offsets, self.sizes, strict=False))[: len(self.unpacked_sizes)]

    @property
    def needs_libtiff(self) -> bool:
        return self.compression in (OLD_JPEG, *_SGI_LOG) or self.subsampling != (1, 1)

    @property
    def gives_ycbcr(self) -> bool:
        """Whether `read_samples` leaves the conversion to RGB to its caller."""
        by_libjpeg = self.compression == JPEG and self.planes == 1 and self.channels == 3
        return self.photometric == YCBCR and not (self.needs_libtiff or by_libjpeg)


def read_samples(layout: Layout, threads: int) -> Array:
    """Height x width x channels, as stored."""
    view = _view(layout)
    return _decode(layout, threads) if view is None else view


def _view(layout: Layout) -> Array | None:
    page, tags = layout.page, layout.page.tags
    if (
        layout.compression != UNCOMPRESSED
        or layout.tiled
        or layout.needs_libtiff
        or layout.bits not in (8, 16, 32, 64)
        or tags.integer(Tag.PREDICTOR, 1) != 1
        or tags.integer(Tag.FILL_ORDER, 1) != 1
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

    from filmic_cli.formats.readers.quiet import mute_codec_logs

    mute_codec_logs()
    if layout.compression not in _SGI_LOG and layout.compression not in tifffile.TIFF.DECOMPRESSORS:
        names = {int(member): member.name for member in tifffile.COMPRESSION}
        name = names.get(layout.compression, layout.compression)
        raise layout.source.error(f"TIFF compression {name} is not supported")
    if layout.needs_libtiff:
        if layout.compression not in (OLD_JPEG, *_SGI_LOG):
            _check_unpacking(layout, tifffile.TIFF.DECOMPRESSORS[layout.compression])
        return _decode_with_libtiff(layout)
    # With the flags of microscope formats off, tifffile takes the directory as it stands.
    with layout.source.stream() as stream, tifffile.TiffFile(stream, is_lsm=False, is_ndpi=False) as file:
        file.filehandle.seek(layout.page.offset)
        page = tifffile.TiffPage(file, index=0)
        samples = page.asarray(squeeze=False, maxworkers=threads, buffersize=1 << 24)
    return _channels_last(samples.view(np.uint8) if samples.dtype == bool else samples, layout)


def _check_unpacking(layout: Layout, decompress: Callable[..., bytes]) -> None:
    """On its way to RGB, libtiff skips over segments that do not decode."""
    for (offset, size), needed in zip(layout.segments(), layout.unpacked_sizes, strict=True):
        if len(decompress(layout.source.data[offset : offset + size])) < needed:
            raise ValueError("a strip or tile is cut short")


def _decode_with_libtiff(layout: Layout) -> Array:
    """YCbCr comes back as 8-bit RGB, LogLuv as float XYZ, and LogL as its 16-bit codes."""
    import imagecodecs

    tags = layout.page.tags
    data = bytearray(layout.source.data)
    # Make the page the first, since it may be a SubIFD, and upright, or libtiff would mirror some kinds.
    word, position = ("Q", 8) if tags.tiff.big else ("I", 4)
    struct.pack_into(tags.tiff.order + word, data, position, layout.page.offset)
    if ORIENTATION in tags:
        entry = tags.entries[ORIENTATION]
        struct.pack_into(tags.tiff.order + CODES[entry.kind], data, entry.position, 1)
    samples: Array = imagecodecs.tiff_decode(data, asrgb=layout.photometric == YCBCR)
    return np.atleast_3d(samples)[..., : min(layout.channels, 3)]
