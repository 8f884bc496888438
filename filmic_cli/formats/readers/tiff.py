"""TIFF and BigTIFF: choose the page, then make grey, RGB or CMYK and alpha of its samples."""

from dataclasses import replace
from functools import partial

import numpy as np

from filmic_cli.base.arrays import Array
from filmic_cli.base.picture import Picture, unit_floats
from filmic_cli.color.encoding import (
    EQUAL_ENERGY,
    XYZ_PRIMARIES,
    Encoding,
    from_chromaticities,
    named,
    primaries_of,
)
from filmic_cli.formats.readers import tiff_color
from filmic_cli.formats.readers.decoded import Decoded, by_bands, exif_encoding, widened
from filmic_cli.formats.readers.tiff_layout import Layout
from filmic_cli.formats.readers.tiff_pages import Contents, Page
from filmic_cli.formats.readers.tiff_samples import read_samples, rgb_on_demand
from filmic_cli.formats.source import ReadOptions, Source
from filmic_cli.formats.tiff_tags import Photometric, Tag
from filmic_cli.formats.zero_tail import MAYBE_ZERO_FILLED

_LAB = (Photometric.CIE_LAB, Photometric.ICC_LAB)
_COLOR_CHANNELS: dict[int, int] = {
    **dict.fromkeys(Photometric, 1),
    **dict.fromkeys((Photometric.RGB, Photometric.YCBCR, Photometric.LOG_LUV, *_LAB), 3),
    Photometric.INKS: 4,
}
_ASSOCIATED_ALPHA, _UNASSOCIATED_ALPHA = 1, 2


def read(source: Source, options: ReadOptions) -> Picture:
    page, notices = _choose_page(Contents(source.data))
    layout = Layout(source, page)
    count = _color_channels(layout)
    if layout.may_be_zero_filled:
        notices.append(MAYBE_ZERO_FILLED)
    described = partial(
        Decoded,
        profile=lambda: page.tags.raw(Tag.ICC_PROFILE),
        declared=lambda: _declared_encoding(layout),
        orientation=page.tags.integer(Tag.ORIENTATION, 1),
        notices=notices,
    )
    if rgb := rgb_on_demand(layout, options.threads):
        return described(rgb).picture(source, options)
    samples = read_samples(layout, options.threads)
    color = _color(samples[..., :count], layout)
    decoded = described(color)
    _take_alpha(decoded, samples[..., count:], layout)
    if layout.photometric in _LAB:
        if options.space:
            notices.append("input.space was not used: the pixels are Lab, not RGB")
        picture = decoded.picture(source, replace(options, space=tiff_color.LAB_SPACE))
        return replace(picture, display_referred=True)
    if layout.kind == "i" and not layout.needs_libtiff and color.max() < 1 / 16:
        notices.append("the signed samples use little of their range, so they were metered like a scene")
        return replace(decoded.picture(source, options), display_referred=False)
    return decoded.picture(source, options)


def _choose_page(contents: Contents) -> tuple[Page, list[str]]:
    if not contents.pages:
        raise ValueError("no directory describes an image")
    pages = contents.full_size()
    page = pages[0] if pages else max(contents.pages, key=lambda page: page.width * page.height)
    if contents.damaged and (page.reduced or page.thumbnail_sized):
        raise ValueError("a directory is lost, and what is left may be only a thumbnail")
    notices = ["a later page is damaged"] if contents.damaged else []
    numbered = [other for other in contents.pages if not other.reduced]
    if not pages:
        notices.append("the file marks this image as a reduced copy, but holds no other")
    elif len(numbered) > 1:
        notices.append(f"the file has {len(numbered)} pages; only page {numbered.index(page) + 1} was read")
    return page, notices


def _color_channels(layout: Layout) -> int:
    count = _COLOR_CHANNELS.get(layout.photometric)
    if count is None:
        raise layout.source.error(f"TIFF photometric interpretation {layout.photometric} is not supported")
    if count == 4 and (layout.channels < 4 or layout.page.tags.integer(Tag.INK_SET, 1) != 1):
        raise layout.source.error("TIFF with inks other than CMYK is not supported")
    if layout.channels < count:
        raise ValueError(
            f"{Photometric(layout.photometric).name} needs {count} channels, not {layout.channels}"
        )
    return count


def _color(samples: Array, layout: Layout) -> Array:
    tags, photometric = layout.page.tags, layout.photometric
    if photometric == Photometric.LOG_L:
        return by_bands(samples, tiff_color.log_luminance)
    if layout.needs_libtiff:
        return samples
    if photometric == Photometric.PALETTE:
        table = tiff_color.palette(tags, layout.bits)
        return by_bands(samples[..., 0], lambda indices: table[indices])
    if layout.gives_ycbcr:
        return by_bands(samples, lambda band: tiff_color.ycbcr_to_rgb(band, tags, layout.bits))
    samples = _full_range(samples, layout.bits)
    if photometric in _LAB:
        return by_bands(samples, lambda band: tiff_color.lab_to_rgb(band, photometric == Photometric.CIE_LAB))
    return tiff_color.inverted(samples) if photometric == Photometric.MIN_IS_WHITE else samples


def _full_range(samples: Array, bits: int) -> Array:
    """As `Picture` wants them: floats, or unsigned integers of at most 32 bits that fill their type."""
    if samples.dtype.kind == "f":
        return samples
    if samples.dtype.kind == "i" or bits == 64:
        return by_bands(samples, lambda band: (band / np.iinfo(samples.dtype).max).astype(np.float32))
    return widened(samples, bits)


def _take_alpha(decoded: Decoded, extras: Array, layout: Layout) -> None:
    """Alpha is the channel marked as such."""
    count = extras.shape[2]
    meanings = layout.page.tags.integers(Tag.EXTRA_SAMPLES)
    if not meanings and count == 1:
        meanings = _guessed_meanings(decoded, _full_range(extras[::4, ::4, 0], layout.bits), layout)
    for index, meaning in enumerate(meanings[:count]):
        if meaning in (_ASSOCIATED_ALPHA, _UNASSOCIATED_ALPHA):
            decoded.alpha = _full_range(extras[..., index], layout.bits)
            decoded.premultiplied = meaning == _ASSOCIATED_ALPHA
            count -= 1
            break
    if count:
        decoded.notices.append(f"{count} extra channel{'s were' if count > 1 else ' was'} left out")


def _guessed_meanings(decoded: Decoded, channel: Array, layout: Layout) -> tuple[int, ...]:
    """Simple writers leave alpha unmarked, but so do film scanners their infrared.

    That is usually shades of grey. Where it is white with black dust, only the scanner's name tells.
    """
    levels, tags = unit_floats(channel), layout.page.tags
    clear, opaque = np.mean(levels == 0), np.mean(levels == 1)
    if opaque < 1:
        if min(clear, opaque) <= 0.01 or clear + opaque <= 0.5 or Tag.MAKE in tags or Tag.MODEL in tags:
            return ()
        decoded.notices.append("an extra channel that the file does not explain was taken as transparency")
    return (_UNASSOCIATED_ALPHA,)


def _declared_encoding(layout: Layout) -> Encoding | None:
    if layout.photometric == Photometric.LOG_LUV:
        return Encoding(from_chromaticities(XYZ_PRIMARIES, EQUAL_ENERGY))
    tags = layout.page.tags
    linear = layout.kind == "f" or layout.photometric == Photometric.LOG_L
    if not linear and (encoding := exif_encoding(tags)):
        return encoding
    usual = named("linear-srgb" if linear else "srgb")
    primaries, white = tags.numbers(Tag.PRIMARIES), tags.numbers(Tag.WHITE_POINT)
    if len(primaries) == 6 and len(white) == 2 and any(primaries) and any(white):
        return replace(usual, to_xyz=from_chromaticities(primaries_of(primaries), (white[0], white[1])))
    return usual
