import io
import struct

import numpy as np
import pytest
from PIL import Image

from filmic_cli.color.icc_write import profile
from filmic_cli.color.spaces import SPACES
from tests.support.camera_metadata import block
from tests.support.outputs import RECIPE, gradients, written


def code_points(data):
    """Primaries, transfer, matrix and range."""
    return struct.unpack_from(">HHHB", data, data.index(b"colrnclx") + 8)


@pytest.mark.parametrize("quality", [92, 100])
def test_pq_is_tagged_by_code_points_alone(quality):
    data = written("avif", 10, space="rec2100-pq", quality=quality)
    assert code_points(data) == (9, 16, 9, 0x80)
    assert b"pixi\0\0\0\0\3\n\n\n" in data
    assert b"colrprof" not in data


def test_pq_states_its_brightest_light():
    data = written("avif", 10, np.full((2, 2, 3), 1023, np.uint16), space="rec2100-pq")
    assert b"clli" + (10_000).to_bytes(2) in data


@pytest.mark.parametrize(
    ("space", "expected"),
    [
        ("srgb", (1, 13)),
        ("display-p3", (12, 13)),
        ("rec2020", (9, 14)),
        ("linear-srgb", (1, 8)),
        ("adobe-rgb", (2, 2)),
        ("acescg", (2, 2)),
    ],
)
def test_code_points_never_contradict_the_profile(space, expected):
    data = written("avif", space=space)
    assert code_points(data)[:2] == expected
    assert Image.open(io.BytesIO(data)).info["icc_profile"] == profile(SPACES[space])


def test_libavif_finds_the_metadata_beside_alpha():
    data = written("avif", pixels=gradients(channels=4), exif=block(image={271: "Acme"}), recipe=RECIPE)
    image = Image.open(io.BytesIO(data))
    assert image.mode == "RGBA"
    assert image.getexif()[271] == "Acme"
    assert RECIPE.source_digest.encode() in image.info["xmp"]
    assert image.info["icc_profile"] == profile(SPACES["srgb"])


@pytest.mark.parametrize(("chroma", "subsampled"), [("4:2:0", 0x0C), ("4:4:4", 0)])
@pytest.mark.parametrize(("depth", "quality"), [(8, 92), (8, 100), (10, 92)])
def test_chroma_is_as_asked_at_an_odd_size_with_alpha(chroma, subsampled, depth, quality):
    pixels = gradients(41, 57, depth, channels=4)
    data = written("avif", depth, pixels, chroma=chroma, quality=quality)
    assert data[data.index(b"av1C") + 6] & 0x1C == subsampled
    decoded = np.asarray(Image.open(io.BytesIO(data)))
    assert np.abs(decoded / 255 - pixels / (2**depth - 1)).max() < 0.04
