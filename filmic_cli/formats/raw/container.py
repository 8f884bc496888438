"""What a raw file's structure says that LibRaw does not: its kind, its compression, whether it is whole."""

import math
from dataclasses import dataclass
from typing import Self

from filmic_cli.base.errors import FileError
from filmic_cli.formats.ifd import Directory, IfdError, Tiff
from filmic_cli.formats.limits import check_size
from filmic_cli.formats.source import Source

WIDTH, HEIGHT, COMPRESSION = 256, 257, 259
LOSSY_JPEG = 34892

_SUBFILE_TYPE, _PHOTOMETRIC = 254, 262
_STRIPS, _TILES = (273, 279), (324, 325)  # offsets and byte counts
_DNG_VERSION = 50706
_CFA, _LINEAR_RAW = 32803, 34892
_LOSSLESS_JPEG, _DEFLATE, _VC5, _JPEG_XL, _NIKON = 7, 8, 9, 52546, 34713
_PREDICTOR, _FLOAT_PREDICTORS = 317, (3, 34894, 34895)
_JPEG_START, _JPEG_XS_START = b"\xff\xd8", b"\xff\x10\xff\x50"

_PANASONIC = 0x55
_PANASONIC_WIDTH, _PANASONIC_HEIGHT, _PANASONIC_OFFSET = 0x02, 0x03, 0x118
_PANASONIC_BLOCK = 0x4000

_FUJIFILM = b"FUJIFILM"
# Canon CR3 and CRW, Fujifilm RAF and Minolta MRW, by position and content.
_SIGNATURES = ((4, b"ftypcrx "), (6, b"HEAPCCDR"), (0, _FUJIFILM), (0, b"\0MRM"))

CUT_SHORT = "damaged: the file ends before its image data does"


@dataclass(frozen=True)
class Container:
    """The outside of a raw file. `first` and `image` are set for those built on TIFF."""

    source: Source
    first: Directory | None = None
    image: Directory | None = None
    """The directory of the sensor's data, where it is marked as such."""

    @classmethod
    def of(cls, source: Source) -> Self:
        try:
            tiff = Tiff(source.data)
            first = tiff.first()
        except IfdError:
            return cls(source)
        images = [directory for directory in tiff.walk() if _holds_sensor_data(directory)]
        return cls(source, first, max(images, key=lambda image: image.integer(WIDTH), default=None))

    @property
    def is_dng(self) -> bool:
        return self.first is not None and _DNG_VERSION in self.first

    @property
    def is_panasonic(self) -> bool:
        return self.first is not None and self.first.tiff.magic == _PANASONIC

    @property
    def is_mainstream(self) -> bool:
        """Whether this is a known format whose mosaic LibRaw hands over complete.

        Phase One's corrections are applied later, and headerless files have habits of their own.
        """
        head = self.source.data[:32]
        if b"IIII" in head or b"MMMM" in head:
            return False
        return self.first is not None or any(head.startswith(mark, start) for start, mark in _SIGNATURES)

    def check(self) -> None:
        """Refuse what LibRaw would misread, or refuse without saying why."""
        if self.image is None:
            return
        check_size(self.source, self.image.integer(WIDTH, 1), self.image.integer(HEIGHT, 1))
        compression = self.image.integer(COMPRESSION)
        starts = {self.source.data[offset : offset + 4] for offset, _ in pieces(self.image)}
        if compression == _VC5:
            raise self._unsupported("GoPro GPR (VC-5)", "convert it to an ordinary DNG first")
        if compression == _JPEG_XL:
            raise self._unsupported("JPEG XL", "save the DNG for compatibility with DNG 1.6 or earlier")
        if compression == _DEFLATE and self.image.integer(_PREDICTOR) not in _FLOAT_PREDICTORS:
            raise self._unsupported("this kind of Deflate", "save the DNG uncompressed or as lossless JPEG")
        if compression == _NIKON and _JPEG_XS_START in starts:
            raise self._unsupported("Nikon High Efficiency (HE)", "convert it to DNG, or shoot lossless")
        if b"" in starts or (self.is_dng and self.seems_cut_short()):
            raise self.source.error(CUT_SHORT)
        is_jpeg = self.is_dng and compression in (_LOSSLESS_JPEG, LOSSY_JPEG)
        if is_jpeg and not all(start.startswith(_JPEG_START) for start in starts):
            raise self.source.error("damaged: part of the image data is missing")

    def seems_cut_short(self) -> bool:
        """Whether the image data is said to go past the end. Outside DNG, some cameras overstate it."""
        data = self.source.data
        if data[:8] == _FUJIFILM:
            return int.from_bytes(data[100:104]) + int.from_bytes(data[104:108]) > len(data)  # offset, length
        if self.first is None:
            return False
        if self.is_panasonic and _PANASONIC_OFFSET in self.first:
            sites = self.first.integer(_PANASONIC_WIDTH) * self.first.integer(_PANASONIC_HEIGHT)
            stored = len(data) - self.first.integer(_PANASONIC_OFFSET)
            # The older files state no length. They pack 14 sites in 16 bytes, and end on a whole block.
            blocks = math.ceil(sites * 16 / 14 / _PANASONIC_BLOCK)
            return stored < (self.first.integer(_STRIPS[1]) or blocks * _PANASONIC_BLOCK)
        directories = self.first.tiff.walk() if self.image is None else [self.image]
        try:
            ends = [offset + size for directory in directories for offset, size in pieces(directory)]
        except IfdError:
            return True
        return max(ends, default=0) > len(data)

    def _unsupported(self, compression: str, remedy: str) -> FileError:
        return self.source.error(f"{compression} compression is not supported; {remedy}")


def _holds_sensor_data(directory: Directory) -> bool:
    try:
        return directory.integer(_PHOTOMETRIC) in (_CFA, _LINEAR_RAW) and not directory.integer(_SUBFILE_TYPE)
    except IfdError:  # Sony's first raw files point to pixels where a directory should be
        return False


def pieces(directory: Directory) -> list[tuple[int, int]]:
    """The offset and size of each strip or tile."""
    offsets, sizes = _TILES if _TILES[0] in directory else _STRIPS
    return list(zip(directory.integers(offsets), directory.integers(sizes), strict=False))
