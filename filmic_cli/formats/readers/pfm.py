"""Portable float map: a short text header, then rows of floats from the bottom up."""

import math
import re

import numpy as np

from filmic_cli.base.picture import Picture
from filmic_cli.formats.limits import check_size
from filmic_cli.formats.readers.decoded import Decoded
from filmic_cli.formats.source import ReadOptions, Source

_GAP = rb"(?:\s|#[^\n]*\n)+"
_HEADER = re.compile(rb"P([Ff])" + _GAP + rb"(\d+)" + _GAP + rb"(\d+)" + _GAP + rb"(\S+)\s")


def read(source: Source, options: ReadOptions) -> Picture:
    header = _HEADER.match(source.data[:4096])
    if header is None:
        raise ValueError("the header is incomplete")
    channels, width, height = 3 if header[1] == b"F" else 1, int(header[2]), int(header[3])
    check_size(source, width, height)
    scale = float(header[4])  # its sign gives the byte order; its size has no agreed meaning
    if scale == 0 or not math.isfinite(scale):
        raise ValueError("the header gives no byte order")
    count = height * width * channels
    start, latest_start = header.end(), len(source.data) - 4 * count
    if latest_start < start:
        raise ValueError("the pixels run past the end of the file")
    # A header may end in CRLF or padding, which only the file's length tells from pixels.
    if source.data[start:latest_start].isspace() and source.data[start - 1 : start] != b"\n":
        start = source.data.find(b"\n", start, latest_start) + 1 or start
    floats = np.frombuffer(source.data, "<f4" if scale < 0 else ">f4", count, start)
    return Decoded(floats.reshape(height, width, channels)[::-1]).picture(source, options)
