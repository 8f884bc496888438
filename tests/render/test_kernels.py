"""Both kernels against the float64 reference."""

from dataclasses import replace

import numpy as np
import pytest

from filmic_cli.base.raster import held, upright
from filmic_cli.color.spaces import SPACES
from filmic_cli.curves import FAMILIES
from filmic_cli.native import native
from filmic_cli.preset import library
from filmic_cli.render import c_kernel, reference, tiles
from filmic_cli.render.look import PRESERVE
from tests.support.scenes import GIVEN, GREY, SRGB, as_picture, neutral, ramp, rendered, solved, sunset, sweep


def awkward_pixels():
    rng = np.random.default_rng(3)
    colours = GREY * 2.0 ** rng.uniform(-11, 8, (6000, 1)) * rng.uniform(-0.1, 1, (6000, 3))
    odd = [0, -0.5, np.nan, np.inf, -np.inf, 1e-42, 3e38, 0.2]
    mixes = np.array(np.meshgrid(odd, odd, odd)).reshape(3, -1).T
    parts = (colours, mixes, ramp(-14, 12, 2688), sweep())
    return np.concatenate([part.reshape(-1, 3) for part in parts]).astype(np.float32).reshape(14, -1, 3)


def render(*arguments, **options):
    return held(tiles.render(*arguments, **options))


PIXELS = awkward_pixels()
EVERY_STEP = {"color.saturation": 1.2, "color.extreme_saturation": 0.6, "color.highlight_falloff": 0.4}
LOOKS = [
    *(({"color.preserve": mode}, "default") for mode in PRESERVE),
    *(
        ({"color.preserve": mode, "color.working_space": "prophoto", **EVERY_STEP}, "default")
        for mode in PRESERVE
    ),
    *(({"color.preserve": mode}, "teal-orange") for mode in PRESERVE),
    *(({"curve.family": family}, "default") for family in FAMILIES),
    *(({"look.vignette": 0, "look.grain": 0}, path.stem) for path in sorted(library.BUILT_IN.glob("*.toml"))),
    ({"curve.family": "reinhard", "curve.softness": 1e-4}, "default"),
    ({"scene.white": 2, "scene.black": -13}, "default"),
    ({"output.space": "linear-rec2020"}, "default"),
    ({"output.space": "display-p3"}, "faded"),
    ({"output.space": "prophoto"}, "default"),
    ({"output.format": "png", "output.space": "rec2100-pq"}, "default"),
]


@pytest.mark.parametrize(("settings", "preset"), LOOKS, ids=str)
def test_within_rounding_of_the_reference(kernel, settings, preset):
    picture = as_picture(PIXELS)
    look = solved(picture, {**GIVEN, **settings}, preset).look(picture.to_xyz)
    exact = reference.render(look, PIXELS)
    assert np.abs(render(picture, look, depth=32) - exact).max() < 2e-4
    assert np.abs(render(picture, look, depth=16) / 65535 - exact).max() < 2e-4
    for dither in (False, True):
        assert np.abs(render(picture, look, dither=dither) - np.rint(exact * 255)).max() <= 1


@pytest.mark.parametrize("encoded", [False, True])
@pytest.mark.parametrize("kind", ["u1", "u2", ">u2", "u4", "f2", "f4", ">f4", "f8"])
def test_every_sample_type_and_layout(kernel, kind, encoded):
    kind, unit = np.dtype(kind), np.random.default_rng(1).random((40, 300, 3))
    stored = (unit * (np.iinfo(kind).max if kind.kind == "u" else 1)).astype(kind)
    linear = stored.astype(float) / (np.iinfo(kind).max if kind.kind == "u" else 1)
    look = solved(ramp(), GIVEN).look(SRGB.to_xyz)
    exact = reference.render(look, SRGB.transfer.decode(linear) if encoded else linear)
    unaligned = np.frombuffer(b"x" + stored.tobytes(), kind, offset=1).reshape(stored.shape)
    planar = np.moveaxis(np.ascontiguousarray(np.moveaxis(stored, 2, 0)), 0, 2)
    for samples, orientation in ((stored, 1), (unaligned, 1), (planar, 3), (stored, 6)):
        picture = as_picture(
            upright(samples, orientation), to_linear=SRGB.transfer.decode if encoded else None
        )
        assert np.abs(render(picture, look, depth=32) - upright(exact, orientation)).max() < 2e-4


@pytest.mark.parametrize("kind", ["u1", "u2"])
def test_each_channel_may_have_its_own_transfer_function(kernel, kind):
    top, powers = np.iinfo(kind).max, np.float32([1.8, 2.2, 2.6])
    stored = np.random.default_rng(1).integers(0, top + 1, (4, 300, 3), kind)
    look = solved(ramp(), GIVEN).look(SRGB.to_xyz)
    found = render(as_picture(stored, to_linear=lambda unit: unit**powers), look, depth=32)
    assert np.abs(found - reference.render(look, (stored / top) ** powers)).max() < 2e-4


def test_local_exposure_is_the_masks_gain_before_the_reference(kernel):
    scene = np.tile(sunset(), (1, 9, 1))
    solution = solved(scene, {"local.strength": 1})
    look, (height, width, _) = solution.look(SRGB.to_xyz), scene.shape
    luminance = (scene @ SRGB.to_xyz[1] / solution.levels.grey).astype(np.float32)
    gains = solution.mask.for_size(height, width).gains(luminance, slice(0, height), slice(0, width))
    exact = reference.render(look, scene * gains[..., None])
    assert np.abs(render(as_picture(scene), look, solution.mask, depth=32) - exact).max() < 2e-4
    assert np.isfinite(render(as_picture(PIXELS), look, solution.mask, depth=32)).all()


@pytest.mark.parametrize("settings", [{}, {"output.size": 2101, "local.strength": 0.5}])
def test_threads_change_no_pixel(kernel, settings):
    scene = np.tile(sunset(), (1, 10, 1))
    assert np.array_equal(rendered(scene, settings), rendered(scene, settings, threads=3))


@pytest.mark.skipif(native() is None, reason="the C extension is not built")
@pytest.mark.parametrize("depth", [8, 32])
def test_a_pixel_is_the_same_in_any_window_and_beside_any_value(depth):
    scene = np.tile(sunset(), (1, 3, 1)).astype(np.float32)
    solution = solved(scene, {"local.strength": 1})
    arguments = solution.look(SRGB.to_xyz), solution.mask
    whole = render(as_picture(scene), *arguments, depth=depth)
    raster = tiles.render(as_picture(scene), *arguments, depth=depth)
    for window in np.s_[3:9, 5:], np.s_[:, 131:260], np.s_[11:, 40:41]:
        assert np.array_equal(raster[window], whole[window])
    scene[::3, 70], scene[1::3, 70], scene[2::3, 70] = np.nan, np.inf, -3e38
    beside = render(as_picture(scene), *arguments, depth=depth)
    assert np.array_equal(np.delete(beside, 70, axis=1), np.delete(whole, 70, axis=1))


def test_dither_keeps_the_mean_and_leaves_no_bands(kernel):
    slow = np.repeat(ramp(-0.1, 0.1, 1024), 256, axis=0)
    exact = rendered(slow, {**GIVEN, "output.format": "tiff", "output.depth": 32})[0, :, 1] * 255
    dithered, plain = (rendered(slow, {**GIVEN, "output.dither": on}) for on in (True, False))
    assert np.abs(dithered[..., 1].mean(axis=0) - exact).max() < 0.1
    assert np.abs(plain[..., 1].mean(axis=0) - exact).max() > 0.45
    assert np.ptp(dithered, axis=-1).max() == 0
    assert np.unique(rendered(neutral(np.tile([0, 99], (64, 32))), GIVEN)).tolist() == [0, 255]


def test_alpha_is_kept_straight_or_flattened_over_white(kernel):
    colour, alpha = np.full((1, 3, 3), (0.5, 0.2, 0.1), np.float32), np.array([[1, 0.5, 0]], np.float32)
    picture = as_picture(colour * alpha[..., None], alpha=alpha, premultiplied=True)
    opaque = rendered(colour, {**GIVEN, "output.dither": False})[0, 0]
    kept = rendered(picture, {**GIVEN, "output.dither": False, "output.format": "png"})[0]
    assert kept[:2].tolist() == [[*opaque, 255], [*opaque, 128]]
    flat = rendered(picture, {**GIVEN, "output.dither": False})[0]
    assert np.abs(flat - np.array([opaque, opaque / 2 + 127.5, [255] * 3])).max() <= 0.5


@pytest.mark.skipif(native() is None, reason="the C extension is not built")
def test_the_extension_checks_its_buffers():
    look = solved(ramp(), GIVEN).look(SPACES["srgb"].to_xyz)
    run = c_kernel.Kernel(native(), look, None, 255, False)
    good, out, place = np.zeros((4, 4, 3), np.uint16), np.zeros((4, 4, 3), np.uint8), (slice(0, 4),) * 2
    for samples, decoding, target in [
        (good[:3], None, out),
        (good[..., :2], None, out),
        (good.astype(np.float64), None, out),
        (good.astype(">u2"), None, out),
        (good, np.zeros((3, 256), np.float32), out),
        (good, None, out[..., ::-1]),
        (good, None, np.broadcast_to(out, out.shape)),
    ]:
        with pytest.raises(ValueError):
            run(samples, decoding, target, *place)
    mask = solved(sunset(), {"local.strength": 1}).mask
    with pytest.raises(ValueError, match="grid"):
        c_kernel.Kernel(native(), look, replace(mask, grid=mask.grid[:1]), 255, False)(
            good, None, out, *place
        )
