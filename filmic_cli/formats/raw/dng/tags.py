"""Which of a DNG's directories hold the picture, and where each tag is looked for."""

from contextlib import suppress
from typing import Self

import numpy as np

from filmic_cli.base.arrays import Float64
from filmic_cli.base.record import record
from filmic_cli.formats.ifd import Directory, IfdError
from filmic_cli.formats.raw.container import Container
from filmic_cli.formats.tiff_tags import Photometric, Tag

_ENHANCED = 16  # as a NewSubfileType


@record
class Tags:
    first: Directory
    raw: Directory
    """The sensor's own data."""
    image: Directory
    """The data to develop: an editor's enhanced version if there is one, or else `raw`."""

    @classmethod
    def of(cls, container: Container) -> Self | None:
        """None unless there is sensor data on a square grid, with one value at each site of a mosaic."""
        first, raw = container.first, container.image
        if first is None or raw is None:
            return None
        for image in directories_of_type(first, _ENHANCED):
            if image.integer(Tag.PHOTOMETRIC) == Photometric.LINEAR_RAW:
                return cls(first, raw, image)
        self = cls(first, raw, raw)
        is_odd = self.is_mosaic and max(raw.integer(Tag.CFA_LAYOUT), raw.integer(Tag.SAMPLES)) > 1
        return None if is_odd else self

    @property
    def is_mosaic(self) -> bool:
        return self.image.integer(Tag.PHOTOMETRIC) == Photometric.CFA

    def holding(self, tag: int) -> Directory:
        """For the tags of the whole file, which writers put in any of these."""
        return next((each for each in (self.image, self.raw) if tag in each), self.first)

    def own(self, tag: int) -> Directory:
        """For the tags that describe one image. Simple writers put even these in the first directory."""
        is_astray = tag not in self.image and self.image is self.raw
        return (
            self.first
            if is_astray and self.first.integer(Tag.PHOTOMETRIC) != Photometric.LINEAR_RAW
            else self.image
        )

    def numbers(self, tag: int) -> Float64:
        return np.array(self.holding(tag).numbers(tag), np.float64)

    def text(self, tag: int) -> str:
        return self.holding(tag).text(tag)


def directories_of_type(first: Directory, kind: int) -> list[Directory]:
    """By their NewSubfileType."""
    found = []
    for directory in first.tiff.walk():
        with suppress(IfdError):
            if directory.integer(Tag.NEW_SUBFILE_TYPE) == kind:
                found.append(directory)
    return found
