"""TIFF's ways of storing colour other than plain grey, RGB and CMYK. Each converts a band of samples."""

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.picture import unit_floats
from filmic_cli.color.encoding import expand_lab, sixteen_bits
from filmic_cli.color.spaces import D50, D65, SPACES, adaptation, white_xyz
from filmic_cli.formats.ifd import Directory
from filmic_cli.formats.tiff_tags import Tag

LAB_SPACE = "linear-prophoto"
"""What Lab is converted to."""


def palette(tags: Directory, bits: int) -> Array:
    """The colour of each index."""
    table = np.array(tags.integers(Tag.COLOR_MAP), np.uint16).reshape(3, -1).T
    if not 0 < len(table) <= max(2**bits, 256):
        raise ValueError("the palette is missing or does not fit the depth")
    if table.max() < 256:  # old writers store 8-bit values as they are
        return table.astype(np.uint8)
    if not (table % 256).any() or not (table % 257).any():
        return (table >> 8).astype(np.uint8)
    return table


def inverted(grey: Array) -> Array:
    return ~grey if grey.dtype.kind == "u" else 1 - grey


def ycbcr_to_rgb(ycbcr: Array, tags: Directory, bits: int) -> Array:
    """Section 21 of TIFF 6.0, to 16 bits. The samples have not been widened."""
    red, green, blue = tags.numbers(Tag.LUMA_COEFFICIENTS) or (0.299, 0.587, 0.114)
    top, middle = 2**bits - 1, 2 ** (bits - 1)
    black, white = np.reshape(
        tags.numbers(Tag.REFERENCE_BLACK_WHITE) or (0, top, *(middle, top) * 2), (3, 2)
    ).T
    if not ((white > black).all() and green > 0 and np.isfinite(red + blue)):
        raise ValueError("the YCbCr coding is impossible")
    chroma_range = (middle - 1) / top
    luma, cb, cr = np.moveaxis((ycbcr - black) / (white - black) * (1, chroma_range, chroma_range), -1, 0)
    r, b = luma + cr * (2 - 2 * red), luma + cb * (2 - 2 * blue)
    rgb = np.stack([r, (luma - red * r - blue * b) / green, b], axis=-1)
    return sixteen_bits(rgb)


def lab_to_rgb(lab: Array, signed: bool) -> Array:
    """To `LAB_SPACE`, unclipped. CIELab has signed a* and b*; ICCLab adds 128 to them."""
    if lab.dtype.kind == "f":
        lightness, opponents = lab[..., 0].astype(np.float32), lab[..., 1:].astype(np.float32)
    else:
        step = 256 ** (lab.itemsize - 1)
        lightness = unit_floats(lab[..., 0]) * 100 if signed else lab[..., 0] * (100 / (255 * step))
        opponents = lab[..., 1:].astype(f"i{lab.itemsize}") / step if signed else lab[..., 1:] / step - 128
    y = (lightness + 16) / 116
    relative = expand_lab(np.stack([y + opponents[..., 0] / 500, y, y - opponents[..., 1] / 200], axis=-1))
    white = white_xyz(D50)
    matrix = SPACES[LAB_SPACE].from_xyz @ adaptation(white, white_xyz(D65)) * white
    rgb: Array = np.einsum("ij,...j->...i", matrix, relative).astype(np.float32)
    return rgb


def log_luminance(codes: Array) -> Array:
    """Greg Ward Larson's LogL: a sign, then 256 steps to the stop."""
    magnitude = codes & 0x7FFF
    luminance = np.where(magnitude > 0, np.exp2((magnitude + 0.5) / 256 - 64), 0)
    return np.where(codes < 0, -luminance, luminance).astype(np.float32)
