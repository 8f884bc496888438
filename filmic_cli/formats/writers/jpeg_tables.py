"""The tables of ITU-T T.81, annex K, which nearly every JPEG uses. Each pair is for brightness and for colour."""

import numpy as np

from filmic_cli.base.arrays import Array

_STEPS = (  # in zigzag order
    bytes.fromhex(
        "100b0c0e0c0a100e0d0e1211101318281a181616183123251d283a333d3c3933"
        "383740485c4e404457453738506d51575f626768673e4d71797064785c656763"
    ),
    bytes.fromhex("1112121815182f1a1a2f63423842").ljust(64, b"\x63"),
)
_SYMBOLS = sorted({0x00, 0xF0, *(16 * run + size for run in range(16) for size in range(1, 11))})


def _completed(counts: str, commonest: str) -> bytes:
    first = bytes.fromhex(commonest)
    return bytes.fromhex(counts) + first + bytes(symbol for symbol in _SYMBOLS if symbol not in first)


# As a file holds them: how many codes there are of each length from 1 to 16, and then their symbols.
DC = tuple(
    bytes.fromhex(counts).ljust(16, b"\0") + bytes(range(12))
    for counts in ("000105010101010101", "0003010101010101010101")
)
AC = (
    _completed(
        "0002010303020403050504040000017d",
        "01020300041105122131410613516107227114328191a1082342b1c11552d1f02433627282",
    ),
    _completed(
        "00020102040403040705040400010277",
        "000102031104052131061241510761711322328108144291a1b1c109233352f0156272d10a162434e125f1",
    ),
)


def steps(quality: int) -> Array:
    """Scaled as libjpeg does for a quality of 50 or more."""
    scaled = (np.array([list(table) for table in _STEPS]) * (200 - 2 * quality) + 50) // 100
    return np.asarray(scaled.clip(1, 255), np.uint8)


def codes(table: bytes) -> Array:
    """For each symbol, its Huffman code above that code's length in the lowest 5 bits (annex C)."""
    entries, first = [], 0
    for length, count in enumerate(table[:16], 1):
        entries += [code << 5 | length for code in range(first, first + count)]
        first = (first + count) << 1
    by_symbol = np.zeros(256, np.uint32)
    by_symbol[list(table[16:])] = entries
    return by_symbol
