"""A picture's file is the same whatever the user's matplotlib is set to."""

import io

import matplotlib
import pytest
from PIL import Image

from groundwave.products.figures import DPI, Picture


def test_a_picture_keeps_its_size_and_its_white_ground_under_a_matplotlibrc():
    figure = Picture(200, 100)
    figure.text(0.4, 0.4, "Łódź")
    usual = figure.png()
    with matplotlib.rc_context(
        {"savefig.bbox": "tight", "savefig.transparent": True, "savefig.dpi": 9}
    ):
        assert figure.png() == usual
    image = Image.open(io.BytesIO(usual))
    assert (image.size, image.getpixel((0, 0))) == ((200, 100), (255, 255, 255, 255))
    assert image.info["dpi"] == pytest.approx((DPI, DPI), abs=0.1)
