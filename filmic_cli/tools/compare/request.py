"""The files that a comparison reads and writes, and whether they go together."""

import os
from collections.abc import Hashable
from functools import cached_property

from filmic_cli.base.errors import UsageError
from filmic_cli.base.record import record
from filmic_cli.formats.reading import IMAGE_EXTENSIONS
from filmic_cli.formats.source import identity
from filmic_cli.tools.compare.pairing import STDIN, Pair, is_folder, pair_up


@record
class Request:
    """The paths as they were typed. A report named `-` goes to standard output."""

    ref: str
    new: str
    diff: str | None
    junit: str | None
    html: str | None
    as_json: bool
    signature: str
    """Marks the files that are written."""

    @cached_property
    def pairs(self) -> list[Pair]:
        return pair_up(self.ref, self.new, self.signature)

    @property
    def reports(self) -> list[str]:
        return [path for path in (self.junit, self.html) if path is not None]

    @property
    def named_outputs(self) -> list[str]:
        """The files whose names are known before anything is compared."""
        return [self.diff, *self.reports] if self.diff and self._diff_is_a_file else self.reports

    def heat_map_path(self, pair: Pair) -> str | None:
        if self.diff is None or self._diff_is_a_file:
            return self.diff
        return os.path.join(self.diff, f"{pair.name}.diff.png")

    def inputs_at(self, path: str) -> list[str]:
        """The input that writing to `path` would replace, if any."""
        return self._inputs.get(identity(path), [])

    def check(self) -> None:
        """Refuse what cannot work, before any work is done."""
        sides, outputs = (self.ref, self.new), [*self.reports, *([] if self.diff is None else [self.diff])]
        if "" in (*sides, *outputs):
            raise UsageError("a file name is empty")
        if STDIN in sides and (self.ref == self.new or any(map(is_folder, sides))):
            raise UsageError("standard input can only be compared with a file")
        if self.diff == "-" or self.reports.count("-") + self.as_json > 1:
            raise UsageError("standard output can take one of --json, --junit and --html, and not --diff")
        if len(set(map(os.path.realpath, outputs))) < len(outputs):
            raise UsageError("--diff, --junit and --html each need a name of their own")
        if self.diff and self._diff_is_a_file:
            if all(map(is_folder, sides)) or not self.diff.lower().endswith(".png"):
                raise UsageError(f"{self.diff}: --diff takes a folder, or a .png file for one pair of images")
        elif self.diff and os.path.exists(self.diff) and not is_folder(self.diff):
            raise UsageError(f"{self.diff}: is not a folder")

    @property
    def _diff_is_a_file(self) -> bool:
        return bool(self.diff and self.diff.lower().endswith(IMAGE_EXTENSIONS) and not is_folder(self.diff))

    @cached_property
    def _inputs(self) -> dict[Hashable, list[str]]:
        """By identity, so that thousands of heat maps are not each held against thousands of inputs."""
        paths = (path for pair in self.pairs for path in (pair.ref, pair.new) if path)
        return {key: [path] for path in paths if (key := identity(path))}
