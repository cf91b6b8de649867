"""The lines that tell a reader where a map is: borders, and the user's own overlays."""

from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import shapely

from groundwave.config.scenery import OverlayFile
from groundwave.products.maps.canvas import Canvas
from groundwave.products.maps.labels import box_of
from groundwave.terrain import borders
from groundwave.terrain.rasters.placement import Box

_BORDER_INK = "#4a2a5a"
_BORDERS = {
    borders.STATES: ("State border", _BORDER_INK, 0.9, (4, 2)),
    borders.NATIONS: ("National border", _BORDER_INK, 1.5, (6, 1.5, 1.5, 1.5)),
}
_OVERLAY_INKS = "#e6007e", "#0072B2", "#D55E00", "#009E73"
_OVERLAY_DASHES = (), (4, 1.5), (1.5, 1.5)
_STRAIGHT_FOR = 0.05  # degrees: a parallel, as many a border is, bends on the map


class Guide(NamedTuple):
    label: str
    colour: str
    width: float  # pixels on a screen
    dashes: tuple[float, ...]  # and gaps, in widths
    lines: Sequence[Any]  # in m on the canvas


def guides_on(canvas: Canvas, overlays: Sequence[OverlayFile]) -> Iterator[Guide]:
    """Yield those that cross a canvas, in the order in which they are drawn."""
    area = box_of(canvas)
    for kind, look in _BORDERS.items():
        if lines := _on_canvas(canvas, area, borders.borders_in(area, kind)):
            yield Guide(*look, lines)
    for index, each in enumerate(overlays):
        if lines := _on_canvas(canvas, area, each.corners()):
            colour = _OVERLAY_INKS[index % len(_OVERLAY_INKS)]
            dashes = _OVERLAY_DASHES[index % len(_OVERLAY_DASHES)]
            yield Guide(each.label or PurePath(each.path).stem, colour, 2, dashes, lines)


def _on_canvas(canvas: Canvas, box: Box, corners: Sequence[np.ndarray]) -> list[Any]:
    area, reach = box.padded(_STRAIGHT_FOR, _STRAIGHT_FOR), canvas.radius
    lines = []
    for each in corners:
        east = np.unwrap(each[:, 0], period=360)
        east -= 360 * np.rint((east.mean() - canvas.longitude) / 360)
        lines.append(shapely.clip_by_rect(shapely.linestrings(east, each[:, 1]), *area))
    near = shapely.segmentize(shapely.get_parts(lines), _STRAIGHT_FOR) if lines else []
    moved = shapely.transform(near, lambda xy: canvas.project(xy[:, 1], xy[:, 0]))
    inside = shapely.get_parts(shapely.clip_by_rect(moved, -reach, -reach, reach, reach))
    return [each for each in inside if each.length]
