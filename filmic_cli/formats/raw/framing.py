"""Where the picture lies on the sensor, and which way up."""

from dataclasses import dataclass
from typing import Self

import rawpy

from filmic_cli.base.arrays import Array
from filmic_cli.base.picture import upright
from filmic_cli.formats.raw.dng import Instructions

_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # by LibRaw's `flip`
_LEAST_NOTED_SHARE = 0.55  # of each side. Makers' notes can be wrong, and LibRaw trusts no tighter crop.


@dataclass(frozen=True)
class Framing:
    """The part of LibRaw's frame that the camera's own JPEG shows."""

    frame: tuple[int, int]
    """Height and width, in sites."""
    rows: range
    columns: range
    orientation: int

    @classmethod
    def of(cls, sizes: rawpy.ImageSizes, dng: Instructions, is_diagonal: bool) -> Self:
        # LibRaw trims a crop to begin on a whole block of the mosaic, so a DNG's own figures come first.
        noted = sizes.crop_top_margin, sizes.crop_left_margin, sizes.crop_height, sizes.crop_width
        top, left, height, width = dng.crop or noted
        rows = range(sizes.height)[max(top - sizes.top_margin, 0) :][:height]
        columns = range(sizes.width)[max(left - sizes.left_margin, 0) :][:width]
        share = min(len(rows) / sizes.height, len(columns) / sizes.width)
        if share <= (0 if dng.crop else _LEAST_NOTED_SHARE) or is_diagonal:
            rows, columns = range(sizes.height), range(sizes.width)
        return cls((sizes.height, sizes.width), rows, columns, _ORIENTATIONS[sizes.flip & 7])

    @property
    def long_edge(self) -> int:
        return max(len(self.rows), len(self.columns))

    def apply(self, samples: Array) -> Array:
        """An upright view of the developed frame, which may have been halved, or stretched to square pixels."""
        parts = []
        for part, now, before in zip((self.rows, self.columns), samples.shape[:2], self.frame, strict=True):
            start = part.start * now // before
            parts.append(slice(start, start + max(1, round(len(part) * now / before))))
        return upright(samples[tuple(parts)], self.orientation)
