"""What every figure shares. Nothing here touches pyplot, which is not safe in threads."""

import io
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from groundwave._atomic import atomic_path

DPI = 150
# Each is given, so that no matplotlibrc changes a picture.
_AS_PNG: dict[str, Any] = {
    "format": "png",
    "dpi": DPI,
    "facecolor": "white",
    "transparent": False,
    "bbox_inches": False,
    "pil_kwargs": {"compress_level": 1},  # higher levels are slow, and save little
}
INK, GREY = "#1c1c1c", "#555555"
# Matplotlib's own font has no Chinese, Japanese, Korean or Indic letters. These may be installed.
_WIDER_FONTS = (
    "Noto Sans CJK JP",
    "WenQuanYi Micro Hei",
    "Droid Sans Fallback",
    "Arial Unicode MS",
    "FreeSans",
)
_FIRST_INDIC_LETTER = "\u0900"
_FONTS = ["DejaVu Sans", *sorted(set(_WIDER_FONTS).intersection(fontManager.get_font_names()))]


class Picture(Figure):
    """A figure that a notebook shows, whether or not pyplot has been imported."""

    def __init__(self, width: int, height: int) -> None:
        super().__init__(figsize=(width / DPI, height / DPI), dpi=DPI, facecolor="white")

    def png(self) -> bytes:
        self.savefig(file := io.BytesIO(), **_AS_PNG)
        return file.getvalue()

    _repr_png_ = png

    def save(self, path: Path) -> None:
        with atomic_path(path) as partial:
            partial.write_bytes(self.png())


def as_typed(text: str) -> dict[str, Any]:
    """Return the properties that show a user's text as it is: dollar signs make no formula."""
    fonts = _FONTS if max(text, default="") >= _FIRST_INDIC_LETTER else _FONTS[:1]
    return {"parse_math": False, "usetex": False, "fontfamily": fonts}
