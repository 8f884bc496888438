"""`filmic compare`: check images against references, with the exit codes of `diff`."""

import io
import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import click

from filmic_cli.base.errors import FilmicError, UsageError
from filmic_cli.base.machine import cores
from filmic_cli.base.text import printable
from filmic_cli.cli.console import complain, say, warn
from filmic_cli.cli.saving import check_target, overwrite_option, save, signature
from filmic_cli.tools.compare.difference import Difference
from filmic_cli.tools.compare.outcome import DIFFERENT, FAILED, STATUSES, Limits, Outcome, summary
from filmic_cli.tools.compare.pairing import IMAGE_EXTENSIONS, STDIN, Pair, is_folder, is_heat_map, pair_up
from filmic_cli.tools.compare.verdict import Evidence, compare

_NAME = "compare"
_PATH = click.Path(readable=False)  # for the shell's completion; the command reports problems itself
_TROUBLE = STATUSES.index(FAILED)


def _limit_option(name: str, what: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    def validated(_ctx: click.Context, _option: click.Parameter, value: float | None) -> float | None:
        if value is not None and not value >= 0:
            raise click.BadParameter("must be 0 or more")
        return value

    return click.option(
        f"--{name.replace('_', '-')}",
        type=float,
        metavar="DELTA_E",
        callback=validated,
        help=f"The most that {what} may differ, in CIEDE2000 units; inf is no limit."
        f"  [default: {getattr(Limits, name)}]",
    )


@click.command(_NAME)
@click.argument("ref", type=_PATH)
@click.argument("new", type=_PATH)
@_limit_option("max_delta_e", "any one pixel")
@_limit_option("mean_delta_e", "the pixels on average")
@click.option(
    "--exact", is_flag=True, help="Want equal pixels in the same colour space, in place of the limits."
)
@click.option(
    "--diff",
    type=_PATH,
    metavar="DIR",
    help="Write a heat map, NAME.diff.png, of each pair that differs. For one pair this may be a .png file.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each pair, one a line.")
@click.option("--junit", type=_PATH, metavar="FILE", help="Write JUnit XML, with a test for each pair.")
@click.option(
    "--html",
    type=_PATH,
    metavar="FILE",
    help="Write one self-contained page, worst first, with before/after sliders.",
)
@overwrite_option
def command(
    ref: str,
    new: str,
    max_delta_e: float | None,
    mean_delta_e: float | None,
    exact: bool,
    diff: str | None,
    as_json: bool,
    junit: str | None,
    html: str | None,
    overwrite: bool,
) -> None:
    """Check NEW against the reference REF: two images, or two folders with all their subfolders.

    Colours are compared as CIEDE2000 (Delta E), after colour management and at full depth. A missing or
    extra file, another size and changed alpha are differences too. If both images were made by filmic, the
    settings that changed are listed. Either image may be -, for standard input.

    The exit code is 0 if all are the same, 1 if any differ, and 2 if there was trouble.

    \b
    Examples:
      filmic compare before.png after.png --diff heat.png
      filmic compare golden/ new/ --html report.html --junit report.xml
      filmic compare golden/ new/ --max-delta-e 5 --mean-delta-e 1
      filmic compare golden/ new/ --exact --json
    """
    typed = {"max_delta_e": max_delta_e, "mean_delta_e": mean_delta_e}
    given = {name: value for name, value in typed.items() if value is not None}
    try:
        if exact and given:
            raise UsageError(
                "--exact allows no difference, so it cannot go with --max-delta-e or --mean-delta-e"
            )
        request = _Request(ref, new, Limits(exact=exact, **given), diff, as_json, junit, html, overwrite)
        request.check()
        code = _run(request)
    except FilmicError as error:  # elsewhere a failed file is exit code 1, which here would mean "different"
        complain(error)
        code = _TROUBLE
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            complain(f"{error.filename or 'standard output'}: {(error.strerror or str(error)).lower()}")
        sys.stdout = io.StringIO()  # what it refused must not be flushed again, and change the exit code
        code = _TROUBLE
    except Exception:  # a bug, which must not be taken for a difference
        sys.excepthook(*sys.exc_info())
        code = _TROUBLE
    sys.exit(code)


@dataclass(frozen=True)
class _Request:
    ref: str
    new: str
    limits: Limits
    diff: str | None
    as_json: bool
    junit: str | None
    html: str | None
    overwrite: bool

    @cached_property
    def pairs(self) -> list[Pair]:
        return pair_up(self.ref, self.new, signature(_NAME))

    @property
    def reports(self) -> list[str]:
        return [path for path in (self.junit, self.html) if path is not None]

    @property
    def names_heat_map(self) -> bool:
        """Whether `diff` is a file, not a folder."""
        return bool(self.diff and self.diff.lower().endswith(IMAGE_EXTENSIONS) and not is_folder(self.diff))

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
        if self.diff and self.names_heat_map:
            if all(map(is_folder, sides)) or not self.diff.lower().endswith(".png"):
                raise UsageError(f"{self.diff}: --diff takes a folder, or a .png file for one pair of images")
            self.check_target(self.diff)
        elif self.diff and os.path.exists(self.diff) and not is_folder(self.diff):
            raise UsageError(f"{self.diff}: is not a folder")
        for path in self.reports:
            self.check_target(path)

    def check_target(self, path: str) -> None:
        inputs = self._inputs.get(_identity(path), []) if os.path.exists(path) else []
        check_target(path, overwrite=self.overwrite, made_by=_NAME, inputs=inputs)

    @cached_property
    def _inputs(self) -> dict[tuple[int, int], list[str]]:
        """By identity, so that thousands of heat maps are not each held against thousands of inputs."""
        paths = (
            path for pair in self.pairs for path in (pair.ref, pair.new) if path and os.path.exists(path)
        )
        return {_identity(path): [path] for path in paths}


def _identity(path: str) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_dev, status.st_ino


def _run(request: _Request) -> int:
    """Returns the exit code. Trouble with one pair or one report does not hold up the others."""
    threads, outcomes, written = cores(), [], []
    if request.html:
        from filmic_cli.tools.compare.page import Page

        page = Page(signature(_NAME), threads)
    for pair in request.pairs:
        outcome, evidence = compare(pair, request.limits, threads)
        outcomes.append(outcome)
        _show(outcome, request)
        written.append(_update_heat_map(outcome, evidence, request))
        if request.html:
            page.illustrate(outcome, evidence)
        del evidence  # before the next two pictures are decoded

    if request.junit:
        from filmic_cli.tools.compare.junit import junit

        written.append(_save(request.junit, junit(outcomes, signature(_NAME)), request))
    if request.html:
        markup = page.render(outcomes, request.ref, request.new, request.limits)
        written.append(_save(request.html, markup, request))
    click.echo(nl=False)  # flushes
    if not request.as_json:
        _summarise(outcomes)
    return max(STATUSES.index(outcome.status) for outcome in outcomes) if all(written) else _TROUBLE


def _show(outcome: Outcome, request: _Request) -> None:
    for warning in outcome.warnings:
        warn(warning)
    if outcome.error:
        complain(outcome.error)
    if request.as_json:
        click.echo(json.dumps(outcome.record()))
    elif outcome.status == DIFFERENT and "-" not in request.reports:
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        for line in (f"{outcome.pair.name}: {outcome.reason}", *(f"  {c}" for c in outcome.change_lines())):
            click.echo(printable(line).encode(encoding, "backslashreplace").decode(encoding))


def _summarise(outcomes: list[Outcome]) -> None:
    if len(outcomes) == 1 and outcomes[0].error:
        return
    largest = max(outcome.max_delta_e or 0 for outcome in outcomes)
    say(
        ", ".join(summary(outcomes).values()) + (f"; the largest Delta E is {largest:.3g}" if largest else "")
    )


def _update_heat_map(outcome: Outcome, evidence: Evidence, request: _Request) -> bool:
    """Write the pair's heat map, or remove one from an earlier run that no longer holds. False on trouble."""
    if request.diff is None:
        return True
    path = (
        request.diff
        if request.names_heat_map
        else os.path.join(request.diff, f"{outcome.pair.name}.diff.png")
    )
    if outcome.status != DIFFERENT or not isinstance(evidence, Difference):
        with suppress(FilmicError, OSError):
            request.check_target(path)
            if is_heat_map(path, signature(_NAME)):
                os.remove(path)
        return True
    from filmic_cli.tools.compare.pictures import heat_map

    return _save(path, heat_map(evidence, signature(_NAME)), request)


def _save(path: str, data: bytes, request: _Request) -> bool:
    try:
        request.check_target(path)
        save(path, data)
    except FilmicError as error:
        complain(error)
        return False
    return True
