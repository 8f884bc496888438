"""Lossy WebP with lossless alpha, in the extended container that has room for metadata (RFC 9649)."""

import struct
from typing import BinaryIO

import imagecodecs

from filmic_cli.base.errors import FileError
from filmic_cli.color.icc_write import profile
from filmic_cli.formats.metadata import webp, xmp
from filmic_cli.formats.output import Output
from filmic_cli.formats.source import digest_of

_METHOD = 2  # twice as fast as libwebp's default, for files of about the same size
_FLAGS = {b"ICCP": 0x20, b"ALPH": 0x10, b"EXIF": 0x08, b"XMP ": 0x04}


def write(output: Output, stream: BinaryIO, threads: int) -> None:
    try:
        plain = imagecodecs.webp_encode(
            output.pixels, output.quality, lossless=False, method=_METHOD, numthreads=threads
        )
    except imagecodecs.WebpError as error:
        raise FileError("webp cannot hold this picture; lower --size or --quality") from error
    chunks = {b"ICCP": profile(output.space)}
    chunks |= {name: plain[content] for name, content in webp.chunks(plain) if name != b"VP8X"}
    if output.exif:
        chunks[b"EXIF"] = output.exif
    if output.recipe:
        digest = digest_of(plain[part] for part in webp.picture_data(plain))
        chunks[b"XMP "] = xmp.recipe_packet(output.recipe, digest)
    features = struct.pack("<I", sum(_FLAGS.get(name, 0) for name in chunks))
    canvas = b"".join((side - 1).to_bytes(3, "little") for side in (output.width, output.height))
    body = [_chunk(b"VP8X", features + canvas), *(_chunk(*chunk) for chunk in chunks.items())]
    stream.write(struct.pack("<4sI4s", b"RIFF", 4 + sum(map(len, body)), b"WEBP"))
    for chunk in body:
        stream.write(chunk)


def _chunk(name: bytes, content: bytes) -> bytes:
    return b"".join([struct.pack("<4sI", name, len(content)), content, bytes(len(content) % 2)])
