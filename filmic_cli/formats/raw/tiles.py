"""DNG in tiles of lossless JPEG, the commonest kind, decoded by libjpeg-turbo on all threads.

LibRaw stops at the first tile that does not start like a JPEG. Given a file whose second tile is spoiled, it
describes the whole image and decodes one tile. That one is the proof that both decoders agree on this file,
and the others are filled in here.
"""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
import rawpy

from filmic_cli.base.arrays import Array
from filmic_cli.base.parallel import spans, thread_map
from filmic_cli.formats.ifd import Directory
from filmic_cli.formats.metadata import jpeg
from filmic_cli.formats.metadata.damage import DAMAGE, require
from filmic_cli.formats.metadata.tiff import pieces
from filmic_cli.formats.raw.container import Container
from filmic_cli.formats.tiff_tags import INTERLEAVING, Compression, Tag

_LOSSLESS_FRAME, _HUFFMAN_TABLES, _RESTART_INTERVAL = 0xC3, 0xC4, 0xDD
_OLDEST_VERSION = (1, 1)  # DNG 1.0 codes the largest difference in a way of its own
_COMPLICATIONS = (Tag.MASKED_AREAS, *INTERLEAVING)  # LibRaw measures black in the masked areas as it decodes


@dataclass(frozen=True)
class Tiles:
    container: Container
    image: Directory

    @classmethod
    def of(cls, container: Container) -> Self | None:
        first, image = container.first, container.image
        if first is None or image is None or first.integers(Tag.DNG_VERSION) < _OLDEST_VERSION:
            return None
        is_usual = (
            image.integer(Tag.COMPRESSION) == Compression.JPEG
            and image.integer(Tag.SAMPLES, 1) in (1, 3)
            and min(image.integer(Tag.TILE_WIDTH), image.integer(Tag.TILE_HEIGHT), len(pieces(image)) - 1) > 0
            and not any(tag in image for tag in _COMPLICATIONS)
        )
        return cls(container, image) if is_usual else None

    def excerpt(self) -> bytes:
        """The file, without the mark that starts its second tile."""
        data, (second, _) = memoryview(self.container.source.data), pieces(self.image)[1]
        return b"".join([data[:second], bytes(len(jpeg.START)), data[second + len(jpeg.START) :]])

    def complete(self, raw: rawpy.RawPy, threads: int) -> bool:
        """Fill in what LibRaw made of the excerpt. False on anything unusual, which LibRaw must then judge."""
        try:
            self._fill(raw, threads)
        except (*DAMAGE, RuntimeError):  # the last is the codec's
            return False
        return True

    def _fill(self, raw: rawpy.RawPy, threads: int) -> None:
        image, data = self.image, self.container.source.data
        height, width = image.integer(Tag.HEIGHT), image.integer(Tag.WIDTH)
        shape = image.integer(Tag.TILE_HEIGHT), image.integer(Tag.TILE_WIDTH), image.integer(Tag.SAMPLES, 1)
        counts = np.atleast_3d(raw.raw_image)[..., : shape[2]]
        require(counts.shape == (height, width, shape[2]))
        curve = raw.tone_curve
        is_linear = np.array_equal(curve, np.arange(len(curve)))
        places = product(spans(height, shape[0]), spans(width, shape[1]))
        first, *others = zip(places, pieces(image), strict=True)
        coding = _coding(data[first[1][0] : sum(first[1])])

        def decode(place: tuple[slice, slice], piece: tuple[int, int]) -> Array:
            tile = data[piece[0] : sum(piece)]
            require(_coding(tile) == coding)
            rows, columns, _ = counts[place].shape
            values = _decode(tile).reshape(shape)[:rows, :columns]
            return values if is_linear else curve.take(values)

        require(np.array_equal(decode(*first), counts[first[0]]))
        thread_map(lambda tile: np.copyto(counts[tile[0]], decode(*tile)), others, threads)


def _coding(tile: bytes) -> dict[int, bytes]:
    """What all tiles must have in common: every segment but their Huffman tables."""
    found = {marker: tile[content] for marker, content in jpeg.segments(tile) if marker != _HUFFMAN_TABLES}
    require(_LOSSLESS_FRAME in found and _RESTART_INTERVAL not in found)
    return found


def _decode(tile: bytes) -> Array:
    """Raises for the damage that LibRaw would notice: values out of range, and data that ends early.

    libjpeg passes over both. But once the data has ended it fills further rows with the middle value, so it
    is asked for one row more than there is.
    """
    import imagecodecs

    frame = next(content.start for marker, content in jpeg.segments(tile) if marker == _LOSSLESS_FRAME)
    bits, rows = tile[frame], int.from_bytes(tile[frame + 1 : frame + 3])
    decoded: Array = imagecodecs.jpeg8_decode(tile[: frame + 1] + (rows + 1).to_bytes(2) + tile[frame + 3 :])
    values, beyond = decoded[:-1], decoded[-1]
    require(int(values.max()) < 2**bits and bool(np.any(beyond != 2 ** (bits - 1))))
    return values
