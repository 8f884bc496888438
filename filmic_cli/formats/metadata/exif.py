"""The EXIF block for an output, made from what its source says."""

from contextlib import suppress

from filmic_cli.formats.ifd import EXIF_IFD, GPS_IFD, Kind
from filmic_cli.formats.metadata import fields, jpeg, raws, tags, tiff, xmp
from filmic_cli.formats.metadata.damage import DAMAGE
from filmic_cli.formats.metadata.embedded import container_of, read_xmp
from filmic_cli.formats.metadata.facts import Facts
from filmic_cli.formats.signatures import sniff
from filmic_cli.formats.source import Source

_MOST_BYTES = jpeg.SEGMENT_BYTES - len(jpeg.EXIF)
_OFTEN_IN_MAKER_NOTES = {tags.ISO, tags.EXPOSURE_TIME, tags.LENS_MODEL}
_DUBLIN_CORE = "http://purl.org/dc/elements/1.1/"


def read_exif(
    source: Source, *, gps: bool, width: int, height: int, srgb: bool
) -> tuple[bytes | None, list[str]]:
    """The block for an upright output of that size, or None if the source says nothing; and warnings."""
    facts = _gather(source)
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


def _gather(source: Source) -> Facts:
    facts, data = Facts(), source.data
    container = container_of(data)
    raw = container is None and sniff(data) not in ("exr", "radiance", "pfm")
    with facts.tolerating_damage():
        if container is None:
            raws.add_container(facts, data)
        elif block := container.find_exif(data):
            facts.add_block(block)
            raws.add_private_tags(facts, block.first())
            raw = container is tiff and raws.looks_raw(block.first())
    _add_credits(facts, source)
    if raw and not facts.camera.keys() >= _OFTEN_IN_MAKER_NOTES:
        from filmic_cli.formats.metadata import libraw

        with facts.tolerating_damage():
            libraw.add_headers(facts, source)
    return facts


def _add_credits(facts: Facts, source: Source) -> None:
    """Some editors write the author, the rights and the caption to XMP alone."""
    with suppress(*DAMAGE):
        found = xmp.properties(read_xmp(source) or b"", _DUBLIN_CORE)
        facts.add_text(tags.ARTIST, "; ".join(found.get("creator", [])))
        facts.add_text(tags.COPYRIGHT, found.get("rights", [""])[0])
        facts.add_text(tags.DESCRIPTION, found.get("description", [""])[0])


def _block(facts: Facts, width: int, height: int, srgb: bool) -> bytes:
    image, photo = tags.required(width, height, srgb)
    for tag, field in facts.camera.items():
        (image if tag in tags.IMAGE_TAGS else photo)[tag] = field
    image[EXIF_IFD] = photo
    if facts.position:
        image[GPS_IFD] = {tags.GPS_VERSION: fields.numbers(Kind.BYTE, 2, 3, 0, 0), **facts.position}
    return fields.block(image)
