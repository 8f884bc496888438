"""WebP, with its ICC profile and EXIF orientation."""

import imagecodecs

from filmic_cli.base.picture import Picture
from filmic_cli.formats.limits import check_size
from filmic_cli.formats.metadata import webp
from filmic_cli.formats.readers.decoded import Decoded
from filmic_cli.formats.source import ReadOptions, Source
from filmic_cli.formats.zero_tail import MAYBE_ZERO_FILLED, ZERO_FILLED, zeros_cover


def read(source: Source, options: ReadOptions) -> Picture:
    chunks = dict(webp.chunks(source.data))
    if b"VP8X" in chunks:  # without it, the format cannot exceed 16,384 pixels a side
        canvas = source.data[chunks[b"VP8X"]]
        check_size(source, *(int.from_bytes(side, "little") + 1 for side in (canvas[4:7], canvas[7:10])))
    ends_in_zeros = zeros_cover(source.data, (part.stop for part in webp.picture_data(source.data)))
    if ends_in_zeros and bytes(4) in chunks:  # they run on over the next chunk's name
        raise source.error(ZERO_FILLED)
    decoded = Decoded.interleaved(imagecodecs.webp_decode(source.data))
    if ends_in_zeros:  # which is also how a large flat area is coded
        decoded.notices.append(MAYBE_ZERO_FILLED)
    if b"ICCP" in chunks:
        decoded.profile = lambda: source.data[chunks[b"ICCP"]]
    decoded.note_exif(lambda: webp.find_exif(source.data))
    if b"ANIM" in chunks:
        decoded.note_animation()
    return decoded.picture(source, options)
