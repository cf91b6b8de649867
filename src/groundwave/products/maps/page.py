"""A page to draw on in pixels, from its lower left corner.

Matplotlib's axes, ticks and image resampling would take most of a map's time, so artists go
straight onto the figure. Nothing here touches pyplot, which is not safe in threads.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from groundwave._atomic import atomic_path

DPI = 150
INK = "#1c1c1c"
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


class _Picture(Artist):
    def __init__(self, x: int, y: int, rgb: NDArray[np.uint8]) -> None:
        super().__init__()
        self._corner, self._rgba = (x, y), np.array(Image.fromarray(rgb).convert("RGBA"))

    def draw(self, renderer: Any) -> None:
        renderer.draw_image(renderer.new_gc(), *self._corner, self._rgba)


class Page:
    """A picture in pixels, on which what is added later lies on top."""

    def __init__(self, width: int, height: int, footer: int = 0) -> None:
        """`footer` is further room, below the origin."""
        size = width / DPI, (height + footer) / DPI
        self._figure = Figure(figsize=size, dpi=DPI, facecolor="white")
        self._footer = footer

    def _add(self, artist: Artist) -> None:
        artist.set_transform(Affine2D().translate(0, self._footer))
        artist.set_zorder(1)
        self._figure.add_artist(artist)

    def picture(self, x: int, y: int, rgb: NDArray[np.uint8]) -> None:
        """Row 0 is at the bottom."""
        self._add(_Picture(x, y + self._footer, rgb))

    def text(self, x: float, y: float, text: str, size: float = 8, **style: Any) -> None:
        # A name with dollar signs in it is not a formula.
        style = {"color": INK, "va": "center", "parse_math": False, "usetex": False, **style}
        fonts = _FONTS if max(text, default="") >= _FIRST_INDIC_LETTER else _FONTS[:1]
        self._add(Text(x, y, text, fontsize=size, fontfamily=fonts, **style))

    def lines(
        self, lines: Sequence[ArrayLike], width: float = 0.6, color: Any = INK, **style: Any
    ) -> None:
        """Draw lines, each an array of (x, y)."""
        if len(lines):
            gap = np.full((1, 2), np.nan)
            points = np.concatenate([part for line in lines for part in (line, gap)])
            self._add(Line2D(*points.T, linewidth=width, color=color, **style))

    def frame(self, x: float, y: float, width: float, height: float) -> None:
        right, top = x + width, y + height
        self.lines([[(x, y), (right, y), (right, top), (x, top), (x, y)]])

    def sites(self, points: ArrayLike, size: float = 8) -> None:
        style = {"marker": "^", "markersize": size, "mfc": "#d7191c", "mec": "white", "mew": 0.8}
        self.lines([points], linestyle="none", **style)  # type: ignore[arg-type]

    def image(self) -> Image.Image:
        canvas = FigureCanvasAgg(self._figure)
        canvas.draw()
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    def save(self, path: Path) -> None:
        with atomic_path(path) as partial:
            self.image().save(partial, format="PNG", compress_level=2, dpi=(DPI, DPI))
