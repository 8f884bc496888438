"""EXIF, XMP, IPTC and the recipe: found in files without decoding pixels, and prepared for the writers.

No library is used, because Exiv2 is under the GPL, ExifTool is a second program, and Pillow opens few raw files.
"""

from filmic_cli.formats.metadata.embedded import Condition, condition, is_whole, read_recipe, read_xmp
from filmic_cli.formats.metadata.overview import Summary, summary
from filmic_cli.formats.metadata.sidecars import sidecar_digest

__all__ = [
    "Condition",
    "Summary",
    "condition",
    "is_whole",
    "read_recipe",
    "read_xmp",
    "sidecar_digest",
    "summary",
]
