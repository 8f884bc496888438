"""`filmic convert`, the default command."""

import os
import sys
from collections.abc import Callable, Sequence

import click

from filmic_cli.base.errors import UsageError
from filmic_cli.base.machine import cores
from filmic_cli.batch.executor import Executor, InProcess
from filmic_cli.batch.inputs import STREAM, find_inputs, listed_in
from filmic_cli.batch.job import Job, Replace
from filmic_cli.batch.plan import Collisions, plan
from filmic_cli.batch.run import SEQUENCES, run
from filmic_cli.batch.target import Target
from filmic_cli.cli.console import complain, warn
from filmic_cli.cli.group import COMMANDS
from filmic_cli.cli.options import LOOK_FLAGS, OUTPUT_FLAGS, Choice, preset_options, recursive_option
from filmic_cli.cli.progress import Progress
from filmic_cli.color.spaces import SPACES
from filmic_cli.color.transfer import LINEAR
from filmic_cli.preset.layers import with_settings
from filmic_cli.preset.load import locate
from filmic_cli.preset.schema import Preset

_COLLISIONS_SHOWN = 20
_PATH = click.Path(readable=False)  # for completion only: a bad input must cost one file, not the run


@click.command("convert")
@click.argument("inputs", nargs=-1, metavar="INPUT...", type=_PATH)
@click.option(
    "-o",
    "--output",
    type=_PATH,
    help="A file, if it ends in an image extension; a template, if it has {stem}, {name}, {parent}, {preset}"
    " or {ext}; - for standard output; otherwise a folder.  [default: {stem}_filmic.{ext} beside the input]",
)
@preset_options({**LOOK_FLAGS, **OUTPUT_FLAGS})
@recursive_option
@click.option(
    "--files-from",
    metavar="FILE",
    type=_PATH,
    help="Take more inputs from this list, one a line or NUL-separated; - is standard input.",
)
@click.option("--update", is_flag=True, help="Replace filmic's own outputs where they are out of date.")
@click.option("-f", "--overwrite", is_flag=True, help="Convert every input, and replace any existing output.")
@click.option(
    "--sequence",
    type=click.Choice(list(SEQUENCES), case_sensitive=False),
    help="Treat the inputs as frames: lock gives all the same levels; smooth removes flicker in name order"
    " and follows slow change.  [default: each by itself]",
)
@click.option(
    "-j",
    "--jobs",
    "limit",
    metavar="CORES",
    type=click.IntRange(min=1),
    help="How many cores to use, and so the most files at once.  [default: all available]",
)
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run on this Dask cluster, such as tcp://host:8786.  [default: this machine]",
)
@click.option("-n", "--dry-run", is_flag=True, help="List what would be done, and write nothing.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each input.")
@click.option("-q", "--quiet", is_flag=True, help="Show only errors.")
def command(
    inputs: Sequence[str],
    output: str | None,
    choice: Choice,
    recursive: bool,
    files_from: str | None,
    update: bool,
    overwrite: bool,
    sequence: str | None,
    limit: int | None,
    scheduler: str | None,
    dry_run: bool,
    as_json: bool,
    quiet: bool,
) -> None:
    """Convert files, folders and patterns; - is standard input. The word `convert` may be left out.

    An output that is up to date is skipped, so the same command resumes an interrupted run. Any other
    existing file is kept unless --update or --overwrite is given, and an input always is.

    \b
    Examples:
      filmic photo.nef
      filmic shoot/ -r -o out/ -p portrait --size 2048
      filmic *.cr3 -o 'web/{stem}-{preset}.webp' --quality 85
      filmic frames/ -o graded/ --sequence smooth --format png
      filmic photo.nef -o - --format png | other-tool

    Exit codes: 0 success, 1 a file failed, 2 bad usage or preset, 130 interrupted.
    """
    if not inputs and files_from is None:
        raise click.UsageError("Missing argument 'INPUT...'.")
    _refuse_stray_command(inputs)
    if files_from == STREAM and STREAM in inputs:
        raise UsageError("standard input cannot hold both a picture and the list for --files-from")
    target = Target(output)
    preset = _preset(choice, target)
    listed = [] if files_from is None else listed_in(files_from)
    found = find_inputs(inputs, listed=listed, recursive=recursive, warn=(lambda _: None) if quiet else warn)
    replace = Replace.allowed_by(overwrite=overwrite, update=update)
    try:
        jobs = plan(found, target, preset, replace, str(locate(choice.specs[0])) if choice.specs else None)
    except Collisions as error:
        for fault in error.faults[:_COLLISIONS_SHOWN]:
            complain(fault)
        if (more := len(error.faults) - _COLLISIONS_SHOWN) > 0:
            complain(f"and {more} more like these")
        sys.exit(error.exit_code)
    if any(job.output == STREAM for job in jobs):
        _check_standard_output(alone=len(jobs) == 1 and not as_json and scheduler is None, dry_run=dry_run)

    progress = Progress(len(jobs), as_json=as_json, quiet=quiet, dry_run=dry_run)
    executor = _executor(jobs, limit, scheduler, progress.warn)
    try:
        run(jobs, executor, progress, sequence=sequence, dry_run=dry_run)
    except BrokenPipeError:
        raise
    except BaseException:
        progress.finish()
        raise
    progress.finish()
    if progress.counts["failed"]:
        sys.exit(1)


def _refuse_stray_command(inputs: Sequence[str]) -> None:
    """A first input that is no file may have been meant as a command."""
    word = inputs[0] if inputs else None
    if word == "help" and not os.path.lexists(word):
        raise UsageError("help is neither a command nor a file; run filmic --help, or filmic COMMAND --help")
    if word in COMMANDS and not os.path.lexists(word):
        raise UsageError(f"{word} is not a file; the command comes first, as in filmic {word} [OPTIONS] ...")


def _preset(choice: Choice, target: Target) -> Preset:
    base = choice.base()
    asked = choice.settings.get("output.format")
    if asked is not None:  # in its one spelling
        asked = with_settings(Preset(), {"output.format": asked}).output.format
    preset = choice.applied_to(base, *choice.specs, implied=target.implied(base.output.format, asked))
    output = preset.output
    if output.bits == 8 and SPACES[output.space].transfer == LINEAR:
        warn(f"{output.space} is linear, so its shadows will band at 8 bits; use more, or output.space=srgb")
    return preset


def _check_standard_output(*, alone: bool, dry_run: bool) -> None:
    if not alone:
        raise UsageError(
            "a picture on standard output cannot go with --json, --scheduler or other inputs; name a file with -o"
        )
    if not dry_run and (sys.stdout is None or sys.stdout.isatty()):
        raise UsageError("a picture cannot be written to a terminal; redirect it, or name a file with -o")


def _executor(
    jobs: Sequence[Job], limit: int | None, scheduler: str | None, notify: Callable[[str], None]
) -> Executor:
    if scheduler is not None:
        from filmic_cli.batch.cluster import Cluster

        return Cluster(scheduler, limit, notify)
    if len(jobs) == 1:
        return InProcess(limit or cores())
    from filmic_cli.batch.workers import Workers

    return Workers(limit or cores())
