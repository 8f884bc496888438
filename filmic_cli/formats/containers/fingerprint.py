"""Know a photograph by its picture data, whatever is done to its name, its stars or its date."""

import struct
from contextlib import suppress

from filmic_cli.base.memory import release_bytes
from filmic_cli.formats.containers import tiff
from filmic_cli.formats.containers.boxes import find_box
from filmic_cli.formats.containers.embedded import container_of
from filmic_cli.formats.damage import DAMAGE, require
from filmic_cli.formats.ifd import Buffer, Tiff
from filmic_cli.formats.signatures import sniff
from filmic_cli.formats.source import Digest

_SAMPLES, _SAMPLE_BYTES = 64, 4096
_PANASONIC_START = 0x118


def fingerprint(data: Buffer) -> str:
    """Of the length of the picture data, and of samples spread over it. Outputs and sidecars record this,
    so it must never change. A format that is not known here is taken whole, with its metadata."""
    parts = [slice(0, len(data))]
    with suppress(*DAMAGE):
        found = _picture_data(data)
        require(bool(found) and all(part.start <= part.stop <= len(data) for part in found))
        parts = found
    total = _length(parts)
    digest, step = Digest(str(total).encode()), max(total // _SAMPLES, _SAMPLE_BYTES)
    ahead = 0  # from the start of a part to the next sample
    for part in parts:
        for start in range(part.start + ahead, part.stop, step):
            digest.update(data[start : min(start + _SAMPLE_BYTES, part.stop)])
            release_bytes(data, start, start + _SAMPLE_BYTES)
        ahead = (ahead - (part.stop - part.start)) % step if step > _SAMPLE_BYTES else 0
    return digest.hexdigest()


def _picture_data(data: Buffer) -> list[slice]:
    kind = sniff(data)
    if kind == "rw2" and (start := Tiff(data).first().integer(_PANASONIC_START)):
        return [slice(start, len(data))]
    if kind in ("tiff", "orf", "rw2"):  # editors rewrite previews, which are smaller than the picture
        images = [[slice(at, at + size) for at, size in tiff.pieces(each)] for each in Tiff(data).walk()]
        return max(images, key=_length, default=[])
    if kind == "raf":
        start, size = struct.unpack_from(">100xII", data)
        return [slice(start, start + size)]
    if kind == "crw":
        from filmic_cli.formats.containers import ciff

        return ciff.picture_data(data)
    if kind == "cr3":
        return [find_box(data, b"mdat")]
    container = container_of(data)
    return container.picture_data(data) if container else []


def _length(parts: list[slice]) -> int:
    return sum(part.stop - part.start for part in parts)
