"""Camera raw files. LibRaw decodes them; `develop` makes scene-linear camera RGB of the sensor's values."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from filmic_cli.base.picture import Picture
    from filmic_cli.formats.source import ReadOptions, Source


def read(source: Source, options: ReadOptions) -> Picture:
    """White-balanced camera RGB with all its headroom, on a scale that does not depend on the pixels."""
    from filmic_cli.formats.raw.develop import develop  # late, so that `choices` loads without NumPy

    return develop(source, options)
