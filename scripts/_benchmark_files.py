"""The files that the benchmark converts: the demo scene, enlarged and given a sensor's noise."""

import os
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile

from filmic_cli.base.arrays import Array
from filmic_cli.base.picture import Shot
from filmic_cli.formats.dng_writer import write_dng
from filmic_cli.tools.demo_scene import scene

HEIGHT, WIDTH = 4000, 6000
FOLDER_FILES = 8
_TILE = 256
_DNG_TAGS = (271, 272, 274, 33421, 33422, 33434, 33437, 34855)  # and all from 50706 up


def generate(folder: Path, huge: bool) -> None:
    image = scene(WIDTH // 4, HEIGHT // 4, os.cpu_count() or 1).repeat(4, axis=0).repeat(4, axis=1)
    image *= 1 + np.float32(0.03) * np.random.default_rng(0).standard_normal(image.shape, np.float32)
    tifffile.imwrite(folder / "float.tif", image, photometric="rgb")
    write_dng(folder / "plain.dng", image, Shot(1 / 125, 4, 100, sensor_white=4))
    _compress(folder / "plain.dng", folder / "compressed.dng")
    for kind in ("plain", "compressed"):
        (folder / kind).mkdir()
        for index in range(FOLDER_FILES):
            (folder / kind / f"{index}.dng").write_bytes((folder / f"{kind}.dng").read_bytes())
    if huge:
        mapped = tifffile.memmap(
            folder / "huge.tif", shape=(5 * HEIGHT, 2 * WIDTH, 3), dtype="f4", photometric="rgb"
        )
        mapped.reshape(5, HEIGHT, 2, WIDTH, 3)[...] = image[:, None]
        mapped.flush()


def _compress(plain: Path, target: Path) -> None:
    """The same mosaic in tiles of lossless JPEG, as cameras and Adobe's converter write it."""
    with tifffile.TiffFile(plain) as file:
        page = file.pages.first
        mosaic = np.pad(page.asarray(), [(0, -side % _TILE) for side in page.shape])
        tags = [tag.astuple() for tag in page.tags if tag.code in _DNG_TAGS or tag.code >= 50706]

    def encoded(tile: Array) -> bytes:
        return bytes(
            imagecodecs.jpeg8_encode(tile.reshape(_TILE, -1, 2), lossless=True, bitspersample=16, predictor=1)
        )

    tiles = (
        encoded(np.ascontiguousarray(mosaic[y : y + _TILE, x : x + _TILE]))
        for y in range(0, HEIGHT, _TILE)
        for x in range(0, WIDTH, _TILE)
    )
    tifffile.imwrite(
        target,
        tiles,
        shape=(HEIGHT, WIDTH),
        dtype="u2",
        tile=(_TILE, _TILE),
        compression="jpeg",
        compressionargs={"lossless": True, "bitspersample": 16},
        bitspersample=16,
        photometric="cfa",
        subfiletype=0,
        extratags=tags,
        metadata=None,
    )
