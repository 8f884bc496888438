"""Outputs that exist already. docs/batches.md has the rules as a table.

verdict.py      whether a job is to be done; if a file stands in its way, it asks the others
existing.py     whether that file is current, may be replaced or must be kept
settings.py     whether it was made with this command's settings, by this release or an earlier one
photographs.py  whether it shows this source
relabel.py      gives it new metadata around the same picture
"""

from typing import Any

from filmic_cli.base.errors import FileError
from filmic_cli.base.record import record
from filmic_cli.pipeline import Result


class Undecided(FileError):
    """An output of 1.0 or 1.1 has no fingerprint of its source, so only `renders_the_same` can tell."""


@record
class Skipped:
    """An output that is left as it is."""

    result: Result
    """The levels in its recipe, and what it lacks if it is behind."""
    adjustments: dict[str, Any]
