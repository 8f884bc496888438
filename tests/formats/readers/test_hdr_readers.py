import numpy as np
import OpenEXR
import pytest

from filmic_cli.base.errors import FileError
from filmic_cli.color.spaces import SPACES
from tests.support.images import (
    P3,
    exr_bytes,
    exr_channels,
    linear_srgb,
    pattern,
    pfm_bytes,
    radiance_bytes,
    read_bytes,
)

SCENE = (0.5 + 40 * pattern()).astype(np.float32)
GREY = SCENE[..., 0].copy()
XYZ = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3)
SRGB_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
RGBE_STEP = float(SCENE.max()) / 128


def window(left, top, right, bottom):
    return np.int32([left, top]), np.int32([right, bottom])


def tiled():
    tiles = OpenEXR.TileDescription()
    tiles.xSize = tiles.ySize = 16
    return {"type": OpenEXR.tiledimage, "tiles": tiles}


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.uint32])
@pytest.mark.parametrize(
    "header", [{}, tiled(), {"compression": OpenEXR.PIZ_COMPRESSION, "lineOrder": OpenEXR.DECREASING_Y}]
)
@pytest.mark.parametrize("threads", [1, 2])
def test_exr_is_scene_linear_srgb(dtype, header, threads):
    picture = read_bytes(exr_bytes(exr_channels(SCENE, dtype=dtype), **header), threads=threads)
    assert linear_srgb(picture) == pytest.approx(SCENE.astype(dtype).astype(float), abs=1e-5)
    assert (picture.display_referred, picture.alpha, picture.warnings) == (False, None, ())


@pytest.mark.parametrize("stray", ["Z", "AO", "mask.A"])
def test_a_stray_exr_channel_is_not_alpha(stray):
    picture = read_bytes(exr_bytes(exr_channels(SCENE) | {stray: GREY / 100}))
    assert np.array_equal(picture.samples, SCENE)
    assert picture.alpha is None


def test_exr_alpha_is_premultiplied():
    picture = read_bytes(exr_bytes(exr_channels(SCENE / 2) | {"A": np.full_like(GREY, 0.5)}))
    assert np.array_equal(picture.linear(), SCENE)
    assert (picture.opacity() == 0.5).all()


def test_alpha_that_was_never_filled_in_does_not_hide_the_picture():
    picture = read_bytes(exr_bytes(exr_channels(SCENE) | {"A": np.zeros_like(GREY)}))
    assert picture.alpha is None
    assert "alpha is zero everywhere" in picture.warnings[0]


def test_the_main_layer_of_a_render_is_found_and_named():
    layers = exr_channels(SCENE / 3, [f"View.Albedo.{c}" for c in "RGB"])
    layers |= exr_channels(SCENE, [f"View.Combined.{c}" for c in "RGB"])
    picture = read_bytes(exr_bytes(layers | exr_channels(SCENE, ["N.X", "N.Y", "N.Z"])))
    assert np.array_equal(picture.samples, SCENE)
    assert "View.Combined.R" in picture.warnings[0]


def test_the_exr_part_with_colour_is_read_and_named():
    data = exr_bytes({"Z": GREY}, exr_channels(SCENE), exr_channels(SCENE * 2))
    picture = read_bytes(data)
    assert np.array_equal(picture.samples, SCENE)
    assert picture.warnings == ("the file has 3 parts; only part 2 was read",)


@pytest.mark.parametrize("name", ["Y", "Z"])
def test_one_exr_channel_is_grey(name):
    assert np.array_equal(read_bytes(exr_bytes({name: GREY})).samples, np.dstack([GREY] * 3))


def test_exr_without_colour_names_its_channels():
    with pytest.raises(FileError, match="'U', 'V'"):
        read_bytes(exr_bytes({"U": GREY, "V": GREY}))


def test_deep_exr_is_refused_by_name():
    deep = np.empty((2, 2), object)
    for index in np.ndindex(2, 2):
        deep[index] = np.float32([1, 2])
    with pytest.raises(FileError, match="deep"):
        read_bytes(exr_bytes({"Z": deep}, type=OpenEXR.deepscanline, compression=OpenEXR.ZIPS_COMPRESSION))


def test_luminance_and_chroma():
    luminance = (SCENE @ SRGB_TO_XYZ[1]).astype(np.float32)
    chroma = {"RY": SCENE[..., 0] / luminance - 1, "BY": SCENE[..., 2] / luminance - 1}
    assert linear_srgb(read_bytes(exr_bytes({"Y": luminance} | chroma))) == pytest.approx(SCENE, abs=0.01)


@pytest.mark.parametrize(
    ("header", "space"),
    [
        ({"chromaticities": P3}, "display-p3"),
        ({"chromaticities": (0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.077, 0.32168, 0.33767)}, "aces2065-1"),
        ({"colorInteropID": "lin_ap1_scene"}, "acescg"),
    ],
)
def test_exr_primaries(header, space):
    assert np.array_equal(read_bytes(exr_bytes(exr_channels(SCENE), **header)).to_xyz, SPACES[space].to_xyz)


def test_xyz_exr_is_not_adapted_unless_it_names_a_neutral():
    picture = read_bytes(exr_bytes(exr_channels(SCENE @ SRGB_TO_XYZ.T), chromaticities=XYZ))
    assert linear_srgb(picture) == pytest.approx(SCENE, abs=0.02)
    tungsten = np.array([[[1.0985, 1, 0.35585]]])
    data = exr_bytes(
        exr_channels(tungsten), chromaticities=XYZ, adoptedNeutral=np.float32([0.44757, 0.40745])
    )
    assert linear_srgb(read_bytes(data)) == pytest.approx(np.ones((1, 1, 3)), abs=1e-3)


def test_impossible_chromaticities_are_an_error():
    with pytest.raises(FileError, match=r"impossible; set input\.space"):
        read_bytes(exr_bytes(exr_channels(SCENE), chromaticities=(0.0,) * 8))


@pytest.mark.parametrize(("left", "top"), [(-20, -10), (5, 3), (30, 25), (70, 0), (-70, -70)])
def test_the_display_window_frames_the_data(left, top):
    shown = window(left, top, left + 29, top + 19)
    picture = read_bytes(exr_bytes(exr_channels(SCENE), dataWindow=window(0, 0, 55, 39), displayWindow=shown))
    plane = np.pad(SCENE, ((100, 100), (100, 100), (0, 0)))
    assert np.array_equal(picture.samples, plane[100 + top :, 100 + left :][:20, :30])


@pytest.mark.parametrize("width", [5, 56], ids=["flat", "run-length"])
def test_radiance_undoes_every_exposure(width):
    picture = read_bytes(radiance_bytes(SCENE[:, :width] * 8, "EXPOSURE=2", "# comment", "EXPOSURE= 4e0"))
    assert linear_srgb(picture) == pytest.approx(SCENE[:, :width], abs=RGBE_STEP)
    assert not picture.display_referred


@pytest.mark.parametrize("y", ["-Y", "+Y"])
@pytest.mark.parametrize("x", ["+X", "-X"])
@pytest.mark.parametrize("by_columns", [False, True])
def test_radiance_orientations(y, x, by_columns):
    scanned = SCENE[:: 1 if y == "-Y" else -1, :: 1 if x == "+X" else -1]  # Y points up
    data = (
        radiance_bytes(scanned.swapaxes(0, 1), axes=(x, y))
        if by_columns
        else radiance_bytes(scanned, axes=(y, x))
    )
    assert read_bytes(data).samples == pytest.approx(SCENE, abs=RGBE_STEP)


@pytest.mark.parametrize(("primaries", "space"), [(P3, "display-p3"), ((0,) * 8, "srgb")])
def test_radiance_primaries(primaries, space):
    picture = read_bytes(radiance_bytes(SCENE, "PRIMARIES= " + " ".join(map(str, primaries))))
    assert np.array_equal(picture.to_xyz, SPACES[space].to_xyz)


def test_radiance_xyze_has_an_equal_energy_white():
    white, green = linear_srgb(
        read_bytes(radiance_bytes(np.array([[[1, 1, 1], [0.25, 0.5, 0.125]]]), kind="xyze"))
    )[0]
    assert white == pytest.approx([1, 1, 1])
    assert green[1] > 10 * max(green[0], green[2])


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("pixels", [SCENE, GREY], ids=["rgb", "grey"])
def test_pfm_is_a_view_of_the_file(order, newline, pixels):
    data = pfm_bytes(pixels, order, newline)
    picture = read_bytes(data)
    assert np.array_equal(picture.linear(), np.broadcast_to(np.atleast_3d(pixels), SCENE.shape))
    assert np.shares_memory(picture.samples, np.frombuffer(data, np.uint8))


def test_pfm_pixels_may_begin_with_a_byte_that_is_white_space():
    pixels = np.frombuffer(b"\n\n\x80\x3f" * 4, "<f4").reshape(2, 2)
    assert np.array_equal(read_bytes(pfm_bytes(pixels) + b"\n").samples[..., 0], pixels)
