import numpy as np
import pytest

from filmic_cli import load_preset, pipeline
from filmic_cli.base.picture import Shot
from filmic_cli.tune import sequence
from filmic_cli.tune.measure import measure
from filmic_cli.tune.sequence import as_frame
from filmic_cli.tune.solve import solve
from tests.support.scenes import LINEAR_FLOAT, as_picture, lab, sunset, textured

FRAMES = np.arange(60)
DUSK = -4 * FRAMES / 59  # EV


def brightness(exposures, method, shot=None):
    """Mean log2 of each frame's output, as EV of input at grey."""
    preset, scene = load_preset("default", LINEAR_FLOAT), sunset()[::4, ::4]
    pictures = [as_picture(scene * np.float32(2**ev), shot=shot) for ev in exposures]
    chosen = method([as_frame(picture, preset) for picture in pictures])
    solutions = [
        solve(preset, measure(p, preset, levels)) for p, levels in zip(pictures, chosen, strict=True)
    ]
    outputs = [pipeline.render(p, solution).pixels for p, solution in zip(pictures, solutions, strict=True)]
    return np.array([np.log2(np.median(output[..., 1])) for output in outputs]), chosen


@pytest.mark.parametrize("shot", [None, Shot(sensor_white=64)], ids=["float", "raw"])
@pytest.mark.parametrize("seed", range(3))
def test_smooth_removes_flicker_and_follows_dusk(seed, shot):
    jitter = np.random.default_rng(seed).normal(0, 0.3, 60)
    shown, _ = brightness(DUSK + jitter, sequence.smooth, shot)
    residual = shown - np.polyval(np.polyfit(FRAMES, shown, 3), FRAMES)
    assert residual.std() < 0.1 * jitter.std()
    assert np.diff(shown).std() < 0.1 * np.diff(jitter).std()
    assert 0.5 < shown[0] - shown[-1] < 4


def test_lock_gives_every_frame_the_middle_ones_levels():
    shown, chosen = brightness([-1, 0, 1], sequence.lock)
    assert chosen == [brightness([0], sequence.lock)[1][0]] * 3
    assert np.diff(shown).min() > 0.6


@pytest.mark.parametrize("method", [sequence.lock, sequence.smooth])
def test_a_black_frame_disturbs_nothing(method):
    preset, scene = load_preset(), sunset()[::4, ::4]
    frames = [as_frame(as_picture(scene * gain), preset) for gain in (1, 0, 1)]
    first, _, last = method(frames)
    assert first.grey == last.grey == pytest.approx(frames[0].levels.grey)
    assert method([]) == []
    assert method(frames[1:2]) == [frames[1].levels]


def test_something_that_crosses_the_frame_is_not_taken_for_flicker():
    scenes = [sunset()[::4, ::4] for _ in range(40)]
    for scene in scenes[20:23]:
        scene[:, :12] /= 30
    greys = np.log2(
        [levels.grey for levels in sequence.smooth([as_frame(as_picture(s), load_preset()) for s in scenes])]
    )
    assert np.abs(np.diff(greys)).max() < 0.02


def shown_smoothly(scenes, shot):
    """L* of each frame."""
    preset, pictures = (
        load_preset("default", LINEAR_FLOAT),
        [as_picture(scene, shot=shot) for scene in scenes],
    )
    chosen = sequence.smooth([as_frame(picture, preset) for picture in pictures])
    frames = [
        pipeline.render(p, solve(preset, measure(p, preset, c)))
        for p, c in zip(pictures, chosen, strict=True)
    ]
    return np.array([lab(frame.pixels)[..., 0] for frame in frames]), chosen


@pytest.mark.parametrize("shot", [None, Shot(sensor_white=4)], ids=["float", "raw"])
@pytest.mark.parametrize(
    "cloud", [[0] * 6 + [1] * 6, [0] * 12 + [1] * 6 + [0] * 12, np.linspace(-1, 2, 30).clip(0, 1)]
)
@pytest.mark.parametrize("flicker", [0, 0.2])
def test_a_clouds_shadow_leaves_the_sky_as_it_is(shot, cloud, flicker):
    land, scenes = textured(0.5, (60, 90)), []
    for cover, jitter in zip(cloud, np.random.default_rng(1).normal(0, flicker, len(cloud)), strict=True):
        scene = land * np.float32(2 ** (-1.8 * cover))
        scene[:20] = 0.55
        scenes.append(scene * np.float32(2**jitter))
    shown, _ = shown_smoothly(scenes, shot)
    assert np.ptp(shown[:, 5:15].mean(axis=(1, 2))) < 3
    assert np.ptp(shown[:, 30:].mean(axis=(1, 2))) > 15


def test_local_exposure_does_not_flicker():
    scene = textured(0.6, (60, 90)) * np.where(np.arange(90) < 50, 2**-4, 2**2).astype(np.float32)[:, None]
    jitter = np.random.default_rng(2).normal(0, 0.3, 30)
    shown, chosen = shown_smoothly([scene * np.float32(2**ev) for ev in jitter], Shot(sensor_white=64))
    assert min(levels.local for levels in chosen) > 0.2
    assert np.abs(np.diff(shown[:, :, :45].mean(axis=(1, 2)))).max() < 0.3
