"""EXIF, XMP and the recipe: found in files without decoding pixels, and prepared for the writers."""

from filmic_cli.formats.metadata.embedded import Condition, condition, is_whole, read_recipe, read_xmp
from filmic_cli.formats.metadata.exif import read_exif

__all__ = ["Condition", "condition", "is_whole", "read_exif", "read_recipe", "read_xmp"]
