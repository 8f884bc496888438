"""What a batch shows while it runs: a bar on a terminal, plain lines elsewhere, and data on standard output."""

import os
import sys
import time
from collections import Counter

import click

from filmic_cli.base.text import printable
from filmic_cli.batch.job import Outcome
from filmic_cli.cli.console import complain, say, warn

_REPEATS_SHOWN = 3
_REDRAW_SECONDS = 0.1
_BAR_CELLS = 30


class Bar:
    """One line of standard error, redrawn in place."""

    def __init__(self, stage: str, total: int) -> None:
        self._stage, self._total, self._done = stage, total, 0
        self._started = time.monotonic()
        self._drawn = 0.0
        self._length = 0

    def advance(self) -> None:
        self._done += 1
        if time.monotonic() - self._drawn >= _REDRAW_SECONDS:
            self.draw()

    def draw(self) -> None:
        self._drawn = time.monotonic()
        count = f"{self._done}/{self._total}"
        if self._done:
            left = (self._drawn - self._started) / self._done * (self._total - self._done)
            count += f"  {_clock(left)} left"
        width = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
        cells = min(_BAR_CELLS, width - len(self._stage) - len(count) - 4)
        bar = f"[{'#' * (cells * self._done // self._total):-<{cells}}] " if cells > 0 else ""
        line = f"{self._stage} {bar}{count}".ljust(self._length)[:width]
        self._length = len(line)
        click.echo(f"\r{line}", err=True, nl=False)

    def erase(self) -> None:
        if self._length:  # two more, for the ^C that a terminal echoes
            click.echo(f"\r{' ' * self._length}  \r", err=True, nl=False)
        self._length = 0


class Progress:
    """Watches a run. Messages appear as files finish; standard output keeps the order of the inputs."""

    def __init__(self, total: int, *, as_json: bool, quiet: bool, dry_run: bool) -> None:
        self.counts = Counter[str]()
        self._total, self._as_json, self._quiet, self._dry_run = total, as_json, quiet, dry_run
        self._has_bar = total > 1 and not quiet and _is_terminal()
        self._bar: Bar | None = None
        self._warnings = Counter[str]()
        self._early: dict[int, Outcome] = {}
        self._next = 0

    def begin(self, stage: str, total: int) -> None:
        self._erase()
        self._bar = Bar(stage, total) if self._has_bar and total else None
        self._draw()

    def advance(self) -> None:
        if self._bar:
            self._bar.advance()

    def report(self, index: int, outcome: Outcome) -> None:
        self.counts[outcome.status] += 1
        if outcome.error:
            self._erase()
            complain(outcome.error)
            self._draw()
        elif not (self._quiet or self._has_bar or self._as_json or self._dry_run):
            say(_line(outcome))
        for warning in outcome.warnings:
            self._warnings[warning] += 1
            if self._warnings[warning] <= _REPEATS_SHOWN:
                self.warn(f"{outcome.input}: {warning}")
        if self._as_json or self._dry_run:
            self._early[index] = outcome
            while self._next in self._early:
                self._print(self._early.pop(self._next))
                self._next += 1

    def warn(self, message: str) -> None:
        if not self._quiet:
            self._erase()
            warn(message)
            self._draw()

    def finish(self) -> None:
        """Also after an interruption, when it accounts for what was done."""
        self._erase()
        self._bar = None
        for index in sorted(self._early):
            self._print(self._early.pop(index))
        for warning, count in self._warnings.items():
            if (more := count - _REPEATS_SHOWN) > 0:
                self.warn(f"{more} more {'file' if more == 1 else 'files'}: {warning}")
        if not self._quiet and (self._total > 1 or self._dry_run):
            written, skipped, failed = (self.counts[status] for status in ("written", "skipped", "failed"))
            left = self._total - self.counts.total()
            say(
                f"{written} {'would be written' if self._dry_run else 'written'}, {skipped} skipped, "
                f"{failed} failed{f', {left} not done' if left else ''}"
            )

    def _print(self, outcome: Outcome) -> None:
        shares_screen = self._bar and sys.stdout.isatty()
        if shares_screen:
            self._erase()
        if self._as_json:
            import json

            click.echo(json.dumps(vars(outcome)))
        elif not outcome.error:
            click.echo(printable(_line(outcome)))
        if shares_screen:
            self._draw()

    def _draw(self) -> None:
        if self._bar:
            self._bar.draw()

    def _erase(self) -> None:
        if self._bar:
            self._bar.erase()


def _line(outcome: Outcome) -> str:
    note = " (skipped: up to date)" if outcome.status == "skipped" else ""
    return f"{outcome.input} -> {outcome.output}{note}"


def _is_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"
