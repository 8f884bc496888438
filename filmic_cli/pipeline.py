"""One image from file to file: read, develop, measure, solve, render, write."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, BinaryIO

from filmic_cli.base.parallel import meanwhile
from filmic_cli.base.picture import Picture
from filmic_cli.base.record import record
from filmic_cli.base.sensor import Sensor
from filmic_cli.color.spaces import SPACES
from filmic_cli.color.transfer import LINEAR
from filmic_cli.develop.settings import Settings
from filmic_cli.develop.work import Meter, Work
from filmic_cli.formats import reading, writing
from filmic_cli.formats.output import FORMATS, Headroom, Output
from filmic_cli.formats.source import ReadOptions, Source
from filmic_cli.preset import edits
from filmic_cli.preset.named_file import NamedFile
from filmic_cli.preset.recipe import make_recipe, settings_digest
from filmic_cli.preset.schema import Preset, with_values
from filmic_cli.render import tiles
from filmic_cli.tune.levels import Levels
from filmic_cli.tune.measure import measure
from filmic_cli.tune.solve import Solution, solve

if TYPE_CHECKING:
    from filmic_cli.render.watermark import Watermark

_METERS: dict[str, Meter] = {"anchored": "glance", "robust": "grid", "picker": "all"}


@record
class Result:
    """The levels that a conversion used, and anything its user should know."""

    grey: float
    white: float
    black: float
    warnings: tuple[str, ...]


@record
class Shared:
    """Pass one of these to every conversion of one source, and what they have in common is done once."""

    read: dict[ReadOptions, Picture | Sensor] = field(default_factory=dict)
    developed: dict[Hashable, Any] = field(default_factory=dict)


def convert(
    source: Source,
    stream: BinaryIO,
    preset: Preset,
    *,
    imposed: Levels | None = None,
    steady: Mapping[str, object] | None = None,
    threads: int = 1,
    shared: Shared | None = None,
    earlier: Source | None = None,
) -> Result:
    """Raises FileError for anything wrong with this image. An OSError is the stream's.

    `imposed` and `steady` are what a sequence chose for this frame: levels, and by key what "auto" comes to.
    `earlier` is the output that this one replaces, whose stars and keywords are kept.
    """
    digest = meanwhile(lambda: source.digest, threads)

    given, (preset, left_out, edits_digest) = preset, edits.applied(preset, source)
    stored = read(source, preset, threads, shared)
    picture = develop(source, stored, preset, threads, shared, steady, is_rendered=True)
    solution = solution_for(source, picture, preset, threads, imposed, stored)
    output = render(picture, solution, threads)
    recipe = replace(make_recipe(solution.preset, settings_digest(given, imposed)), edits_digest=edits_digest)
    notices = write(replace(output, recipe=recipe, source_digest=digest), stream, source, preset, earlier)
    source.check_unchanged()

    if picture.has_alpha and not output.has_alpha:
        notices.append(f"{output.format} has no transparency, so the picture was flattened over white")
    levels = solution.levels
    return Result(
        levels.grey, levels.white, levels.black, (*left_out, *picture.warnings, *solution.notes, *notices)
    )


def read(source: Source, preset: Preset, threads: int = 1, shared: Shared | None = None) -> Picture | Sensor:
    def import_later_steps() -> None:
        from filmic_cli.develop import steps

        steps.from_sensor()
        writing.writer(preset.output.format)

    space = None if preset.input.space == "embedded" else preset.input.space
    options = ReadOptions(space, threads, import_later_steps)
    known = (shared or Shared()).read
    if options not in known:
        stored = reading.read(source, options)
        is_reread = shared or preset.frame.crosses_rows  # each band of a turned picture crosses every strip
        known[options] = stored.held(threads) if is_reread and isinstance(stored, Picture) else stored
    return known[options]


def develop(
    source: Source,
    stored: Picture | Sensor,
    preset: Preset,
    threads: int = 1,
    shared: Shared | None = None,
    steady: Mapping[str, object] | None = None,
    is_rendered: bool = False,
) -> Picture:
    from filmic_cli.develop import steps  # late, so that `read` can import them while a decoder is busy

    given = preset.settings()
    steady = {key: value for key, value in (steady or {}).items() if given.get(key) == "auto"}
    preset = with_values(preset, steady)
    settings = Settings(preset.input, preset.detail, preset.lens, preset.frame, preset.output.size)
    work = Work(_METERS[preset.scene.method], threads, shared.developed if shared else None, is_rendered)
    with source.blamed():
        picture = steps.develop(stored, settings, work)
    return replace(picture, resolved={**steady, **picture.resolved})


def solution_for(
    source: Source,
    picture: Picture,
    preset: Preset,
    threads: int = 1,
    imposed: Levels | None = None,
    stored: Picture | Sensor | None = None,
) -> Solution:
    """Measure and solve. To match the camera, a cropped picture is developed again from `stored`, uncropped."""
    if preset.look.match == "off":
        return solve(preset, measure(picture, preset, imposed), picture)
    from filmic_cli.tune.match import as_camera

    def whole(plain: Preset) -> Picture:
        return develop(source, stored or read(source, plain, threads), plain, threads)

    return as_camera(source, picture, preset, imposed, whole)


def render(picture: Picture, solution: Solution, threads: int = 1) -> Output:
    """Nothing is computed yet: the writer draws bands through the rendering and the development."""
    wanted = solution.preset.output
    space, headroom = SPACES[wanted.space], None
    if wanted.format == "ultrahdr":  # an ordinary picture, and a second rendering for the gain map to lead to
        picture, hdr = picture.held(threads), solution.look(picture.to_xyz, replace(space, transfer=LINEAR))
        headroom = Headroom(tiles.render(picture, hdr, solution.mask, depth=32).__getitem__, hdr.peak)
    codes = tiles.render(
        picture,
        solution.look(picture.to_xyz, peak=1 if headroom else None),
        solution.mask,
        depth=wanted.bits,
        dither=wanted.dither,
        keep_alpha=FORMATS[wanted.format].alpha,
        threads=threads,
    )
    if isinstance(wanted.watermark, NamedFile):
        how = wanted.watermark_corner, wanted.watermark_size, wanted.watermark_opacity
        mark = _watermark(wanted.watermark, picture.height, picture.width, wanted.space, how)
        codes = mark.over(codes, wanted.bits)
        headroom = headroom and replace(headroom, rows=mark.over_light(headroom.rows))
    return Output(
        codes,
        wanted.format,
        wanted.bits,
        space,
        wanted.quality,
        headroom=headroom,
        chroma=wanted.chroma,
        threads=threads,
    )


@lru_cache(maxsize=2)  # for the upright and the level pictures of a folder
def _watermark(
    named: NamedFile, height: int, width: int, space: str, how: tuple[str, float, float]
) -> "Watermark":
    from filmic_cli.render.watermark import Watermark

    logo = reading.read(file := named.open())
    if not isinstance(logo, Picture):
        raise file.error("a raw file cannot be a watermark")
    return Watermark.placed(logo, height, width, SPACES[space], *how)


def write(
    output: Output,
    stream: BinaryIO,
    source: Source,
    preset: Preset,
    earlier: Source | None = None,
) -> list[str]:
    """Returns what could not be carried over from the source's metadata."""
    output, notices = labelled(output, source, preset, earlier)
    with source.blamed():
        writing.write(output, stream, output.threads)
    return notices


def labelled(
    output: Output, source: Source, preset: Preset, earlier: Source | None
) -> tuple[Output, list[str]]:
    """With the metadata that the preset asks for; and what could not be carried over."""
    wanted = preset.output
    dpi = None if wanted.dpi == "source" else wanted.dpi
    return writing.with_metadata(output, source, wanted.metadata, dpi, earlier, wanted.credits)


def developed(source: Source, preset: Preset, threads: int = 1, shared: Shared | None = None) -> Picture:
    """The first two steps, for the commands that do something else with a picture.

    To see what `convert` does, pass the preset through `edits.applied` first.
    """
    return develop(source, read(source, preset, threads, shared), preset, threads, shared)


def developed_for_each(source: Source, presets: Sequence[Preset], threads: int) -> Iterator[Picture]:
    shared = Shared() if len(presets) > 1 else None
    return (developed(source, preset, threads, shared) for preset in presets)
