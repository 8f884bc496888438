"""The EXIF block for an output, made from what its source says."""

from filmic_cli.formats.ifd import EXIF_IFD, GPS_IFD, Kind
from filmic_cli.formats.metadata import fields, jpeg, tags
from filmic_cli.formats.metadata.descriptive import CAPTION, CREATOR, RIGHTS
from filmic_cli.formats.metadata.facts import Facts
from filmic_cli.formats.metadata.gathering import gather
from filmic_cli.formats.metadata.rdf import first_text
from filmic_cli.formats.source import Source

_MOST_BYTES = jpeg.SEGMENT_BYTES - len(jpeg.EXIF)
_OFTEN_IN_MAKER_NOTES = {tags.ISO, tags.EXPOSURE_TIME, tags.LENS_MODEL}


def read_exif(
    source: Source, *, gps: bool, width: int, height: int, srgb: bool
) -> tuple[bytes | None, list[str]]:
    """The block for an upright output of that size, or None if the source says nothing; and warnings."""
    facts = gather(source, _OFTEN_IN_MAKER_NOTES)
    _add_credits(facts)
    warnings = ["some of its metadata is damaged and was left out"] if facts.damaged else []
    if not gps or facts.position.keys() <= {tags.GPS_VERSION}:
        facts.position.clear()
    if not facts.camera and not facts.position:
        return None, warnings
    while len(block := _block(facts, width, height, srgb)) > _MOST_BYTES:
        sizes = {tag: len(field.data) for tag, field in (facts.camera | facts.position).items()}
        longest = max(sorted(sizes), key=sizes.__getitem__)
        del (facts.camera if longest in facts.camera else facts.position)[longest]
        warnings.append(f"EXIF tag 0x{longest:04X} is too long ({sizes[longest]:,} bytes) and was left out")
    return block, warnings


def _add_credits(facts: Facts) -> None:
    """Some editors write the author, the rights and the caption to XMP alone."""
    said = facts.description
    facts.add_text(tags.ARTIST, "; ".join(said[CREATOR].texts) if CREATOR in said else "")
    facts.add_text(tags.COPYRIGHT, first_text(said, RIGHTS))
    facts.add_text(tags.DESCRIPTION, first_text(said, CAPTION))


def _block(facts: Facts, width: int, height: int, srgb: bool) -> bytes:
    image, photo = tags.required(width, height, srgb)
    for tag, field in facts.camera.items():
        (image if tag in tags.IMAGE_TAGS else photo)[tag] = field
    image[EXIF_IFD] = photo
    if facts.position:
        image[GPS_IFD] = {tags.GPS_VERSION: fields.numbers(Kind.BYTE, 2, 3, 0, 0), **facts.position}
    return fields.block(image)
