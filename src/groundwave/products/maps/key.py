"""A map's colour bars and legends, and the line style of each contour."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Patch, Polygon
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from groundwave.products.captions import number_label, shortened
from groundwave.products.figures import INK, as_typed
from groundwave.products.scales import Scale
from groundwave.variables import FIELD_STRENGTH

# Five dashes and four colours give twenty different lines, and neighbours differ in both.
_DASHES = ((), (5, 1.6), (1.3, 1.3), (5, 1.3, 1.3, 1.3), (2.6, 2.6))
_LINE_COLOURS = ("#ffffff", "#ff7f0e", "#000000", "#e6194b")
THRESHOLD_INK = "#000000"
_TIP = 0.04  # of a bar's length, for what lies beyond each end
_MILLIVOLT = 60.0  # dB(µV/m)


@dataclass(frozen=True)
class Classes:
    """The key of an overlay whose values count from 0: a colour for each, and a name for some."""

    title: str
    colors: NDArray[np.uint8]
    names: Sequence[str]


def level_style(index: int) -> tuple[str, tuple[float, ...]]:
    """Return the colour of a service contour, and its dashes and gaps in line widths."""
    return _LINE_COLOURS[index % len(_LINE_COLOURS)], _DASHES[index % len(_DASHES)]


def contour_line(index: int) -> dict[str, Any]:
    """Return a service contour's properties. Its casing shows it on light and dark alike."""
    colour, dashes = level_style(index)
    casing = withStroke(linewidth=1.9, foreground="white" if colour == "#000000" else "#00000090")
    return {"color": colour, "linestyle": (0, dashes), "linewidth": 1.2, "path_effects": [casing]}


def threshold_line() -> dict[str, Any]:
    """Return the properties of the line between served and not, which is the map's strongest."""
    casing = withStroke(linewidth=3.6, foreground="white")
    return {"color": THRESHOLD_INK, "linewidth": 2.2, "path_effects": [casing]}


def draw_colour_bar(axes: Axes, scale: Scale, title: str = "", every: int = 2) -> None:
    """Draw a scale under its unit. Field strength has mV/m on its other side."""
    # Matplotlib's own colour bar and ticks would take a third of a map's time.
    edges, tip = scale.edges, _TIP * (scale.high - scale.low)
    feet, heads = np.append(edges[0] - tip, edges), np.append(edges, edges[-1] + tip)
    bands = np.array([[(0, a), (1, a), (1, b), (0, b)] for a, b in zip(feet, heads, strict=True)])
    bands[0, :2, 0] = bands[-1, 2:, 0] = 0.5
    axes.add_collection(PolyCollection(list(bands), fc=scale.colors / 255, lw=0, aa=False), False)
    outline = [*bands[0, 1:3], *bands[-1, [1, 2, 0]], bands[0, 3]]
    axes.add_patch(Polygon(outline, fill=False, lw=0.8, clip_on=False))
    axes.set(xlim=(0, 1), ylim=(feet[0], heads[-1]), frame_on=False)
    axes.xaxis.set_visible(False)
    axes.set_yticks([])
    unit = "" if scale.unit == "1" or scale.powers else f", {scale.unit}"
    axes.set_ylabel(title or scale.title + unit, size=8)
    axes.yaxis.set_label_position("right")
    ticks = scale.powers or {number_label(each): each for each in edges[::every].tolist()}
    axes.yaxis.set_label_coords(_mark(axes, ticks, 1), 0.5)
    for words, end in zip(scale.sides or (), (scale.low, scale.high), strict=False):
        if scale.low < 0 < scale.high:
            axes.text(-0.4, end / 2, words, size=8.5, rotation=90, ha="right", va="center")
    if scale.title != FIELD_STRENGTH.title:
        return
    low, high = ((end - _MILLIVOLT) / 20 for end in (scale.low, scale.high))
    steps = (1, 2, 5) if high - low <= 5 else (1,)
    rounds = [
        s * 10.0**power for power in range(math.floor(low), math.ceil(high) + 1) for s in steps
    ]
    shown = [each for each in rounds if low - 1e-9 <= math.log10(each) <= high + 1e-9]
    beyond = _mark(axes, {f"{each:g}": _MILLIVOLT + 20 * math.log10(each) for each in shown}, 0)
    axes.text(
        beyond, (scale.low + scale.high) / 2, "mV/m", size=8, rotation=90, ha="right", va="center"
    )


def _mark(axes: Axes, marks: Mapping[str, float], side: int) -> float:
    """Mark values on a bar's left (0) or right (1), and return the place beyond their names."""
    outward, align = (1, "left") if side else (-1, "right")
    point = outward * axes.figure.dpi / 72 / axes.bbox.width
    ticks = [[(side, value), (side + 3.5 * point, value)] for value in marks.values()]
    axes.add_collection(LineCollection(ticks, colors="black", lw=0.8, clip_on=False), False)
    for name, value in marks.items():
        axes.text(side + 7 * point, value, name, size=7.5, ha=align, va="center_baseline")
    return float(side + (10 + 4.6 * max(map(len, marks), default=0)) * point)


def draw_classes(axes: Axes, classes: Classes) -> None:
    pairs = zip(classes.names, classes.colors, strict=False)
    patches = [Patch(fc=c / 255, ec=INK, lw=0.5, label=f" {shortened(n, 18)}") for n, c in pairs]
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "alignment": "left"}
    legend = axes.legend(
        handles=patches, title=classes.title, fontsize=7.5, title_fontsize=9, frameon=False, **place
    )
    for text in legend.get_texts():
        text.set(**as_typed(text.get_text()))
