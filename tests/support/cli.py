"""Run the command, in this process or as its own."""

import subprocess
import sys

from click.testing import CliRunner

from filmic_cli.cli.group import command

COMMAND = [sys.executable, "-m", "filmic_cli"]


def filmic(*arguments, stdin=None):
    """In this process, which is quick. The result has exit_code, stdout, stdout_bytes and stderr."""
    return CliRunner().invoke(command, [str(a) for a in arguments], input=stdin, catch_exceptions=False)


def filmic_process(*arguments, **options):
    """As a real process, for signals, pipes and workers."""
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, timeout=120, **options)
