"""Choose a reader by a file's content."""

from filmic_cli.base.picture import Picture, upright
from filmic_cli.formats.source import ReadOptions, Source

_RAW_EXTENSIONS = frozenset(
    f".{name}"
    for name in """3fr ari arq arw bay bmq cap cine cr2 cr3 crw cs1 dc2 dcr dcs dng drf erf fff gpr ia iiq k25 kc2
    kdc mdc mef mos mrw nef nrw orf ori pef ptx pxn qtk raf raw rdc rw2 rwl rwz sr2 srf srw sti x3f""".split()
)
SCANNED_EXTENSIONS = _RAW_EXTENSIONS | {".tif", ".tiff", ".exr", ".hdr", ".rgbe", ".xyze", ".pfm"}
"""What a folder scan picks up: lower case, with the dot."""


def read(source: Source, options: ReadOptions = ReadOptions()) -> Picture:  # noqa: B008
    import numpy as np

    from filmic_cli.color.spaces import SPACES
    from filmic_cli.color.transfer import LINEAR

    head = source.data[:4]
    if not head:
        raise source.error("the file is empty")
    try:
        if head[:2] == b"\xff\xd8":
            import imagecodecs

            pixels = imagecodecs.jpeg8_decode(source.data)
        elif head == b"\x89PNG":
            import imagecodecs

            pixels = imagecodecs.png_decode(source.data)
        elif head == b"v/1\x01":
            import OpenEXR

            channels = OpenEXR.File(source.stream(), separate_channels=True).channels()
            pixels = np.dstack([channels[name].pixels for name in "RGB"])
        elif head[:2] in (b"II", b"MM") and source.name.lower()[-4:] not in _RAW_EXTENSIONS:
            import tifffile

            with tifffile.TiffFile(source.stream()) as tiff:
                pixels = upright(tiff.pages.first.asarray(), tiff.pages.first.tags.valueof(274, 1))
        else:
            pixels = None
    except Exception as error:
        raise source.error(f"damaged: {error}") from error
    if pixels is None:
        from filmic_cli.formats import raw

        return raw.read(source, options)
    pixels = np.atleast_3d(pixels)
    space = SPACES[options.space or ("linear-srgb" if pixels.dtype.kind == "f" else "srgb")]
    encoded = space.transfer != LINEAR
    grey = pixels.shape[2] < 3
    return Picture(
        np.broadcast_to(pixels[..., :1], (*pixels.shape[:2], 3)) if grey else pixels[..., :3],
        space.to_xyz,
        space.transfer.decode if encoded else None,
        alpha=pixels[..., -1] if pixels.shape[2] in (2, 4) else None,
        display_referred=encoded,
    )
