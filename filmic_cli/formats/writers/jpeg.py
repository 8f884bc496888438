"""A JPEG file: its metadata, and then the compressed picture."""

import struct
from typing import BinaryIO

from filmic_cli.base.parallel import spans
from filmic_cli.color.icc_write import profile
from filmic_cli.formats.metadata import jpeg, xmp
from filmic_cli.formats.output import Output
from filmic_cli.formats.source import digest_of
from filmic_cli.formats.writers.jpeg_scan import encode, segment

_JFIF = struct.pack(">5s3B2H2B", b"JFIF", 1, 2, 0, 1, 1, 0, 0)  # version 1.02, square pixels, no thumbnail


def write(output: Output, stream: BinaryIO, threads: int) -> None:
    parts = list(encode(output, threads).parts())
    stream.writelines([header(output, digest_of(parts)), *parts])


def opening() -> bytes:
    return jpeg.START + segment(jpeg.APP0, _JFIF)


def header(output: Output, picture_digest: str, description: str = "") -> bytes:
    """The start of the file, with its metadata. `description` is more XMP, kept in the main packet."""
    return b"".join(
        [
            opening(),
            segment(jpeg.APP1, jpeg.EXIF + output.exif) if output.exif else b"",
            xmp_segments(description, xmp.describe(output.recipe, picture_digest) if output.recipe else ""),
            segment(jpeg.APP2, jpeg.ICC_PROFILE + b"\1\1" + profile(output.space)),  # part 1 of 1
        ]
    )


def xmp_segments(fixed: str, movable: str = "") -> bytes:
    """Both descriptions in one segment, or `movable` as extended XMP if they do not fit (XMP part 3)."""
    if not fixed and not movable:
        return b""
    whole = jpeg.XMP + xmp.packet(fixed + movable)
    if len(whole) <= jpeg.SEGMENT_BYTES:
        return segment(jpeg.APP1, whole)

    import hashlib

    extension = xmp.document(movable)
    name = hashlib.md5(extension, usedforsecurity=False).hexdigest().upper()
    note = xmp.description("xmpNote", "http://ns.adobe.com/xmp/note/", {"HasExtendedXMP": name})
    lead = jpeg.EXTENDED_XMP + name.encode() + struct.pack(">I", len(extension))
    return xmp_segments(fixed + note) + b"".join(
        segment(jpeg.APP1, lead + struct.pack(">I", part.start) + extension[part])
        for part in spans(len(extension), jpeg.SEGMENT_BYTES - len(lead) - 4)
    )
