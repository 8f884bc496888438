import io
import zlib

import pytest
from PIL import Image

from filmic_cli.formats.metadata import png
from tests.support.outputs import gradients, written


@pytest.mark.parametrize("depth", [8, 16])
def test_bands_make_one_stream_with_the_right_checksums(depth):
    data = written("png", depth, gradients(900, 500, depth, noise=0.05))
    parts = [data[content] for name, content in png.chunks(data) if name == b"IDAT"]
    assert len(parts) > 3
    assert len(zlib.decompress(b"".join(parts))) == 900 * (1 + 500 * 3 * depth // 8)
    Image.open(io.BytesIO(data)).verify()


def test_pq_is_tagged_by_code_points_alone():
    data = written("png", 16, space="rec2100-pq")
    assert b"\0\0\0\4cICP" + bytes([9, 16, 0, 1]) in data[: data.index(b"IDAT")]
    assert b"iCCP" not in data
