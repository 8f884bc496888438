"""Messages for the user. They go to standard error, and users' text in them stays text."""

import click

from filmic_cli.base.errors import FileError, FilmicError
from filmic_cli.base.text import printable


def say(message: object) -> None:
    click.echo(printable(message), err=True)


def warn(message: object) -> None:
    say(f"warning: {message}")


def complain(message: object) -> None:
    say(f"error: {message}")


def about(path: str, error: FilmicError) -> str:
    """The message with a file's name before it, unless it has one."""
    return str(error) if isinstance(error, FileError) else f"{path}: {error}"
