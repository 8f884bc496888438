"""Judge the file that stands where an output is to go: skip the job, replace the file or keep it."""

from dataclasses import replace

from filmic_cli.base.errors import FileError
from filmic_cli.batch.job import Job, Replace
from filmic_cli.batch.reruns import Skipped
from filmic_cli.batch.reruns.photographs import has_same_picture, other_photograph
from filmic_cli.batch.reruns.settings import as_it_was_made, recorded_levels
from filmic_cli.formats.containers.embedded import Condition, condition, read_recipe
from filmic_cli.formats.metadata.sidecars import sidecar_digest, sidecar_paths
from filmic_cli.formats.output import Recipe
from filmic_cli.formats.source import Source
from filmic_cli.pipeline import Result
from filmic_cli.preset import edits
from filmic_cli.preset.recipe import format_of
from filmic_cli.preset.schema import FORMAT, RELEASES

_EDITS_SINCE = RELEASES["1.2"]
_WAYS = "--update or --overwrite replaces it"


def judge(job: Job, existing: Source) -> Job | Skipped:
    recipe = read_recipe(existing)
    if recipe is None:
        raise _kept(job, "has no filmic recipe", "replaces only filmic's own outputs")
    state = condition(existing, recipe)
    if state is Condition.CHANGED:
        raise _kept(job, "was changed after filmic wrote it", "replaces only untouched outputs")
    source, path = job.input.open(), job.input.path
    is_same_file = recipe.source_digest == source.digest
    if not is_same_file and job.output_is_preset:
        raise _kept(job, f"is the preset, and was not made from {path}", "keeps a picture given with -p")
    if not is_same_file and (other := other_photograph(job, existing, recipe, source)):
        raise FileError(
            f"{job.output}: already exists and is of another photograph ({other.sign}) than {path}; to keep both,"
            f' put {other.field} in -o, as in -o "out/{other.field}/{{stem}}"; only --overwrite replaces it'
        )

    made_by, levels = as_it_was_made(job, recipe), recorded_levels(recipe)
    if state is not Condition.INTACT or levels is None:
        return _out_of_date(job, recipe, f"is damaged or incomplete; {_WAYS}")
    if made_by is None:
        hint = "(`filmic adjust` keeps a correction for one picture)"
        return _out_of_date(job, recipe, f"was made with other settings; {_WAYS} {hint}")
    if not is_same_file and not has_same_picture(job, recipe, source):
        way = "to keep both, give each folder its own outputs, as {parent} in -o does"
        fault = f"is of another photograph, or of {path} before that was changed; {way}; otherwise {_WAYS}"
        return _out_of_date(job, recipe, fault)

    # What the user changed beside or within the source never fails a run. It waits for --update.
    behind, is_same_look = _behind(job, made_by, recipe, source)
    if behind and job.rules.replace is Replace.STALE:
        return replace(job, is_relabelling=True) if is_same_look else _renewal(job, recipe)
    notes = (f"its {behind} changed after the output was written; --update brings that in",) if behind else ()
    return Skipped(Result(levels.grey, levels.white, levels.black, notes), dict(made_by.sidecar.values))


def _behind(job: Job, made_by: Job, recipe: Recipe, source: Source) -> tuple[str | None, bool]:
    """What has changed since the output was written, and whether its picture is sure to be right all the same."""
    if made_by is not job:
        return "adjustments", False
    if recipe.source_digest != source.digest:  # perhaps in its orientation or white balance
        return "metadata", bool(job.renders_the_same)
    if not (recipe.edits_digest or recipe.sidecar_digest or sidecar_paths(job.input.path)):
        return None, True
    if format_of(recipe) >= _EDITS_SINCE and recipe.edits_digest != edits.applied(job.preset, source).digest:
        return "edits in XMP", False
    if job.preset.output.metadata != "none" and recipe.sidecar_digest != sidecar_digest(source):
        return "XMP sidecar", True
    return None, True


def _out_of_date(job: Job, recipe: Recipe, fault: str) -> Job:
    if job.rules.replace is not Replace.STALE:
        raise FileError(f"{job.output}: already exists and {fault}")
    return _renewal(job, recipe)


def _renewal(job: Job, recipe: Recipe) -> Job:
    """The job, with a warning if it gives the output another release's look."""
    if (version := format_of(recipe)) == FORMAT or job.variant.preset._origin.pinned:
        return job
    release = next(name for name, written in RELEASES.items() if written == version)
    note = f"the output of filmic {release} is replaced by one with today's look; --defaults {release} gives the old"
    return replace(job, notes=(*job.notes, note))


def _kept(job: Job, fault: str, rule: str) -> FileError:
    return FileError(
        f"{job.output}: already exists and {fault}; only --overwrite replaces it (--update {rule})"
    )
