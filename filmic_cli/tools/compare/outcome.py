"""What a comparison is asked for, and what it found."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import field

from filmic_cli.base.record import record
from filmic_cli.tools.compare.pairing import Pair
from filmic_cli.tools.compare.recipes import Changes, spelled

SAME, DIFFERENT, FAILED = STATUSES = ("same", "different", "failed")
"""In the order of their exit codes."""


@record
class Limits:
    """The differences that still count as the same picture."""

    max_delta_e: float = 2.3
    mean_delta_e: float = 0.77
    exact: bool = False
    """Only equal pixels in the same colour space will do."""
    share: float = 0.0
    """Of the pixels, from 0 to 1, that may differ all the same."""


@record
class Outcome:
    """The result for one pair. It holds no pixels."""

    pair: Pair
    max_delta_e: float | None = None
    mean_delta_e: float | None = None
    differences: tuple[str, ...] = ()
    """Each reason why the pair does not count as the same."""
    changes: Changes = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    error: str | None = None
    differing_share: float | None = None

    @property
    def status(self) -> str:
        return FAILED if self.error else DIFFERENT if self.differences else SAME

    @property
    def reason(self) -> str:
        return self.error or "; ".join(self.differences)

    def spelled_changes(self) -> list[tuple[str, str, str]]:
        """Each key, with its old and new value."""
        return [(key, spelled(key, old), spelled(key, new)) for key, (old, new) in self.changes.items()]

    def change_lines(self) -> list[str]:
        return [f"{key}: {old} -> {new}" for key, old, new in self.spelled_changes()]

    def record(self, with_share: bool = False) -> dict[str, object]:
        """The fields of `--json`."""
        return {
            "ref": self.pair.ref,
            "new": self.pair.new,
            "status": self.status,
            "max_delta_e": self.max_delta_e,
            "mean_delta_e": self.mean_delta_e,
            "differences": self.differences,
            "changes": self.changes,
            "warnings": self.warnings,
            "error": self.error,
        } | ({"differing_share": self.differing_share} if with_share else {})


def summary(outcomes: Sequence[Outcome]) -> dict[str, str]:
    """A phrase such as "3 different" for each status that occurs, the worst first."""
    found = Counter(outcome.status for outcome in outcomes)
    return {status: f"{found[status]:,} {status}" for status in reversed(STATUSES) if found[status]}
