import numpy as np
import pytest

from filmic_cli.base.errors import FileError
from filmic_cli.color.transfer import SRGB
from filmic_cli.formats.readers.tiff_pages import holds_raw
from filmic_cli.formats.reading import read
from filmic_cli.formats.source import ReadOptions, Source
from tests.support import SAMPLES, needs_samples
from tests.support.images import linear_srgb, read_bytes

pytestmark = needs_samples


def codes(name, **options):
    return 255 * SRGB.encode(linear_srgb(read(Source.open(SAMPLES / name), ReadOptions(**options))))


def test_every_sample_is_read_and_refused_when_cut():
    for path in [*SAMPLES.glob("tiff/*"), *SAMPLES.glob("hdr/*")]:
        picture = read(Source.open(path))
        assert (picture.linear() * picture.opacity()[..., None] > 0).any(), path
        with pytest.raises(FileError):
            read_bytes(path.read_bytes()[: path.stat().st_size // 3], path.name)


@pytest.mark.parametrize(
    ("reference", "other", "mean_codes"),
    [
        ("tiff/rgb8_deflate.tif", "tiff/rgb8_lzw_bigendian.tif", 1e-3),
        ("tiff/rgb8_deflate.tif", "tiff/rgb8_lzw_tiled_planar.tif", 1e-3),
        ("tiff/rgb8_deflate.tif", "tiff/multipage_mixed_colortypes.tif", 1e-3),
        ("tiff/rgb8_deflate.tif", "tiff/rgb_float32_lzw_predictor3.tif", 1e-3),
        ("tiff/rgb8_deflate.tif", "tiff/rgb12_lzw.tif", 0.06),
        ("tiff/rgb8_deflate.tif", "tiff/rgb8_jpeg.tif", 0.5),
        ("tiff/flower_rgb16.tif", "tiff/flower_rgb8.tif", 0.6),
        ("tiff/flower_rgb16.tif", "tiff/flower_rgb_uint32.tif", 0.01),
        ("hdr/chroma_rec709.exr", "hdr/chroma_xyz.exr", 0.1),
        ("hdr/chroma_rec709.exr", "hdr/chroma_xyz_luminance_chroma.exr", 2),
    ],
)
def test_the_same_picture_in_another_form(reference, other, mean_codes):
    assert np.abs(codes(other) - codes(reference)).mean() < mean_codes


def test_untagged_floats_that_hold_srgb_need_the_space_named():
    assert codes("tiff/float32_7channels.tif", space="srgb") == pytest.approx(
        codes("tiff/rgb8_deflate.tif"), abs=0.01
    )


def test_real_raws_are_told_from_tiff_even_when_cut():
    for path in SAMPLES.glob("raw/*"):
        data = path.read_bytes()
        if data[:4] in (b"II*\0", b"MM\0*"):
            assert all(holds_raw(data[: len(data) // share], named_raw=False) for share in (1, 2, 20)), path
