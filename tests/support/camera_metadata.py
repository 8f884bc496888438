"""The metadata of each camera container, without pixels. Pillow writes the EXIF structures."""

import io
import struct

from PIL import Image
from PIL.ExifTags import GPS, IFD, Base
from PIL.TiffImagePlugin import IFDRational as Ratio

IMAGE = {
    Base.Make: "Acme",
    Base.Model: "One",
    Base.Orientation: 6,
    Base.Artist: "Zoë 山田".encode(),
    Base.Copyright: "© Zoë".encode(),
    Base.ImageDescription: "<b>&",
}
PHOTO = {
    Base.ExposureTime: Ratio(1, 250),
    Base.FNumber: Ratio(28, 10),
    Base.ISOSpeedRatings: 400,
    Base.DateTimeOriginal: "2024:05:06 07:08:09",
    Base.OffsetTimeOriginal: "+09:00",
    Base.SubsecTimeOriginal: "25",
    Base.ExposureBiasValue: Ratio(-2, 3),
    Base.FocalLength: Ratio(35),
    Base.LensModel: "35mm F2",
    Base.MakerNote: b"private to the maker",
    Base.ExifImageWidth: 6000,
}
POSITION = {
    GPS.GPSLatitudeRef: "S",
    GPS.GPSLatitude: (Ratio(33), Ratio(51), Ratio(36)),
    GPS.GPSLongitudeRef: "E",
    GPS.GPSLongitude: (Ratio(151), Ratio(12), Ratio(0)),
}


def structure(tags, order="<"):
    exif = Image.Exif()
    exif.endian = order
    exif.update(tags)
    return exif.tobytes().removeprefix(b"Exif\0\0")


def block(order="<", image=IMAGE, photo=PHOTO, position=POSITION):
    return structure({**image, IFD.Exif: photo, IFD.GPSInfo: position}, order)


def picture(format, **options):
    stream = io.BytesIO()
    Image.new("RGB", (8, 8)).save(stream, format, **{"exif": b"Exif\0\0" + block(">"), **options})
    return stream.getvalue()


def rw2(**options):
    """As in real files, only the preview has the whole story."""
    return b"IIU\0" + structure({Base.Make: "Acme", 0x17: 400, 0x2E: picture("JPEG", **options)})[4:]


def cr3(xmp=None):
    def box(name, content):
        return struct.pack(">I4s", 8 + len(content), name) + content

    parts = {b"CMT1": IMAGE, b"CMT2": PHOTO, b"CMT3": {Base.Artist: "a maker's tag"}, b"CMT4": POSITION}
    directories = b"".join(box(name, structure(tags)) for name, tags in parts.items())
    version = box(b"CNCV", b"CanonCR3_001/00.09.00/00.00.00")
    canon = box(b"uuid", bytes.fromhex("85c0b687820f11e08111f4ce462b6a48") + version + directories)
    packet = box(b"uuid", bytes.fromhex("be7acfcb97a942e89c71999491e3afac") + xmp) if xmp else b""
    return box(b"ftyp", b"crx \0\0\0\1crx isom") + box(b"moov", canon) + packet + box(b"mdat", bytes(16))


def raf(**options):
    preview = picture("JPEG", **options)
    header = struct.pack(
        ">28s32s4s20xII", b"FUJIFILMCCD-RAW 0201FF000000", b"One", b"0100", 148, len(preview)
    )
    return header.ljust(148, b"\0") + preview


def mrw():
    blocks = {b"\0PRD": bytes(24), b"\0TTW": block(">")}
    body = b"".join(struct.pack(">4sI", name, len(content)) + content for name, content in blocks.items())
    return struct.pack(">4sI", b"\0MRM", len(body)) + body


def x3f(kind=b"IMA2", section=None):
    section = section or struct.pack("<4s6I", b"SECi", 0x20000, 2, 18, 8, 8, 0) + picture("JPEG")
    header = struct.pack("<4sI", b"FOVb", 0x20002).ljust(256, b"\0")
    listing = struct.pack("<4s4I4s", b"SECd", 0x20000, 1, len(header), len(section), kind)
    return header + section + listing + struct.pack("<I", len(header + section))


def x3f_with_properties():
    strings, offsets = "", []
    for word in (
        *("CAMMANUF", "Acme", "CAMMODEL", "One", "SHUTTER", "0.004", "APERTURE", "2.8"),
        *("ISO", "400", "FLENGTH", "35", "TIME", "1714979289"),
    ):
        offsets.append(len(strings))
        strings += word + "\0"
    head = struct.pack(f"<4s{5 + len(offsets)}I", b"SECp", 0x20000, 7, 0, 0, len(strings), *offsets)
    return x3f(b"PROP", head + strings.encode("utf-16-le"))


def crw():
    def heap(records):
        body, table = b"", struct.pack("<H", len(records))
        for tag, content in records.items():
            table += struct.pack("<HII", tag, len(content), len(body))
            body += content
        return body + table + struct.pack("<I", len(body))

    shot = struct.pack(
        "<23h", 46, 0, 224, *[0] * 18, 95, 255
    )  # ISO 400, f/2.8 and 1/250 s in 32nds of a stop
    settings = struct.pack("<26H", 52, *[0] * 22, 70 * 32, 24 * 32, 32)
    properties = {
        0x180E: struct.pack("<III", 1714979289, 0, 0),
        0x2807: heap({0x080A: b"Acme\0One\0"}),
        0x300B: heap({0x1029: struct.pack("<4H", 2, 35 * 32, 0, 0), 0x102A: shot, 0x102D: settings}),
    }
    return struct.pack("<2sI8s12x", b"II", 26, b"HEAPCCDR") + heap(
        {0x2005: bytes(8), 0x300A: heap(properties)}
    )


WITH_EXIF = {
    "little-endian tiff": block,
    "big-endian tiff": lambda: block(">"),
    "orf": lambda: b"IIRO" + block()[4:],
    "rw2": rw2,
    "cr3": cr3,
    "raf": raf,
    "mrw": mrw,
    "x3f": x3f,
    "jpeg": lambda: picture("JPEG"),
    "png": lambda: picture("PNG"),
    "webp": lambda: picture("WEBP"),
}
WITHOUT_EXIF = {"crw": crw, "x3f with properties": x3f_with_properties}
