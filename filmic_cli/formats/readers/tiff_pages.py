"""Which of a TIFF file's images is the picture, and whether the file is really a camera raw."""

import re
from dataclasses import dataclass
from enum import IntEnum

from filmic_cli.formats.ifd import SUB_IFDS, Buffer, Directory, IfdError, Tiff


class Tag(IntEnum):
    NEW_SUBFILE_TYPE = 254
    SUBFILE_TYPE = 255
    WIDTH = 256
    HEIGHT = 257
    BITS = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    FILL_ORDER = 266
    MAKE = 271
    STRIP_OFFSETS = 273
    SAMPLES = 277
    ROWS_PER_STRIP = 278
    STRIP_SIZES = 279
    PLANAR = 284
    PREDICTOR = 317
    WHITE_POINT = 318
    PRIMARIES = 319
    COLOR_MAP = 320
    TILE_WIDTH = 322
    TILE_HEIGHT = 323
    TILE_OFFSETS = 324
    TILE_SIZES = 325
    INK_SET = 332
    EXTRA_SAMPLES = 338
    SAMPLE_FORMAT = 339
    LUMA_COEFFICIENTS = 529
    SUBSAMPLING = 530
    REFERENCE_BLACK_WHITE = 532
    DEPTH = 32997
    ICC_PROFILE = 34675
    DNG_VERSION = 50706


_RAW_PHOTOMETRICS = {32803, 34892}  # colour filter array, linear raw
_RAW_COMPRESSIONS = {99, 262, 32767, 32769, 32770, 32772, 32867, 34316, 34713, 65000, 65535}
_RAW_ONLY_TAGS = {28672, 34310}  # Sony's raw type, Leaf's capture data
_RAW_MARK = re.compile(rb"CR\x02\0|IIII.waR|MMMMRaw", re.DOTALL)  # after the header: Canon CR2, Phase One
_THUMBNAIL_EDGE = 512
_MOST_DIRECTORIES = 65536


@dataclass(frozen=True)
class Page:
    """A directory that describes an image."""

    offset: int
    tags: Directory
    width: int
    height: int
    reduced: bool
    """Marked as a smaller copy of another image."""

    @property
    def thumbnail_sized(self) -> bool:
        return max(self.width, self.height) <= _THUMBNAIL_EDGE


class Contents:
    """All the directories of a file. Unlike `Tiff.walk`, it notes damage: a lost one may be the picture."""

    def __init__(self, data: Buffer) -> None:
        tiff = Tiff(data)
        self.first = tiff.first()
        self.directories: dict[int, Directory] = {}
        self.pages: list[Page] = []
        self.damaged = False
        pending = [*(tiff.unpack("Q", 8) if tiff.big else tiff.unpack("I", 4))]
        while pending and len(self.directories) < _MOST_DIRECTORIES:
            if (offset := pending.pop()) and offset not in self.directories:
                try:
                    tags = self.directories[offset] = Directory(tiff, offset)
                    pending += [tags.next, *reversed(tags.integers(SUB_IFDS)[:_MOST_DIRECTORIES])]
                    self._note(offset, tags)
                except IfdError:
                    self.damaged = True

    def _note(self, offset: int, tags: Directory) -> None:
        kind = tags.integer(Tag.NEW_SUBFILE_TYPE)
        if Tag.WIDTH not in tags or Tag.HEIGHT not in tags:
            self.damaged |= not tags.entries or Tag.STRIP_OFFSETS in tags or Tag.TILE_OFFSETS in tags
        elif not kind & 4:  # not a transparency mask
            reduced = bool(kind & 1) or tags.integer(Tag.SUBFILE_TYPE) == 2
            self.pages.append(Page(offset, tags, tags.integer(Tag.WIDTH), tags.integer(Tag.HEIGHT), reduced))

    def full_size(self) -> list[Page]:
        """The pages that are not thumbnails, whether marked as such or merely tiny beside another."""
        pages = [page for page in self.pages if not page.reduced]
        most = max((page.width * page.height for page in pages), default=0)
        return [
            page for page in pages if not (page.thumbnail_sized and 0 < 4 * page.width * page.height <= most)
        ]

    def described_bytes(self) -> int:
        """How much of the file its images and tags account for."""
        return sum(
            sum(tags.integers(Tag.STRIP_SIZES) or tags.integers(Tag.TILE_SIZES))
            + sum(entry.size for entry in tags.entries.values())
            for tags in self.directories.values()
        )


def holds_raw(data: Buffer, named_raw: bool) -> bool:
    """Whether a TIFF structure is a camera raw, even one so damaged that only its preview is left.

    A maker's name is no proof, since cameras and editors write it into ordinary TIFF files too. It and
    the file's name decide only where the file holds no believable picture.
    """
    if _RAW_MARK.match(data[8:16]):
        return True
    try:
        contents = Contents(data)
        if any(map(_describes_sensor_data, contents.directories.values())):
            return True
        first, pages = contents.first, contents.full_size()
        from_camera = Tag.MAKE in first
        if Tag.DNG_VERSION in first and (named_raw or SUB_IFDS in first or not pages):
            return True
        if not pages:
            return named_raw or from_camera
        if named_raw and (contents.damaged or (from_camera and pages[0].tags.integer(Tag.SAMPLES, 1) == 1)):
            return True
        # Some early cameras describe only a thumbnail, and point to the sensor data from a maker note.
        return from_camera and pages[0].thumbnail_sized and len(data) > 2 * contents.described_bytes() + 2**18
    except IfdError:
        return named_raw


def _describes_sensor_data(tags: Directory) -> bool:
    return (
        tags.integer(Tag.PHOTOMETRIC) in _RAW_PHOTOMETRICS
        or tags.integer(Tag.COMPRESSION) in _RAW_COMPRESSIONS
        or not _RAW_ONLY_TAGS.isdisjoint(tags.entries)
    )
