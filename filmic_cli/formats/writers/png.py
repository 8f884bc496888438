"""PNG, third edition. Bands are deflated separately and end on a byte, so they join into one stream."""

import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.color.encoding import to_cicp
from filmic_cli.color.icc_write import profile
from filmic_cli.color.transfer import PQ
from filmic_cli.formats.metadata import png, xmp
from filmic_cli.formats.output import Output
from filmic_cli.formats.source import Digest
from filmic_cli.formats.writers.bands import compressed_bands
from filmic_cli.formats.writers.light_level import brightest_nits
from filmic_cli.formats.writers.streaming import write_after_header

_RGB, _RGBA = 2, 6
_FILTER_UP = 2
_ZLIB_HEADER = b"\x78\x01"
_ADLER_MODULUS = 65521


def write(output: Output, stream: BinaryIO, threads: int) -> None:
    """The recipe goes before the pixels, where every reader looks and a file that is cut short still has it."""
    start, digest = _header(output), Digest()

    def header() -> bytes:
        if output.recipe is None:
            return start
        packet = xmp.recipe_packet(output.recipe, digest.hexdigest())
        return start + _chunk(b"iTXt", png.XMP_KEYWORD + bytes(5) + packet)

    def chunks() -> Iterator[bytes]:
        for chunk in _pixel_chunks(output.pixels, threads):
            digest.update(memoryview(chunk)[8:-4])  # its content
            yield chunk

    write_after_header(stream, header, chunks())
    stream.write(_chunk(b"IEND", b""))


def _pixel_chunks(pixels: Array, threads: int) -> Iterator[bytes]:
    checksum = zlib.adler32(b"")
    for chunk, adler, size in compressed_bands(partial(_band, pixels), pixels, threads):
        yield chunk
        checksum = _joined_adler(checksum, adler, size)
    yield _chunk(b"IDAT", struct.pack(">I", checksum))


def _chunk(name: bytes, content: bytes) -> bytes:
    check = zlib.crc32(content, zlib.crc32(name))
    return b"".join([struct.pack(">I4s", len(content), name), content, struct.pack(">I", check)])


def _header(output: Output) -> bytes:
    colour = _RGBA if output.has_alpha else _RGB
    chunks = [_chunk(b"IHDR", struct.pack(">IIBB3x", output.width, output.height, output.depth, colour))]
    if output.space.transfer is PQ:
        chunks.append(_chunk(b"cICP", bytes([*to_cicp(output.space), 0, 1])))  # RGB, full range
        chunks.append(_chunk(b"cLLI", struct.pack(">II", brightest_nits(output) * 10_000, 0)))
    else:
        name = output.space.name.encode()
        chunks.append(_chunk(b"iCCP", name + b"\0\0" + zlib.compress(profile(output.space))))
    if output.exif:
        chunks.append(_chunk(b"eXIf", output.exif))
    return png.SIGNATURE + b"".join(chunks)


def _band(pixels: Array, rows: slice) -> tuple[bytes, int, int]:
    """An IDAT chunk, and the Adler-32 and size of what it inflates to."""
    filtered = _filtered(pixels, rows).data
    # Photographs have few repeats to find: looking only for runs is faster than level 1, and smaller.
    deflate = zlib.compressobj(1, wbits=-15, memLevel=9, strategy=zlib.Z_RLE)
    lead = b"" if rows.start else _ZLIB_HEADER
    ending = zlib.Z_FINISH if rows.stop == len(pixels) else zlib.Z_SYNC_FLUSH
    chunk = _chunk(b"IDAT", b"".join([lead, deflate.compress(filtered), deflate.flush(ending)]))
    return chunk, zlib.adler32(filtered), filtered.nbytes


def _filtered(pixels: Array, rows: slice) -> Array:
    """Each row's big-endian bytes less those of the row above, after a byte that says so."""
    stored = np.ascontiguousarray(pixels[max(rows.start - 1, 0) : rows.stop], pixels.dtype.newbyteorder(">"))
    lines = stored.reshape(len(stored), -1).view(np.uint8)
    filtered = np.empty((rows.stop - rows.start, 1 + lines.shape[1]), np.uint8)
    filtered[:, 0] = _FILTER_UP
    filtered[0, 1:] = lines[0]  # stands only in the top band, which has nothing above it
    np.subtract(lines[1:], lines[:-1], out=filtered[0 if rows.start else 1 :, 1:])
    return filtered


def _joined_adler(first: int, second: int, second_size: int) -> int:
    """The Adler-32 of two pieces in a row, from that of each (RFC 1950)."""
    carried = (first & 0xFFFF) - 1
    low = (second & 0xFFFF) + carried
    high = (first >> 16) + (second >> 16) + carried * second_size
    return (high % _ADLER_MODULUS) << 16 | low % _ADLER_MODULUS
