"""The EXIF tags that stay true of a converted picture, with the types that CIPA DC-008 gives them.

A tag that is not listed is dropped: maker notes, thumbnails, and whatever describes the source's pixels,
such as its subject area, focal-plane resolution and in-camera processing.
"""

from typing import NamedTuple

from filmic_cli.formats.ifd import EXIF_IFD, GPS_IFD, Directory, Kind, Tiff
from filmic_cli.formats.metadata.fields import Field, Tree, numbers, text

DESCRIPTION, MAKE, MODEL, ARTIST, COPYRIGHT = 0x010E, 0x010F, 0x0110, 0x013B, 0x8298
EXPOSURE_TIME, F_NUMBER, ISO, EXPOSURE_BIAS, FOCAL_LENGTH = 0x829A, 0x829D, 0x8827, 0x9204, 0x920A
MODIFIED, TAKEN, DIGITISED = 0x0132, 0x9003, 0x9004
OWNER, BODY_SERIAL, LENS_SPECIFICATION, LENS_MAKE, LENS_MODEL = 0xA430, 0xA431, 0xA432, 0xA433, 0xA434
USER_COMMENT, GPS_VERSION, GPS_METHOD, GPS_AREA = 0x9286, 0, 27, 28
GPS_LATITUDE, GPS_LONGITUDE, GPS_ALTITUDE = 2, 4, 6  # the tag before each says to which side
TAKEN_ZONE, TAKEN_FRACTION = 0x9011, 0x9291
ORIENTATION, X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = 0x0112, 0x011A, 0x011B, 0x0128
RATING, WINDOWS_TITLE, WINDOWS_AUTHOR, WINDOWS_KEYWORDS = 0x4746, 0x9C9B, 0x9C9D, 0x9C9E

_CHROMA_POSITION, _COMPONENTS, _WIDTH, _HEIGHT = 0x0213, 0x9101, 0xA002, 0xA003


class Shape(NamedTuple):
    kind: Kind
    length: int | None = None
    """The number of values, where it is fixed."""


_TEXT, _BYTES, _BLOB = Shape(Kind.ASCII), Shape(Kind.BYTE), Shape(Kind.UNDEFINED)
_SHORT, _LONG = Shape(Kind.SHORT, 1), Shape(Kind.LONG, 1)
_RATIO, _SIGNED = Shape(Kind.RATIONAL, 1), Shape(Kind.SRATIONAL, 1)

IMAGE_TAGS = {
    **dict.fromkeys((DESCRIPTION, MAKE, MODEL, MODIFIED, ARTIST, COPYRIGHT), _TEXT),
    **dict.fromkeys(range(0x9C9B, 0x9CA0), _BYTES),  # Windows' title, comment, author, keywords and subject
    RATING: _SHORT,
}
PHOTO_TAGS = {
    **dict.fromkeys((EXPOSURE_TIME, F_NUMBER, FOCAL_LENGTH), _RATIO),
    **dict.fromkeys((TAKEN, DIGITISED, OWNER, BODY_SERIAL, LENS_MAKE, LENS_MODEL), _TEXT),
    **dict.fromkeys(range(0x9010, 0x9013), _TEXT),  # the three dates' offsets from UTC
    **dict.fromkeys(range(0x9290, 0x9293), _TEXT),  # and their fractions of a second
    **dict.fromkeys(range(0x8831, 0x8836), _LONG),  # sensitivities, which unlike ISO can pass 65,535
    ISO: Shape(Kind.SHORT),
    EXPOSURE_BIAS: _SIGNED,
    USER_COMMENT: _BLOB,
    LENS_SPECIFICATION: Shape(Kind.RATIONAL, 4),
    0x8822: _SHORT,  # exposure program
    0x8830: _SHORT,  # sensitivity type
    0x9201: _SIGNED,  # shutter speed value
    0x9202: _RATIO,  # aperture value
    0x9203: _SIGNED,  # brightness value
    0x9205: _RATIO,  # maximum aperture value
    0x9206: _RATIO,  # subject distance
    0x9207: _SHORT,  # metering mode
    0x9208: _SHORT,  # light source
    0x9209: _SHORT,  # flash
    0x9400: _SIGNED,  # temperature
    0x9401: _RATIO,  # humidity
    0x9402: _RATIO,  # pressure
    0x9403: _SIGNED,  # water depth
    0x9405: _SIGNED,  # camera elevation angle
    0xA215: _RATIO,  # exposure index
    0xA402: _SHORT,  # exposure mode
    0xA403: _SHORT,  # white balance
    0xA404: _RATIO,  # digital zoom ratio
    0xA405: _SHORT,  # focal length in 35 mm film
    0xA406: _SHORT,  # scene capture type
    0xA40C: _SHORT,  # subject distance range
    0xA420: _TEXT,  # unique image identifier
    0xA435: _TEXT,  # lens serial number
}
GPS_TAGS = {
    GPS_VERSION: Shape(Kind.BYTE, 4),
    **dict.fromkeys((1, 3, 8, 9, 10, 12, 14, 16, 18, 19, 21, 23, 25, 29), _TEXT),  # units, datum, date
    **dict.fromkeys((2, 4, 7, 20, 22), Shape(Kind.RATIONAL, 3)),  # latitudes, longitudes and the time
    **dict.fromkeys((6, 11, 13, 15, 17, 24, 26, 31), _RATIO),  # altitude, speed, bearings, errors
    **dict.fromkeys((GPS_METHOD, GPS_AREA), _BLOB),
    5: Shape(Kind.BYTE, 1),  # above or below sea level
    30: _SHORT,  # differential correction
}


def image_basics() -> Tree:
    """What every output says of itself: upright, and 72 pixels per inch, which in EXIF means unknown."""
    return {
        ORIENTATION: numbers(Kind.SHORT, 1),
        X_RESOLUTION: numbers(Kind.RATIONAL, 72, 1),
        Y_RESOLUTION: numbers(Kind.RATIONAL, 72, 1),
        RESOLUTION_UNIT: numbers(Kind.SHORT, 2),
        0x0131: text("filmic"),
    }


def required(width: int, height: int, srgb: bool) -> tuple[Tree, Tree]:
    """The tags that a JPEG's first directory and its EXIF directory must have."""
    return image_basics() | {_CHROMA_POSITION: numbers(Kind.SHORT, 1)}, {
        0x9000: Field(Kind.UNDEFINED, b"0232"),  # EXIF version
        0xA000: Field(Kind.UNDEFINED, b"0100"),  # Flashpix version
        0xA001: numbers(Kind.SHORT, 1 if srgb else 0xFFFF),  # colour space
        _COMPONENTS: Field(Kind.UNDEFINED, bytes([1, 2, 3, 0])),
        _WIDTH: numbers(Kind.LONG, width),
        _HEIGHT: numbers(Kind.LONG, height),
    }


def for_tiff(exif: bytes | None) -> Tree:
    """An EXIF block's tags as a TIFF file holds them: without those that only compressed images may have."""
    return image_basics() | (_tree(Tiff(exif).first()) if exif else {})


def _tree(directory: Directory, nested: bool = False) -> Tree:
    tree: Tree = {}
    for tag in directory.entries.keys() - {_CHROMA_POSITION, _COMPONENTS, _WIDTH, _HEIGHT}:
        if not nested and tag in (EXIF_IFD, GPS_IFD) and (child := directory.child(tag)):
            tree[tag] = _tree(child, nested=True)
        else:
            tree[tag] = numbers(directory.entries[tag].kind, *directory.stored(tag))
    return tree
