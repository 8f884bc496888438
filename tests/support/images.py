"""Generated image files and ICC profiles, and ways to read them back."""

import io
import struct
import zlib

import imagecodecs
import numpy as np
import OpenEXR
import tifffile
from PIL import Image

from filmic_cli import load_preset, pipeline
from filmic_cli.base.picture import Picture
from filmic_cli.color.spaces import SPACES
from filmic_cli.formats.reading import read
from filmic_cli.formats.source import ReadOptions, Source

# Chromaticities as the standards give them: red, green, blue, white.
P3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.3127, 0.3290)
# The colorants of HP's sRGB profile, which is in most of the world's files.
SRGB_COLORANTS = [[0.43607, 0.22249, 0.01392], [0.38515, 0.71687, 0.09708], [0.14307, 0.06061, 0.71410]]
ICC_WHITE = (0.9642, 1.0, 0.8249)


def pattern(height=40, width=56):
    """Smooth RGB from 0 to 1 that no turn, mirroring or swap of channels leaves the same."""
    y, x = np.meshgrid(np.linspace(0, 1, height), np.linspace(0, 1, width), indexing="ij")
    return np.stack([x, y**2, 0.2 + 0.6 * x * (1 - y)], axis=-1)


def stored(unit, dtype):
    """Values from 0 to 1 in a sample type."""
    dtype = np.dtype(dtype)
    return (unit if dtype.kind == "f" else np.rint(unit * np.iinfo(dtype).max)).astype(dtype)


def read_bytes(data, name="image", **options):
    source = Source(name, bytes(data))
    stored = read(source, ReadOptions(**options))
    return (
        stored
        if isinstance(stored, Picture)
        else pipeline.develop(source, stored, load_preset("classic")).held()
    )


def values(picture):
    """The samples from 0 to 1, still encoded."""
    samples = picture.samples
    return samples / (np.iinfo(samples.dtype).max if samples.dtype.kind == "u" else 1)


def linear_srgb(picture):
    return picture.linear() @ (SPACES["srgb"].from_xyz @ picture.to_xyz).T


def tiff_bytes(pixels, **how):
    file = io.BytesIO()
    how.setdefault("photometric", "rgb" if pixels.ndim == 3 and pixels.shape[-1] > 2 else "minisblack")
    tifffile.imwrite(file, pixels, metadata=None, **how)
    return file.getvalue()


def retagged(data, page=0, **tags):
    """A TIFF file with other values in some of its tags."""
    file = io.BytesIO(data)
    with tifffile.TiffFile(file) as tiff:
        for name, value in tags.items():
            tiff.pages[page].tags[name].overwrite(value)
    return file.getvalue()


def pillow_bytes(pixels, kind, **how):
    file = io.BytesIO()
    (pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)).save(file, kind, **how)
    return file.getvalue()


def png_bytes(pixels, **chunks):
    """A PNG file with these chunks after its header."""
    plain = imagecodecs.png_encode(pixels)
    named = [name.encode() + body for name, body in chunks.items()]
    extra = b"".join((len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) for chunk in named)
    return plain[:33] + extra + plain[33:]


def exr_channels(rgb, names="RGB", dtype=np.float32):
    return {name: rgb[..., index].astype(dtype, order="C") for index, name in enumerate(names)}


def exr_bytes(*parts, **header):
    """An OpenEXR file with a part for each dictionary of channels."""
    file = io.BytesIO()
    made = [OpenEXR.Part(dict(header), channels, f"part{index}") for index, channels in enumerate(parts)]
    OpenEXR.File(made).write(file)
    return file.getvalue()


def radiance_bytes(rgb, *lines, axes=("-Y", "+X"), kind="rgbe"):
    header = ["#?RADIANCE", *lines, f"FORMAT=32-bit_rle_{kind}", ""]
    header.append(f"{axes[0]} {rgb.shape[0]} {axes[1]} {rgb.shape[1]}\n")
    encoded = imagecodecs.rgbe_encode(np.ascontiguousarray(rgb, np.float32), header=False, rle=True)
    return "\n".join(header).encode() + encoded


def pfm_bytes(pixels, order="<", newline="\n"):
    lines = ["PF" if pixels.ndim == 3 else "Pf", f"{pixels.shape[1]} {pixels.shape[0]}"]
    header = newline.join([*lines, "-1.0" if order == "<" else "1.0", ""])
    return header.encode() + pixels[::-1].astype(f"{order}f4").tobytes()


def _fixed(numbers):
    return b"".join(struct.pack(">i", round(number * 65536)) for number in numbers)


def icc_bytes(tags, model="RGB ", connection="XYZ ", kind="mntr"):
    """A version 2 profile of these tags."""
    tags = {"wtpt": b"XYZ \0\0\0\0" + _fixed(ICC_WHITE)} | tags
    start = 132 + 12 * len(tags)
    table = body = b""
    for name, content in tags.items():
        table += struct.pack(">4sII", name.encode(), start + len(body), len(content))
        body += content + bytes(-len(content) % 4)
    names = (kind + model + connection).encode()
    header = struct.pack(">I4xI12s12x4s28x", start + len(body), 0x02400000, names, b"acsp") + _fixed(
        ICC_WHITE
    )
    return header.ljust(128, b"\0") + len(tags).to_bytes(4) + table + body


def table_curve(linear):
    return b"curv\0\0\0\0" + len(linear).to_bytes(4) + stored(np.asarray(linear), ">u2").tobytes()


def parametric_curve(kind, *parameters):
    return struct.pack(">4s4xH2x", b"para", kind) + _fixed(parameters)


def matrix_tags(*curves, colorants=SRGB_COLORANTS):
    """The tags of a matrix profile with one curve for all channels, or three."""
    tags = {f"{name}XYZ": b"XYZ \0\0\0\0" + _fixed(xyz) for name, xyz in zip("rgb", colorants, strict=True)}
    return tags | {f"{name}TRC": curve for name, curve in zip("rgb", curves * 3, strict=False)}


def table_tags(channels, to_linear_srgb):
    """The tag of a profile that is a look-up table, sampled from a function of its channels."""
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 3)] * channels, indexing="ij"), axis=-1)
    xyz = to_linear_srgb(grid) @ np.array(SRGB_COLORANTS)
    head = struct.pack(">4s4x3Bx", b"mft2", channels, 3, 3) + _fixed(np.eye(3).flat) + b"\0\2\0\2"
    straight = b"\0\0\xff\xff"
    return {"A2B0": head + straight * channels + np.rint(xyz * 32768).astype(">u2").tobytes() + straight * 3}
