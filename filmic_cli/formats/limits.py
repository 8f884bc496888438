"""What is too large to be a real picture, judged from a header before any memory is taken."""

from filmic_cli.formats.source import Source

MAX_PIXELS = 2_000_000_000

# Up to here a claim costs little to try, and the decoder will find out whether the data is there.
_UNQUESTIONED_PIXELS = 16_000_000


def check_size(source: Source, width: int, height: int, pixels_per_byte: float | None = None) -> None:
    """Refuse a size that is empty, above the limit, or more than the file could hold.

    `pixels_per_byte` is the most that the format's compression can achieve, if it has such a bound.
    """
    if width < 1 or height < 1:
        raise source.error(f"damaged: the header gives a size of {width} x {height} pixels")
    pixels = width * height
    if pixels > MAX_PIXELS:
        raise source.error(f"{width} x {height} pixels is above the limit of {MAX_PIXELS / 1e9:g} gigapixels")
    if source.max_pixels is not None and pixels > source.max_pixels:
        raise source.error(
            f"{width} x {height} pixels is above the limit of {source.max_pixels:,} that --max-pixels sets"
        )
    if pixels_per_byte is not None and pixels > max(_UNQUESTIONED_PIXELS, pixels_per_byte * len(source.data)):
        raise source.error(
            f"damaged or cut short: {len(source.data)} bytes cannot hold {width} x {height} pixels"
        )
