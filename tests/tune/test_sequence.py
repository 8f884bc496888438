import numpy as np
import pytest

from filmic_cli import load_preset, pipeline
from filmic_cli.base.picture import Shot
from filmic_cli.tune import sequence
from filmic_cli.tune.measure import as_frame, measure
from filmic_cli.tune.solve import solve
from tests.support.scenes import LINEAR_FLOAT, as_picture, sunset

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
