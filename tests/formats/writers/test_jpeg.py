import io

import imagecodecs
import numpy as np
import pytest
from PIL import Image, JpegImagePlugin

from tests.support.outputs import gradients, written


@pytest.mark.parametrize(("quality", "subsampling"), [(92, "444"), (90, "444"), (89, "420")])
@pytest.mark.parametrize("size", [(64, 16), (65, 17), (700, 41)])
def test_joined_bands_decode_exactly_like_one_image(quality, subsampling, size):
    pixels = gradients(*size, noise=0.1)
    whole = imagecodecs.jpeg8_encode(pixels, quality, subsampling=subsampling)
    joined = written("jpeg", pixels=pixels, quality=quality, threads=2)
    np.testing.assert_array_equal(Image.open(io.BytesIO(joined)), Image.open(io.BytesIO(whole)))


def test_the_widest_image_has_a_valid_restart_interval():
    pixels = np.zeros((65, 65500, 3), np.uint8)
    pixels[64] = 200
    decoded = imagecodecs.jpeg8_decode(written("jpeg", pixels=pixels))
    assert (decoded[:64].max(), decoded[64].min()) == (0, 200)


def test_the_default_keeps_colour_at_full_resolution():
    assert JpegImagePlugin.get_sampling(Image.open(io.BytesIO(written("jpeg")))) == 0
