"""Write a finished picture in the format that it names."""

from importlib import import_module
from types import ModuleType
from typing import BinaryIO

from filmic_cli.base.errors import FileError
from filmic_cli.color.transfer import PQ
from filmic_cli.formats.ifd import Buffer
from filmic_cli.formats.metadata.inheritance import with_metadata
from filmic_cli.formats.output import FORMATS, Output

__all__ = ["relabel", "with_metadata", "write", "writer"]


def write(output: Output, stream: BinaryIO, threads: int = 1) -> None:
    """Encode to `stream`, which may be a pipe. The bytes do not depend on `threads`.

    What the format cannot hold raises `FileError` before anything is written; the caller adds the name.
    """
    _check(output)
    writer(output.format).write(output, stream, threads)


def relabel(output: Output, old: Buffer, stream: BinaryIO) -> None:
    """Write the compressed picture of one of filmic's files, just as it is, with this output's metadata."""
    writer(output.format).relabel(output, old, stream)


def writer(name: str) -> ModuleType:
    """A format's module, which is imported only now."""
    return import_module(f"filmic_cli.formats.writers.{name}")


def _check(output: Output) -> None:
    name, holds = output.format, FORMATS[output.format]
    if max(output.width, output.height) > holds.longest_side:
        raise FileError(
            f"{name} holds at most {holds.longest_side:,} pixels a side, and this picture is "
            f"{output.width}x{output.height}; use --size, or --format png or tiff"
        )
    if output.depth not in holds.depths:
        raise FileError(f"{name} cannot hold {output.depth} bits per sample")
    if output.has_alpha and not holds.alpha:
        raise FileError(f"{name} cannot hold transparency")
    if output.space.transfer is PQ and output.depth != holds.pq_depth:
        raise FileError(f"{output.depth}-bit {name} cannot hold {output.space.name}")
    if holds.spaces and output.space.name not in holds.spaces:
        raise FileError(f"{name} cannot hold {output.space.name}; use {' or '.join(holds.spaces)}")
