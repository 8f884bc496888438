"""`filmic convert`, the default command."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from functools import cache, partial

import click

from filmic_cli.base.errors import UsageError
from filmic_cli.base.machine import cores, home_expanded, is_screen
from filmic_cli.batch.collisions import Collisions
from filmic_cli.batch.executor import Executor, InProcess
from filmic_cli.batch.inputs import STREAM, Input, find_inputs, listed_in
from filmic_cli.batch.job import Job, Outcome, Replace, Rules
from filmic_cli.batch.picks import Picks, withdrawn
from filmic_cli.batch.plan import jobs_for, plan
from filmic_cli.batch.run import run
from filmic_cli.batch.target import Target, usual_name
from filmic_cli.cli.console import complain, say, warn
from filmic_cli.cli.flags import LOOK_FLAGS, OUTPUT_FLAGS
from filmic_cli.cli.help_sections import Sectioned
from filmic_cli.cli.options import Choice, max_pixels_option, preset_options, recursive_option, whole_number
from filmic_cli.cli.progress import Progress
from filmic_cli.cli.saving import quiet_option
from filmic_cli.cli.variants import variants
from filmic_cli.preset.exports import names as export_names
from filmic_cli.preset.sidecar_names import strays

Notify = Callable[[str], None]

_COLLISIONS_SHOWN = 20
_PATH = click.Path(readable=False)  # for completion only: a bad input must cost one file, not the run
_SECTIONS = {
    "Choosing pictures": "--recursive --files-from --include --min-rating --label --max-pixels",
    "The look": "--preset --defaults --exposure --wb --grey --white --black --curve --lut --set --sequence"
    " --no-sidecars",
    "Framing": "--crop --aspect --rotate --edits",
    "Outputs": "--output --export --format --size --quality --depth --keep-times",
    "Outputs that already exist": "--update --overwrite",
    "Running": "--watch --jobs --scheduler --dry-run --json --quiet",
}


@click.command("convert", cls=Sectioned, sections=_SECTIONS)
@click.argument("inputs", nargs=-1, metavar="INPUT...", type=_PATH)
@click.option(
    "-o", "--output", multiple=True, type=_PATH, help="A folder, a file, a template, or - for a pipe."
)
@click.option(
    "--export",
    "exports",
    multiple=True,
    metavar="NAME|FILE",
    shell_complete=lambda _ctx, _option, typed: [name for name in export_names() if name.startswith(typed)],
    help="web, print, archive or your own. Repeatable.",
)
@preset_options(LOOK_FLAGS | OUTPUT_FLAGS, several=True, sidecars=True)
@recursive_option
@click.option(
    "--files-from", metavar="FILE", type=_PATH, help="Take more inputs from a list; - is standard input."
)
@click.option("--include", multiple=True, metavar="PATTERN", help='Only files such as "*.jpg". Repeatable.')
@click.option(
    "--min-rating",
    metavar="STARS",
    type=whole_number(0, 5),
    help="Leave out rejects, and pictures with fewer stars.",
)
@click.option("--label", "labels", multiple=True, metavar="NAME", help="Only this colour label. Repeatable.")
@max_pixels_option
@click.option("--keep-times", is_flag=True, help="Give each output the file date of its source.")
@click.option("--update", is_flag=True, help="Replace filmic's own outputs that are out of date.")
@click.option("-f", "--overwrite", is_flag=True, help="Convert every input, and replace any output.")
@click.option(
    "--sequence",
    type=click.Choice(["lock", "smooth"], case_sensitive=False),
    metavar="lock|smooth",
    help="lock: same levels for all; smooth: remove flicker.",
)
@click.option("--watch", is_flag=True, help="Keep converting what arrives; implies --update.")
@click.option(
    "-j",
    "--jobs",
    "limit",
    metavar="CORES",
    type=whole_number(1),
    help="How many cores to use (default all).",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, such as tcp://host:8786.")
@click.option("-n", "--dry-run", is_flag=True, help="List what would be done, and write nothing.")
@click.option("--json", "as_json", is_flag=True, help="Print one line of JSON for each output.")
@quiet_option
def command(
    inputs: Sequence[str],
    output: Sequence[str],
    exports: Sequence[str],
    choice: Choice,
    recursive: bool,
    files_from: str | None,
    include: Sequence[str],
    min_rating: int | None,
    labels: tuple[str, ...],
    max_pixels: int | None,
    keep_times: bool,
    update: bool,
    overwrite: bool,
    sequence: str | None,
    watch: bool,
    limit: int | None,
    scheduler: str | None,
    dry_run: bool,
    as_json: bool,
    quiet: bool,
) -> None:
    """Convert files, folders and patterns; - is standard input. The word `convert` may be left out.

    Without -o, photo.nef becomes photo_filmic.jpg beside it. A template for -o can hold {stem}, {name}, {parent},
    {date}, {camera}, {serial}, {preset}, {export}, {size} and {ext}. With {preset}, {export} or {size} in it, each
    -p, --export or --size gives an output of its own.

    An output that is up to date is skipped, so the same command resumes an interrupted run. No existing file is
    replaced unless you give --update or --overwrite. An input is never replaced.

    \b
    Examples:
      filmic photo.nef
      filmic shoot/ -r -o out/ -p portrait --size 2048
      filmic card/ -r -o "{date}/{export}/{stem}" --export archive --export web
      filmic *.cr3 -o "web/{stem}-{preset}.webp" --quality 85
      filmic frames/ -o graded/ --sequence smooth --format png
      filmic photo.nef -o - --format png | other-tool

    Exit codes: 0 success, 1 a file failed, 2 bad usage or preset, 130 interrupted, 143 terminated.
    """
    if not inputs and files_from is None:
        raise click.UsageError("Missing argument INPUT: name a file or a folder.")
    if files_from == STREAM and STREAM in inputs:
        raise UsageError("standard input cannot hold both a picture and the list for --files-from")
    notify: Notify = (lambda _: None) if quiet else cache(warn)  # each warning once
    target = _target(output, notify)
    kinds, picks = list(variants(choice, exports, target, notify)), Picks(min_rating, labels)
    rules = Rules(
        Replace.allowed_by(overwrite=overwrite, update=update or watch),
        choice.sidecars,
        keep_times,
        max_pixels,
    )
    find = partial(find_inputs, inputs, recursive=recursive, include=include)
    new_progress = partial(Progress, as_json=as_json, quiet=quiet, dry_run=dry_run)
    if watch:
        others = {
            "--files-from": files_from,
            "--sequence": sequence,
            "--scheduler": scheduler,
            "--dry-run": dry_run,
        }
        _check_watch(inputs, target, others)
        if not quiet:
            say(f"watching {', '.join(inputs)}; Ctrl-C stops")
        from filmic_cli.batch.watch import HotFolder
        from filmic_cli.batch.workers import Workers

        hot = HotFolder(find)
        with closing(Workers(limit or cores())) as workers:
            for ready in hot.arrivals([*map(home_expanded, inputs)], recursive=recursive):
                chosen, left_out = picks.split(ready, notify)
                jobs = hot.admitted(jobs_for(chosen, target, kinds, rules), target, notify)
                gone = list(withdrawn(jobs_for(left_out, target, kinds, rules), jobs, picks))
                _deliver(
                    jobs, gone, workers, new_progress(len(jobs) + len(gone), postponed=hot.gets_more_time)
                )
        return

    found = find(listed=[] if files_from is None else listed_in(files_from), warn=notify)
    if choice.sidecars:
        _name_strays(found, notify, thorough=len(found) > 1 or any(map(os.path.isdir, inputs)))
    chosen, left_out = picks.split(found, notify)
    if left_out and not quiet:
        say(f"{picks} leaves out {len(left_out)} of {len(found)}")
    jobs = _planned(partial(plan, chosen, target, kinds, rules, notify, left_out))
    if any(job.output == STREAM for job in jobs):
        _check_standard_output(alone=len(jobs) == 1 and not as_json and scheduler is None, dry_run=dry_run)
    gone = list(withdrawn(jobs_for(left_out, target, kinds, rules), jobs, picks))
    progress = new_progress(len(jobs) + len(gone))
    with closing(_executor(jobs, limit, scheduler, progress.warn)) as executor:
        _deliver(jobs, gone, executor, progress, sequence=sequence, dry_run=dry_run)
    if progress.counts["failed"]:
        sys.exit(1)


def _planned(planning: Callable[[], list[Job]]) -> list[Job]:
    try:
        return planning()
    except Collisions as error:
        for fault in error.faults[:_COLLISIONS_SHOWN]:
            complain(fault)
        if (more := len(error.faults) - _COLLISIONS_SHOWN) > 0:
            complain(f"and {more} more like these")
        sys.exit(error.exit_code)


def _target(outputs: Sequence[str], notify: Notify) -> Target:
    if len(set(outputs)) > 1:
        notify(
            f"only the last -o counts, {outputs[-1]}; for several outputs, put {{export}} or {{size}} in it"
        )
    target = Target(usual_name(outputs[-1]) if outputs else None)
    if target.doubt:
        notify(target.doubt)
    return target


def _name_strays(found: Sequence[Input], notify: Notify, *, thorough: bool) -> None:
    pictures = [entry.path for entry in found if entry.data is None and not entry.fault]
    for path in strays(pictures, thorough=thorough):
        notify(
            f"{path}: no picture has this name any more, so its corrections are not applied; rename or delete it"
        )


def _deliver(
    jobs: Sequence[Job],
    gone: Sequence[Outcome],
    executor: Executor,
    progress: Progress,
    *,
    sequence: str | None = None,
    dry_run: bool = False,
) -> None:
    """Accounts for what was done, also after an interruption."""
    try:
        run(jobs, executor, progress, sequence=sequence, dry_run=dry_run)
        for index, outcome in enumerate(gone, len(jobs)):
            progress.report(index, outcome)
    except BrokenPipeError:
        raise
    except BaseException:
        progress.finish()
        raise
    progress.finish()


def _check_watch(inputs: Sequence[str], target: Target, others: Mapping[str, object]) -> None:
    for name, value in others.items():
        if value:
            raise UsageError(f"--watch cannot go with {name}")
    for name in inputs:
        if not os.path.isdir(home_expanded(name)):
            raise UsageError(f'{name}: --watch takes folders that exist; choose files with --include "*.nef"')
    if target.is_single:
        raise UsageError(
            f"{target.text}: has room for one picture; for --watch, give -o a folder or a template"
        )


def _check_standard_output(*, alone: bool, dry_run: bool) -> None:
    if not alone:
        raise UsageError(
            "a picture on standard output cannot go with --json, --scheduler or other inputs; name a file with -o"
        )
    if not dry_run and (sys.stdout is None or is_screen(sys.stdout)):
        raise UsageError("a picture cannot be written to a terminal; redirect it, or name a file with -o")


def _executor(jobs: Sequence[Job], limit: int | None, scheduler: str | None, notify: Notify) -> Executor:
    if scheduler is not None:
        from filmic_cli.batch.cluster import Cluster

        return Cluster(scheduler, limit, notify)
    if len({job.input.path for job in jobs}) <= 1:
        return InProcess(limit or cores())
    from filmic_cli.batch.workers import Workers

    return Workers(limit or cores())
