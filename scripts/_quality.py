"""Convert photographs with no settings, by filmic and by darktable-cli, and measure both.

A raw file is compared with the JPEG that the camera embedded in it. For any other file the shares of crushed and
burnt pixels are given.
"""

import argparse
import io
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import rawpy
from _peers import FILMIC, darktable, require
from PIL import Image, ImageOps

from filmic_cli import FilmicError
from filmic_cli.base.arrays import Array
from filmic_cli.base.text import printable
from filmic_cli.batch.inputs import find_inputs
from filmic_cli.color.lab import xyz_to_lab
from filmic_cli.color.spaces import SPACES
from filmic_cli.tools import sheet

CONVERTERS = ("filmic", "darktable")
COMPARED_SIZE, SHEET_SIZE = 256, 480


def embedded_jpeg(path: Path) -> Image.Image | None:
    try:
        with rawpy.imread(str(path)) as raw:
            thumb = raw.extract_thumb()
    except rawpy.LibRawError:
        return None
    is_jpeg = thumb.format == rawpy.ThumbFormat.JPEG
    return ImageOps.exif_transpose(Image.open(io.BytesIO(thumb.data))) if is_jpeg else None


def conversions(path: Path, raw: bool, scratch: Path) -> list[Image.Image | None]:
    """In the order of CONVERTERS; None from one that cannot read the file."""
    images: list[Image.Image | None] = []
    target = scratch / "out.png"
    for command in ([*FILMIC, str(path), "-o", str(target)], darktable(path, target, scratch, raw=raw)):
        target.unlink(missing_ok=True)
        subprocess.run(command, capture_output=True, timeout=600)
        images.append(Image.open(target).convert("RGB") if target.exists() else None)
    return images


def reduced(image: Image.Image, size: int) -> Array:
    return np.asarray(ImageOps.contain(image.convert("RGB"), (size, size), Image.Resampling.BOX))


def lab(pixels: Array) -> Array:
    srgb = SPACES["srgb"]
    return xyz_to_lab(srgb.transfer.decode(pixels / 255) @ srgb.to_xyz.T).reshape(-1, 3).T


def look(image: Image.Image) -> Array:
    lightness, a, b = lab(reduced(image, COMPARED_SIZE))
    return np.array([lightness.mean(), lightness.std(), np.hypot(a, b).mean()])


def shares(image: Image.Image) -> Array:
    lightness = lab(np.asarray(image))[0]
    return np.array([100 * (lightness < 3).mean(), 100 * (lightness > 97).mean(), lightness.std()])


def print_table(title: str, columns: tuple[str, ...], rows: dict[str, list[Array]]) -> None:
    print(f"\n{title:<40}" + "".join(f"{name:>27}" for name in CONVERTERS))
    print(" " * 40 + "".join(f"{column:>9}" for column in columns) * len(CONVERTERS))
    for name, figures in rows.items():
        print(
            f"{name:<40.39}" + "".join(f"{value:9.1f}" for value in np.ravel(figures)).replace("nan", "  -")
        )


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/quality", description=__doc__)
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="raw and HDR files, or folders of them")
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("quality.jpg"), help="the sheet (quality.jpg)"
    )
    options = parser.parse_args()
    require("darktable-cli", "darktable")
    against_camera, ends, cells = {}, {}, []
    missing = np.full(3, np.nan)
    with tempfile.TemporaryDirectory() as scratch:
        for entry in find_inputs(options.inputs):
            path, name = Path(entry.path), printable(Path(entry.path).name)
            try:
                picture = read(entry.open())
            except FilmicError as error:
                print(printable(error))
                continue
            if picture.display_referred:
                continue
            images = conversions(path, picture.shot is not None, Path(scratch))
            camera = embedded_jpeg(path) if picture.shot else None
            if camera:
                against_camera[name] = [look(image) - look(camera) if image else missing for image in images]
            elif not picture.shot:
                ends[name] = [shares(image) if image else missing for image in images]
            for label, image in zip((*CONVERTERS, "camera"), (*images, camera), strict=True):
                pixels = reduced(image, SHEET_SIZE) if image else np.zeros((1, 1, 3), np.uint8)
                cells.append(sheet.Cell(pixels, name, label if image else f"none from {label}"))
    if against_camera:
        against_camera["mean absolute difference"] = list(
            np.nanmean(np.abs(list(against_camera.values())), axis=0)
        )
        print_table("Minus the camera's JPEG", ("mean L*", "sd L*", "chroma"), against_camera)
    if ends:
        print_table("HDR files", ("% L*<3", "% L*>97", "sd L*"), ends)
    if cells:
        sheet.arrange(cells, columns=3).save(options.output, quality=92)
        print(f"\nThe pictures are in {options.output}")


if __name__ == "__main__":
    main()
