"""`filmic sheet`."""

import os
import sys
from pathlib import Path

import click

from filmic_cli.base.errors import FileError, FilmicError, UsageError
from filmic_cli.base.machine import cores
from filmic_cli.batch.inputs import find_inputs
from filmic_cli.cli.console import complain, warn
from filmic_cli.cli.options import Choice, for_output, preset_options, recursive_option
from filmic_cli.cli.saving import check_target, is_signed, overwrite_option, save, signature
from filmic_cli.tools import sheet

_LONGEST_SIDE = 65_000  # what JPEG holds, and viewers open


@click.command("sheet")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.option("-o", "--output", required=True, metavar="FILE", help="A .jpg, .png or .tif file.")
@preset_options(several=True)
@click.option(
    "--size",
    type=click.IntRange(16, 4096),
    default=320,
    metavar="PX",
    show_default=True,
    help="The longest edge of each picture on the sheet.",
)
@recursive_option
@overwrite_option
def command(
    inputs: tuple[str, ...], output: str, choice: Choice, size: int, recursive: bool, overwrite: bool
) -> None:
    """Make a labelled contact sheet, with a row for each image and a column for each preset.

    An image that cannot be read is left out, and the exit code is then 1.

    \b
    Examples:
      filmic sheet shoot/ -o sheet.jpg
      filmic sheet photo.nef -p default -p portrait -p faded --size 600 -o looks.png
    """
    kind = sheet.EXTENSIONS.get(Path(output).suffix.lower())
    if kind is None:
        raise UsageError(f"{output}: a sheet is a .jpg, .png or .tif file")
    presets = choice.without(for_output, "a sheet is always 8-bit sRGB, at its own --size").presets()
    found = find_inputs(inputs, recursive=recursive, warn=warn)
    if is_signed(output, "sheet") and output not in inputs:  # a scan of its own folder finds the last sheet
        found = [entry for entry in found if os.path.realpath(entry.path) != os.path.realpath(output)]
        if not found:
            raise UsageError(f"{output}: this sheet is the only image found; name the images to put on it")
    columns = sheet.columns_for(len(found), len(presets))
    if max(columns, len(found) * len(presets) / columns) * (size + sheet.MARGIN) > _LONGEST_SIDE:
        raise UsageError(f"{len(found)} images are too many for one sheet; name fewer, or lower --size")
    paths = [entry.path for entry in found]
    check_target(output, overwrite=overwrite, made_by="sheet", inputs=[*paths, *choice.specs])
    cells = []
    for entry in found:
        try:
            pictures, warnings = sheet.previews(entry.open(), presets, size, cores())
        except FilmicError as error:
            complain(error)
            continue
        for warning in warnings:
            warn(f"{entry.path}: {warning}")
        name = os.path.join(entry.subfolder, os.path.basename(entry.path))
        cells += [
            sheet.Cell(pixels, name, preset.name) for pixels, preset in zip(pictures, presets, strict=True)
        ]
    if not cells:
        raise FileError(f"{output}: not written, since no image could be read")
    save(output, sheet.encode(sheet.arrange(cells, columns), kind, signature("sheet")))
    if len(cells) < len(found) * len(presets):
        sys.exit(1)
