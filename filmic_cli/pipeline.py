"""One image from file to file: read, measure, solve, render, write."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import BinaryIO

from filmic_cli.autotune import Levels
from filmic_cli.base.errors import FileError
from filmic_cli.base.picture import Picture
from filmic_cli.color.spaces import SPACES
from filmic_cli.color.transfer import LINEAR
from filmic_cli.formats import metadata, reading, writing
from filmic_cli.formats.output import FORMATS, Headroom, Output, Recipe
from filmic_cli.formats.source import ReadOptions, Source
from filmic_cli.measure import measure
from filmic_cli.preset.recipe import make_recipe, settings_digest
from filmic_cli.preset.schema import Preset
from filmic_cli.render import tiles
from filmic_cli.render.resize import fitted
from filmic_cli.solve import Solution, solve


@dataclass(frozen=True)
class Result:
    """The levels that a conversion used, and anything its user should know."""

    grey: float
    white: float
    black: float
    warnings: tuple[str, ...]


def convert(
    source: Source, stream: BinaryIO, preset: Preset, *, imposed: Levels | None = None, threads: int = 1
) -> Result:
    """Raises FileError for anything wrong with this image. An OSError is the stream's."""
    picture = read(source, preset, threads)
    measurement = measure(picture, preset, imposed)
    solution = solve(preset, measurement, picture)
    output = render(picture, solution, threads)
    recipe = make_recipe(solution.preset, source.digest, settings_digest(preset, imposed))
    notices = write(output, stream, source, preset, recipe, threads)

    if picture.has_alpha and not output.has_alpha:
        notices.append(f"{output.format} has no transparency, so the picture was flattened over white")
    levels = solution.levels
    return Result(levels.grey, levels.white, levels.black, (*picture.warnings, *solution.notes, *notices))


def read(source: Source, preset: Preset, threads: int = 1) -> Picture:
    return reading.read(source, _read_options(preset, threads))


def read_for_each(source: Source, presets: Iterable[Preset], threads: int) -> Iterator[Picture]:
    """Presets that read the file alike share one decoding."""
    decode = cache(partial(reading.read, source))
    return (decode(_read_options(preset, threads)) for preset in presets)


def _read_options(preset: Preset, threads: int) -> ReadOptions:
    wanted = preset.input
    return ReadOptions(
        white_balance=wanted.white_balance,
        demosaic=wanted.demosaic,
        highlights=wanted.highlights,
        white_level=None if wanted.white_level == "camera" else wanted.white_level,
        space=None if wanted.space == "embedded" else wanted.space,
        size=_long_edge(preset),
        threads=threads,
    )


def render(picture: Picture, solution: Solution, threads: int = 1) -> Output:
    wanted = solution.preset.output
    space, pixels = SPACES[wanted.space], fitted(picture, _long_edge(solution.preset))
    headroom = None
    if wanted.format == "ultrahdr":  # an ordinary picture, and a second rendering for the gain map to lead to
        hdr = solution.look(picture.to_xyz, replace(space, transfer=LINEAR))
        headroom = Headroom(
            lambda rows: tiles.render(pixels, hdr, solution.mask, depth=32, rows=rows), hdr.peak
        )
    encoded = tiles.render(
        pixels,
        solution.look(picture.to_xyz, peak=1 if headroom else None),
        solution.mask,
        depth=wanted.bits,
        dither=wanted.dither,
        keep_alpha=FORMATS[wanted.format].alpha,
        threads=threads,
    )
    return Output(encoded, wanted.format, wanted.bits, space, wanted.quality, headroom=headroom)


def write(
    output: Output, stream: BinaryIO, source: Source, preset: Preset, recipe: Recipe, threads: int
) -> list[str]:
    """Returns what could not be carried over from the source's metadata."""
    exif, notices = None, list[str]()
    if preset.output.metadata != "none":
        exif, notices = metadata.read_exif(
            source,
            gps=preset.output.metadata == "all",
            width=output.width,
            height=output.height,
            srgb=output.space.name == "srgb",
        )
    try:
        writing.write(replace(output, exif=exif, recipe=recipe), stream, threads)
    except FileError as error:
        raise source.error(str(error)) from error
    return notices


def _long_edge(preset: Preset) -> int | None:
    return None if preset.output.size == "full" else preset.output.size
