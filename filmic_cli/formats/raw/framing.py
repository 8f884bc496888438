"""Where the picture lies on the sensor, and which way up."""

import rawpy

from filmic_cli.base.sensor import Area
from filmic_cli.formats.raw.dng import Instructions

_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # by LibRaw's `flip`
_LEAST_NOTED_SHARE = 0.55  # of each side. Makers' notes can be wrong, and LibRaw trusts no tighter crop.


def crop(sizes: rawpy.ImageSizes, dng: Instructions, is_diagonal: bool) -> Area:
    """The part of LibRaw's frame that the camera's own JPEG shows."""
    # LibRaw trims a crop to begin on a whole block of the mosaic, so a DNG's own figures come first.
    noted = sizes.crop_top_margin, sizes.crop_left_margin, sizes.crop_height, sizes.crop_width
    top, left, height, width = dng.crop or noted
    rows = range(sizes.height)[max(top - sizes.top_margin, 0) :][:height]
    columns = range(sizes.width)[max(left - sizes.left_margin, 0) :][:width]
    share = min(len(rows) / sizes.height, len(columns) / sizes.width)
    if share <= (0 if dng.crop else _LEAST_NOTED_SHARE) or is_diagonal:
        return Area(range(sizes.height), range(sizes.width))
    return Area(rows, columns)


def orientation(sizes: rawpy.ImageSizes) -> int:
    return _ORIENTATIONS[int(sizes.flip) & 7]
