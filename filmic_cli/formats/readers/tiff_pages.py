"""Which of a TIFF file's images is the picture, and whether the file is really a camera raw."""

import re

from filmic_cli.formats.ifd import SUB_IFDS, Buffer, Directory, IfdError, Tiff
from filmic_cli.formats.tiff_tags import SENSOR_DATA, Tag

_RAW_COMPRESSIONS = {99, 262, 32767, 32769, 32770, 32772, 32867, 34316, 34713, 65000, 65535}
_RAW_ONLY_TAGS = {28672, 34310}  # Sony's raw type, Leaf's capture data
# After the header: Canon CR2, the .TIF of Canon's 1D and 1Ds, and Phase One in both byte orders.
_RAW_MARK = re.compile(rb"CR\x02\0|\xba\xb0\xac\xbb|IIII.waR|MMMMRaw", re.DOTALL)
_THUMBNAIL_EDGE = 512


class Page:
    """A directory that describes an image."""

    def __init__(self, tags: Directory) -> None:
        self.tags = tags
        self.width, self.height = tags.integer(Tag.WIDTH), tags.integer(Tag.HEIGHT)
        self.reduced = bool(tags.integer(Tag.NEW_SUBFILE_TYPE) & 1) or tags.integer(Tag.SUBFILE_TYPE) == 2
        """Marked as a smaller copy of another image."""

    @property
    def thumbnail_sized(self) -> bool:
        return max(self.width, self.height) <= _THUMBNAIL_EDGE


class Contents:
    """All the directories of a file, and whether any is damaged: a lost one may be the picture."""

    def __init__(self, data: Buffer) -> None:
        self.damaged = False
        self.directories = list(Tiff(data).walk(self._note_damage))
        self.pages: list[Page] = []
        for tags in self.directories:
            try:
                self._note(tags)
            except IfdError:
                self._note_damage()

    def _note_damage(self) -> None:
        self.damaged = True

    def _note(self, tags: Directory) -> None:
        if Tag.WIDTH not in tags or Tag.HEIGHT not in tags:
            self.damaged |= not tags.entries or Tag.STRIP_OFFSETS in tags or Tag.TILE_OFFSETS in tags
        elif not tags.integer(Tag.NEW_SUBFILE_TYPE) & 4:  # not a transparency mask
            self.pages.append(Page(tags))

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
            for tags in self.directories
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
        if any(map(_describes_sensor_data, contents.directories)):
            return True
        first, pages = contents.directories[0], contents.full_size()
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
        tags.integer(Tag.PHOTOMETRIC) in SENSOR_DATA
        or tags.integer(Tag.COMPRESSION) in _RAW_COMPRESSIONS
        or not _RAW_ONLY_TAGS.isdisjoint(tags.entries)
    )
