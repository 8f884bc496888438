"""Where a TIFF file, or a raw file built like one, keeps its metadata."""

from filmic_cli.formats.ifd import EXIF_IFD, GPS_IFD, Buffer, Tiff
from filmic_cli.formats.tiff_tags import Tag


def find_exif(data: Buffer) -> Tiff | None:
    return Tiff(data)


def find_xmp(data: Buffer) -> bytes | None:
    return Tiff(data).first().raw(Tag.XMP) or None


def is_whole(data: Buffer) -> bool:
    tiff = Tiff(data)
    image = tiff.first()
    for directory in filter(None, (image, image.child(EXIF_IFD), image.child(GPS_IFD))):
        for entry in directory.entries.values():
            tiff.require(entry.position, entry.size)
    strips = list(zip(image.stored(Tag.STRIP_OFFSETS), image.stored(Tag.STRIP_SIZES), strict=True))
    return bool(strips) and all(offset + size <= len(data) for offset, size in strips)
