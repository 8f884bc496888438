"""ProfileGainTableMap, against the specification's formula."""

import struct

import numpy as np
import pytest

from filmic_cli.color.spaces import SPACES
from filmic_cli.formats.tiff_tags import Tag
from filmic_cli.native import native
from tests.support.dng import read, xyz
from tests.support.raw_files import blob, longs, reals, stored_dng

RANDOM = np.random.default_rng(4)
COUNTS = RANDOM.integers(20000, size=(40, 300, 3), dtype=np.uint16)
WEIGHTS = (0.2, 0.4, 0.1, 0.1, 0.3)
POINTS = 16


def gain(y, x, step):
    """Linear in each, so that interpolation adds no error."""
    return (1 + y) * (1 + x / 2) * (3 - step / 8)


GAINS = gain(*np.meshgrid(np.linspace(0.2, 0.8, 3), np.linspace(0, 1, 5), np.arange(POINTS), indexing="ij"))


def table(gains=GAINS, extension=b"", kind="<f4"):
    header = struct.pack("<2I4dI5f", *gains.shape[:2], 0.3, 0.25, 0.2, 0, gains.shape[2], *WEIGHTS)
    return blob(header + extension + gains.astype(kind).tobytes())


def expected(plain, gamma=1):
    rgb = plain @ SPACES["linear-prophoto"].from_xyz.T
    level = (np.dstack([rgb, rgb.min(axis=2), rgb.max(axis=2)]) @ WEIGHTS).clip(0, 1) ** gamma
    y, x = (np.mgrid[:40, :300] + 0.5) / np.array([40, 300])[:, None, None]
    return plain * gain(y.clip(0.2, 0.8), x, np.minimum(level * POINTS, POINTS - 1))[..., None]


@pytest.fixture(params=["c", "numpy"], autouse=True)
def _kernel(request, monkeypatch):
    monkeypatch.setenv("FILMIC_KERNEL", request.param)
    if request.param == "c" and not native():
        pytest.skip("the extension is not built")


@pytest.mark.parametrize("counts", [COUNTS, (COUNTS / 65535).astype("f4")], ids=["integers", "floats"])
def test_it_follows_place_and_brightness_after_the_baseline_exposure(counts):
    data = stored_dng(counts, {Tag.GAIN_TABLE: table(), Tag.BASELINE_EXPOSURE: reals(1.5)})
    picture = read(data)
    assert picture.warnings == ()
    assert np.allclose(xyz(picture), expected(xyz(read(data, gain_table=False))), rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize(
    ("number", "kind", "gamma"), [(0, "u1", 0.25), (1, "<u2", 0.6), (2, "<f2", 4), (3, "<f4", 1)]
)
def test_the_second_version_takes_the_place_of_the_first(number, kind, gamma):
    stored = np.rint((GAINS - 1) / 8 * np.iinfo(kind).max) if number < 2 else GAINS
    second = table(stored, struct.pack("<I3f", number, gamma, 1, 9), kind)
    data = stored_dng(COUNTS, {Tag.GAIN_TABLE: table(GAINS * 5), Tag.GAIN_TABLE_2: second})
    wanted = expected(xyz(read(data, gain_table=False)), gamma)
    assert np.allclose(xyz(read(data)), wanted, rtol=1e-3 if number else 0.01, atol=1e-5)


def test_it_lies_on_the_sensor_whatever_the_crop_and_orientation():
    whole = xyz(read(stored_dng(COUNTS, {Tag.GAIN_TABLE: table()})))
    framing = {Tag.CROP_ORIGIN: longs(130, 4), Tag.CROP_SIZE: longs(100, 30), Tag.ORIENTATION: 8}
    part = xyz(read(stored_dng(COUNTS, {Tag.GAIN_TABLE: table()} | framing)))
    assert np.allclose(part, np.rot90(whole[4:34, 130:230]), rtol=1e-6, atol=1e-7)


def test_the_meter_sees_its_result():
    data = stored_dng(COUNTS, {Tag.GAIN_TABLE: table(np.full((1, 1, 1), 4))})
    lifted, plain = (read(data, gain_table=on).metered for on in (True, False))
    assert np.allclose(xyz(lifted), 4 * xyz(plain), atol=1e-5)
    assert lifted.shot.sensor_white == 4 * plain.shot.sensor_white
