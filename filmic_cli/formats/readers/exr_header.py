"""OpenEXR's binding refuses a whole file over one byte of header text that is not UTF-8."""

import re
from itertools import pairwise

from filmic_cli.formats.ifd import Buffer

_ATTRIBUTE = re.compile(rb"([^\0]{1,255})\0([^\0]{1,255})\0(....)", re.DOTALL)
_CHANNEL = re.compile(rb"([^\0]{1,255})\0.{16}", re.DOTALL)
_STRAY = re.compile(r"[\udc80-\udcff]")
_MULTIPART = 0x10


def with_clean_text(data: Buffer) -> bytes:
    """A copy with a tilde for each such byte, so that everything keeps its place."""
    clean, position = bytearray(data), 8
    while True:
        while attribute := _ATTRIBUTE.match(data, position):
            value = slice(attribute.end(), attribute.end() + int.from_bytes(attribute[3], "little"))
            texts = _texts(data, attribute[2], value)
            for text in (slice(*attribute.span(1)), *texts):
                clean[text] = _STRAY.sub("~", data[text].decode(errors="surrogateescape")).encode()
            # The pixels lie in the order of their channels' names.
            if attribute[2] == b"chlist" and any(clean[a] >= clean[b] for a, b in pairwise(texts)):
                raise ValueError("the channels' names are not UTF-8")
            position = value.stop
        position += 1
        if not data[5] & _MULTIPART or not any(data[position : position + 1]):
            return bytes(clean)


def _texts(data: Buffer, kind: bytes, value: slice) -> list[slice]:
    if kind == b"chlist":
        return [slice(*channel.span(1)) for channel in _CHANNEL.finditer(data, value.start, value.stop)]
    texts, start = [value] if kind == b"string" else [], value.start
    while kind == b"stringvector" and start < min(value.stop, len(data)):
        texts.append(slice(start + 4, start + 4 + int.from_bytes(data[start : start + 4], "little")))
        start = texts[-1].stop
    return texts
