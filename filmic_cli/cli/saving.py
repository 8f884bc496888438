"""Write what a command other than `convert` has made, without costing the user a file."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

import click

from filmic_cli.base.atomic import replacing
from filmic_cli.base.errors import FileError, UsageError
from filmic_cli.base.machine import home_expanded
from filmic_cli.formats.source import Source

overwrite_option = click.option("-f", "--overwrite", is_flag=True, help="Replace a file that is in the way.")
quiet_option = click.option("-q", "--quiet", is_flag=True, help="Show only errors.")


def signature(command: str) -> str:
    """Goes into a command's output, by which the next run knows that it may replace it."""
    return f"Made by filmic {command}"


def is_signed(path: str, command: str) -> bool:
    return os.path.isfile(path) and Source.open(path).data.find(signature(command).encode(), 0) >= 0


def check_target(
    path: str, *, overwrite: bool, made_by: str | None = None, header: str = "", inputs: Iterable[str] = ()
) -> None:
    """Raise unless `path` is free, or an earlier output of the command `made_by`. `-` is standard output.

    An output with no room for the signature is known by its `header`.
    """
    path = home_expanded(path)
    if path == "-" or not os.path.exists(path):
        return
    if os.path.isdir(path):
        raise UsageError(f"{path}: is a folder; name a file")
    if any(os.path.exists(other) and os.path.samefile(path, other) for other in map(home_expanded, inputs)):
        raise UsageError(f"{path}: is also an input, and an input is never overwritten")
    if overwrite or not os.path.isfile(path) or not os.path.getsize(path):
        return
    if not (made_by and is_signed(path, made_by)) and not (
        header and Source.open(path).data[: len(header)] == header.encode()
    ):
        raise FileError(f"{path}: already exists; --overwrite replaces it")


def save(path: str, data: bytes | memoryview) -> None:
    """Whole or not at all. Call `check_target` first, before the work."""
    if path == "-":
        sys.stdout.buffer.write(data)
        return
    with replacing(Path(home_expanded(path))) as stream:
        stream.write(data)
