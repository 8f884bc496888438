import io
import shutil
import subprocess

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from filmic_cli.base.errors import FileError
from filmic_cli.color.icc_write import profile
from filmic_cli.color.spaces import SPACES
from filmic_cli.color.transfer import SRGB
from filmic_cli.formats.reading import read
from filmic_cli.formats.source import Source
from tests.support.images import (
    P3,
    icc_bytes,
    linear_srgb,
    pattern,
    pillow_bytes,
    read_bytes,
    retagged,
    stored,
    table_tags,
    tiff_bytes,
    values,
)

RGB = pattern()
RGB8 = stored(RGB, "u1")
GREY = RGB[..., 0]


@pytest.mark.parametrize("dtype", ["u1", "u2", "u4", "f2", "f4", "f8"])
@pytest.mark.parametrize(
    "how",
    [
        {},
        {"byteorder": ">", "bigtiff": True, "rowsperstrip": 7},
        {"tile": (16, 32)},
        {"compression": "lzw", "predictor": True, "byteorder": ">", "rowsperstrip": 7},
        {"compression": "zlib", "predictor": True, "tile": (16, 16)},
        {"compression": "packbits"},
        {"compression": "zstd"},
        {"compression": "lzma"},
    ],
    ids=str,
)
@pytest.mark.parametrize("planar", [False, True])
def test_samples_come_back_as_stored(dtype, how, planar):
    pixels = stored(RGB, dtype)
    if planar:
        data = tiff_bytes(np.moveaxis(pixels, -1, 0), photometric="rgb", planarconfig="separate", **how)
    else:
        data = tiff_bytes(pixels, **how)
    picture = read_bytes(data, threads=2)
    assert picture.samples.dtype.str[1:] == dtype
    assert np.array_equal(picture.samples, pixels)
    assert picture.display_referred == (dtype[0] == "u")
    assert picture.to_linear == (SRGB.decode if dtype[0] == "u" else None)
    assert (picture.alpha, picture.warnings) == (None, ())


@pytest.mark.parametrize("how", [{"rowsperstrip": 9}, {"byteorder": ">"}, {"extratags": [(274, "H", 1, 6)]}])
def test_an_uncompressed_file_is_mapped_and_not_copied(tmp_path, how):
    (tmp_path / "large.tif").write_bytes(tiff_bytes(stored(pattern(300, 400), "f4"), **how))
    source = Source.open(tmp_path / "large.tif")
    assert np.shares_memory(read(source).samples, np.frombuffer(source.data, np.uint8))


def test_strips_out_of_order_are_put_in_place():
    data = tiff_bytes(RGB8, rowsperstrip=20)
    offsets = tifffile.TiffFile(io.BytesIO(data)).pages.first.dataoffsets
    assert np.array_equal(
        read_bytes(retagged(data, StripOffsets=offsets[::-1])).samples, np.roll(RGB8, 20, 0)
    )


@pytest.mark.parametrize("bits", [1, 2, 4, 10, 12, 14, 20])
@pytest.mark.parametrize("order", "<>")
def test_any_depth_spans_black_to_white(bits, order):
    codes = np.rint(GREY[:, :53] / GREY[0, 52] * (2**bits - 1)).astype(np.uint32)
    planes = (codes[..., None] >> np.arange(bits)[::-1]) & 1
    rows = np.packbits(planes.reshape(len(codes), -1).astype(np.uint8), axis=1)
    picture = read_bytes(retagged(tiff_bytes(rows, byteorder=order), ImageWidth=53, BitsPerSample=bits))
    assert values(picture)[..., 1] == pytest.approx(codes / (2**bits - 1), abs=1e-5)
    assert values(picture).max() == 1


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("how", [{"rowsperstrip": 7}, {"tile": (16, 48), "compression": "lzw"}], ids=str)
def test_24_bit_integers_follow_the_byte_order(order, how):
    quads = np.rint(RGB[..., 2] * (2**24 - 1)).astype("<u4")[..., None].view(np.uint8)
    triples = quads[..., :3] if order == "<" else quads[..., 2::-1]
    data = tiff_bytes(triples.reshape(40, -1), byteorder=order, **how)
    data = retagged(data, ImageWidth=56, BitsPerSample=24, **({"TileWidth": 16} if "tile" in how else {}))
    assert values(read_bytes(data))[..., 0] == pytest.approx(RGB[..., 2], abs=1e-7)


@pytest.mark.parametrize("compression", ["group3", "group4", "tiff_ccitt"])
def test_fax_compression(compression):
    picture = read_bytes(pillow_bytes(RGB[..., 1] < GREY, "TIFF", compression=compression))
    assert np.array_equal(values(picture)[..., 0], RGB[..., 1] < GREY)


@pytest.mark.parametrize("compression", ["jpeg", "webp", "jpeg2000", "jpegxl", "png"])
def test_image_codecs(compression):
    assert np.abs(values(read_bytes(tiff_bytes(RGB8, compression=compression))) - RGB).mean() < 0.01


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_min_is_white(dtype):
    picture = read_bytes(tiff_bytes(stored(1 - GREY, dtype), photometric="miniswhite"))
    assert values(picture) == pytest.approx(np.dstack([GREY] * 3), abs=2e-3)


def test_signed_samples_span_their_positive_range():
    picture = read_bytes(tiff_bytes(stored(RGB, "i2")))
    assert linear_srgb(picture) == pytest.approx(SRGB.decode(RGB), abs=1e-4)
    assert picture.display_referred


def test_small_signed_values_are_measurements_to_be_metered():
    picture = read_bytes(tiff_bytes(np.int16([[-5, 0, 90]])))
    assert not picture.display_referred
    assert list(np.sign(picture.linear()[0, :, 0])) == [-1, 0, 1]


@pytest.mark.parametrize("scale", [1, 256, 257])
def test_palettes_however_they_were_scaled(scale):
    table = np.stack([np.arange(256), 255 - np.arange(256), np.full(256, 7)]).astype(np.uint16)
    picture = read_bytes(tiff_bytes(RGB8[..., 0], photometric="palette", colormap=table * scale))
    assert np.array_equal(picture.samples, table.T[RGB8[..., 0]])


def test_cmyk_without_a_profile_is_approximate_and_says_so():
    picture = read_bytes(tiff_bytes(np.uint8([[[0, 0, 0, 0], [255, 0, 0, 51]]]), photometric="separated"))
    assert values(picture) == pytest.approx(np.array([[[1, 1, 1], [0, 0.8, 0.8]]]))
    assert "CMYK" in picture.warnings[0]


def test_cmyk_with_a_profile():
    press = icc_bytes(
        table_tags(4, lambda ink: (1 - ink[..., 2::-1]) * (1 - ink[..., 3:])), "CMYK", kind="prtr"
    )
    inks = np.uint8([[[0, 0, 0, 0], [255, 0, 0, 0], [0, 0, 0, 255]]])
    picture = read_bytes(tiff_bytes(inks, photometric="separated", iccprofile=press))
    assert linear_srgb(picture) == pytest.approx(np.array([[[1, 1, 1], [1, 1, 0], [0, 0, 0]]]), abs=5e-3)
    assert not picture.warnings


@pytest.mark.parametrize(
    ("photometric", "dtype", "scale", "offset"),
    [
        ("cielab", "u1", (2.55, 1, 1), 0),
        ("cielab", ">u2", (655.35, 256, 256), 0),
        ("icclab", "u2", (652.8, 256, 256), (0, 128, 128)),
        ("cielab", "f4", 1, 0),
    ],
)
def test_lab(photometric, dtype, scale, offset):
    lab = (np.array([[[100, 0, 0], [54.29, 80.80, 69.89], [29.57, 68.29, -112.03]]]) + offset) * scale
    codes = lab.astype(dtype) if dtype == "f4" else np.rint(lab).astype(int).astype(dtype)
    picture = read_bytes(tiff_bytes(codes, photometric=photometric))
    white_red_blue = np.array([[[1, 1, 1], [1, 0, 0], [0, 0, 1]]])
    assert linear_srgb(picture) == pytest.approx(white_red_blue, abs=0.012 if dtype == "u1" else 1e-3)
    assert picture.display_referred


def test_ycbcr():
    ycbcr = np.asarray(Image.fromarray(RGB8).convert("YCbCr"))
    picture = read_bytes(tiff_bytes(ycbcr, photometric="ycbcr", subsampling=(1, 1)))
    assert values(picture) == pytest.approx(RGB, abs=0.015)


def subsampled_ycbcr(**how):
    ycbcr = np.asarray(Image.fromarray(RGB8).convert("YCbCr"))
    luma = ycbcr[..., 0].reshape(20, 2, 28, 2).swapaxes(1, 2).reshape(20, 28, 4)
    blocks = np.dstack([luma, ycbcr[::2, ::2, 1:]]).reshape(20, 56, 3)
    data = tiff_bytes(blocks, photometric="ycbcr", subsampling=(1, 1), **how)
    return retagged(data, ImageLength=40, RowsPerStrip=40, YCbCrSubSampling=(2, 2))


@pytest.mark.parametrize("compression", [None, "lzw"])
def test_subsampled_ycbcr_is_turned_once(compression):
    picture = read_bytes(subsampled_ycbcr(compression=compression, extratags=[(274, "H", 1, 3)]))
    assert values(picture) == pytest.approx(RGB[::-1, ::-1], abs=0.05)


def test_subsampled_ycbcr_with_a_short_strip_is_refused():
    with pytest.raises(FileError, match="damaged"):
        read_bytes(retagged(subsampled_ycbcr(compression="lzw"), StripByteCounts=500))


@pytest.mark.parametrize(("photometric", "channels"), [(32844, 1), (32845, 3)])
def test_logluv_and_logl(photometric, channels):
    stops = np.array([-10, 0, 6])
    codes = (256 * (stops + 64)).astype(">u2").view(np.uint8).reshape(3, 2)
    equal_energy = np.tile(np.uint8([86, 194]), (3, 1))
    planes = np.hstack([codes, equal_energy] if channels == 3 else [codes]).T
    row = np.insert(planes, 0, 3, axis=1).tobytes()  # each byte plane is one literal run of three
    room = np.frombuffer(row.ljust(8 * channels, b"\0"), "i2").reshape(1, 4, channels)
    data = tiff_bytes(room if channels == 3 else room[..., 0])
    picture = read_bytes(
        retagged(data, ImageWidth=3, Compression=34676, PhotometricInterpretation=photometric)
    )
    assert linear_srgb(picture)[0] == pytest.approx(np.outer(2.0**stops, [1, 1, 1]), rel=0.02)
    assert not picture.display_referred


@pytest.mark.parametrize("kind", ["assocalpha", "unassalpha"])
@pytest.mark.parametrize("color", [RGB, GREY[..., None]], ids=["rgb", "grey"])
def test_alpha_is_removed_before_the_transfer_function(kind, color):
    alpha = 0.25 + RGB[..., 1:2] / 2
    pixels = np.dstack([color * alpha if kind == "assocalpha" else color, alpha])
    picture = read_bytes(tiff_bytes(stored(pixels, "u2"), extrasamples=[kind]))
    assert picture.opacity() == pytest.approx(alpha[..., 0], abs=1e-4)
    assert picture.linear() == pytest.approx(np.broadcast_to(SRGB.decode(color), RGB.shape), abs=2e-4)


def test_opaque_alpha_is_dropped():
    assert read_bytes(tiff_bytes(np.dstack([RGB8, np.full_like(RGB8[..., 0], 255)]))).alpha is None


def test_unspecified_channels_are_not_alpha():
    pixels = np.dstack([RGB8, RGB8[..., :2]])
    picture = read_bytes(tiff_bytes(pixels, planarconfig="contig", extrasamples=[0, 0]))
    assert (picture.alpha, picture.warnings) == (None, ("2 extra channels were left out",))
    picture = read_bytes(tiff_bytes(pixels, planarconfig="contig", extrasamples=[0, 2]))
    assert np.array_equal(picture.alpha, RGB8[..., 1])


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_turns_colour_and_alpha_as_pillow_does(orientation):
    pixels = np.dstack([RGB8, RGB8[..., 2]])
    image = Image.fromarray(pixels)
    image.getexif()[274] = orientation
    picture = read_bytes(tiff_bytes(pixels, extratags=[(274, "H", 1, orientation)]))
    assert np.array_equal(np.dstack([picture.samples, picture.alpha]), ImageOps.exif_transpose(image))


def pages(*each):
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        for pixels, how in each:
            writer.write(pixels, metadata=None, **how)
    return file.getvalue()


@pytest.mark.parametrize("first", [{"subfiletype": 1}, {"subfiletype": 1, "subifds": 1}, {}], ids=str)
@pytest.mark.parametrize("compression", [None, "zlib"])
def test_a_thumbnail_is_passed_over(first, compression):
    data = pages((RGB8[::4, ::4], first), (RGB8, {"compression": compression}))
    assert np.array_equal(read_bytes(data).samples, RGB8)
    for length in range(8, len(data), 97):  # and never stands in for a picture that is lost
        with pytest.raises(FileError):
            read_bytes(data[:length])


def test_of_several_pages_the_first_is_read_with_a_notice():
    picture = read_bytes(pages((RGB8, {}), (~RGB8, {}), (RGB8[::2, ::2], {"subfiletype": 1})))
    assert np.array_equal(picture.samples, RGB8)
    assert picture.warnings == ("the file has 2 pages; only page 1 was read",)


@pytest.mark.parametrize("compression", [None, "lzw"])
@pytest.mark.parametrize("tag", ["StripOffsets", "StripByteCounts"])
@pytest.mark.parametrize(
    "loss", [lambda old: old[:-1], lambda old: (*old[:-1], 0)], ids=["unlisted", "empty"]
)
def test_a_missing_strip_is_an_error(compression, tag, loss):
    data = tiff_bytes(RGB8, rowsperstrip=8, compression=compression)
    old = tifffile.TiffFile(io.BytesIO(data)).pages.first.tags[tag].value
    with pytest.raises(FileError, match="strips or tiles are missing"):
        read_bytes(retagged(data, **{tag: loss(old)}))


@pytest.mark.parametrize(
    "compression", ["lzw", "zlib", "packbits", "zstd", "lzma", "jpeg", "webp", "jpeg2000"]
)
@pytest.mark.parametrize("how", [{}, {"tile": (48, 64)}], ids=["strip", "tile"])
def test_a_segment_that_stops_early_is_an_error(compression, how):
    data = tiff_bytes(RGB8, compression=compression, **how)
    (size,) = tifffile.TiffFile(io.BytesIO(data)).pages.first.databytecounts
    with pytest.raises(FileError, match="damaged"):
        read_bytes(retagged(data, **{"TileByteCounts" if how else "StripByteCounts": size * 2 // 3}))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (retagged(tiff_bytes(RGB8), Compression=32809), "compression THUNDERSCAN is not supported"),
        (retagged(tiff_bytes(RGB8), PhotometricInterpretation=10), "interpretation 10 is not supported"),
        (tiff_bytes(GREY.astype(np.complex64)), "complex"),
        (retagged(tiff_bytes(stored(GREY, "i2")), BitsPerSample=12), "12-bit samples of this type"),
    ],
    ids=["compression", "photometric", "complex", "signed"],
)
def test_what_is_not_supported_is_named(data, cause):
    with pytest.raises(FileError, match=cause):
        read_bytes(data)


@pytest.mark.parametrize(("space", "finished"), [("prophoto", True), ("linear-rec2020", False)])
@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_the_profile_decides_and_the_option_overrides(space, finished, dtype):
    data = tiff_bytes(stored(RGB, dtype), iccprofile=profile(SPACES[space]))
    picture = read_bytes(data)
    assert picture.linear() == pytest.approx(SPACES[space].transfer.decode(RGB), abs=1e-4)
    assert np.array_equal(picture.to_xyz, SPACES[space].to_xyz)
    assert picture.display_referred == finished
    picture = read_bytes(data, space="acescg")
    assert np.array_equal(picture.to_xyz, SPACES["acescg"].to_xyz)
    assert (picture.to_linear, picture.display_referred) == (None, False)


def test_eight_bits_are_a_finished_picture_even_if_linear():
    assert read_bytes(tiff_bytes(RGB8), space="linear-srgb").display_referred


def test_a_damaged_profile_is_an_error_with_a_way_on():
    data = tiff_bytes(RGB8, iccprofile=profile(SPACES["prophoto"])[:300])
    with pytest.raises(FileError, match=r"ICC profile is damaged; set input\.space"):
        read_bytes(data)
    assert np.array_equal(read_bytes(data, space="prophoto").samples, RGB8)


def test_a_profile_for_other_pixels_gets_a_notice():
    picture = read_bytes(tiff_bytes(RGB8, iccprofile=icc_bytes({}, "CMYK")))
    assert picture.to_linear == SRGB.decode
    assert "profile was not used" in picture.warnings[0]


def test_grey_pixels_may_keep_an_rgb_profile():
    picture = read_bytes(tiff_bytes(stored(GREY, "u2"), iccprofile=profile(SPACES["linear-srgb"])))
    assert (picture.to_linear, picture.warnings) == (None, ())


def test_chromaticity_tags():
    fractions = [term for value in P3 for term in (round(value * 10000), 10000)]
    picture = read_bytes(
        tiff_bytes(RGB8, extratags=[(319, 5, 6, fractions[:12]), (318, 5, 2, fractions[12:])])
    )
    assert np.array_equal(picture.to_xyz, SPACES["display-p3"].to_xyz)


@pytest.mark.skipif(not shutil.which("tiffcp"), reason="needs libtiff's tools")
@pytest.mark.parametrize(
    "flags", ["-f lsb2msb", "-c lzw:2 -p separate -B", "-c jpeg:95 -r 16", "-c jpeg:r:95 -t"]
)
def test_files_written_by_libtiff(tmp_path, flags):
    (tmp_path / "in.tif").write_bytes(tiff_bytes(RGB8))
    subprocess.run(["tiffcp", *flags.split(), "in.tif", "out.tif"], cwd=tmp_path, check=True)
    assert np.abs(values(read(Source.open(tmp_path / "out.tif"))) - RGB).mean() < 0.01
