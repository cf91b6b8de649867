"""The parts of the report's map, made small enough to go into a page. data.js unpacks them.

A view is a place with its coast and towns. It has signals, and both it and they have layers.
"""

import base64
import math
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
import xarray as xr
from contourpy import contour_generator
from numpy.typing import ArrayLike, NDArray

from groundwave.config.products import Style
from groundwave.products.maps.canvas import Backdrop, Canvas
from groundwave.products.maps.guides import guides_on
from groundwave.products.maps.image import SIDE
from groundwave.products.maps.key import THRESHOLD_INK, Classes, level_style
from groundwave.products.maps.labels import box_of, lakes_on
from groundwave.products.maps.lines import coastline
from groundwave.products.scales import Scale, scale_for
from groundwave.terrain.places import LARGE_TOWN, VILLAGE, towns_in
from groundwave.variables import FIELD, MICROSECOND, VARIABLES, Variable

Layer = dict[str, Any]
_NOT_A_NUMBER = -(2**29)
_VILLAGES_WITHIN = 400e3  # m of a view's radius


def packed(values: ArrayLike, step: float) -> dict[str, Any]:
    """Whole multiples of `step`, differenced, split into byte planes, deflated, and in base 64."""
    scaled = np.rint(np.asarray(values, dtype=float).ravel() / step)
    whole = np.where(np.abs(scaled) < -_NOT_A_NUMBER, scaled, _NOT_A_NUMBER).astype("<i4")
    change = np.diff(whole, prepend=np.int32(0))
    # Small changes of either sign become small positive numbers, whose high bytes are all zero.
    planes = ((change << 1) ^ (change >> 31)).view(np.uint8).reshape(-1, 4).T
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)
    data = deflate.compress(planes.tobytes()) + deflate.flush()
    return {"step": step, "packed": base64.b64encode(data).decode()}


def packed_lines(lines: Sequence[Any], canvas: Canvas) -> dict[str, Any]:
    """Lines in m, as every km east and then every km north, with NaN between lines."""
    tolerance = 0.2 * canvas.radius / canvas.size
    simple = shapely.simplify(lines, tolerance, preserve_topology=False)
    points, line = shapely.get_coordinates(simple, return_index=True)
    points = np.insert(points, np.flatnonzero(np.diff(line)) + 1, np.nan, axis=0)
    return packed(points.T / 1e3, tolerance / 2e3)


def view_of(canvas: Canvas, backdrop: Backdrop, most_towns: int) -> dict[str, Any]:
    """Return what lies under and over every layer of a place."""
    water = canvas.backdrop(backdrop)[1]
    coast = [
        shapely.linestrings((line / SIDE * 2 - 1) * canvas.radius) for line in coastline(water)
    ]
    towns = towns_in(box_of(canvas), VILLAGE if canvas.radius <= _VILLAGES_WITHIN else LARGE_TOWN)
    return {
        "centre": [canvas.latitude, canvas.longitude],
        "radius": canvas.radius / 1e3,
        "wet": packed(water > 0.5, 1),
        "coast": packed_lines(coast, canvas),
        "guides": [
            {"label": label, "color": colour, "width": width, "dashes": dashes}
            | {"points": packed_lines(lines, canvas)}
            for label, colour, width, dashes, lines in guides_on(canvas, backdrop.overlays)
        ],
        "extent": extent_of(backdrop.framed(canvas), canvas),
        "towns": towns[:most_towns],
        "lakes": [
            [name, *((spots[0] / SIDE * 2 - 1) * canvas.radius / 1e3).round(3).tolist()]
            for name, spots in lakes_on(canvas, water, backdrop.lakes)
        ],
        "layers": {},
        "marks": [],
    }


def extent_of(shown: Canvas, whole: Canvas) -> list[float] | None:
    """Return the km east and north of a part's middle, and its radius. None is for the whole."""
    middle = whole.project([shown.latitude], [shown.longitude])[0]
    return None if shown == whole else (np.append(middle, shown.radius) / 1e3).round(3).tolist()


def keyed(key: Scale | Classes, title: str = "") -> Layer:
    """Return a layer that has only its title and its key."""
    if isinstance(key, Classes):
        return {"title": title or key.title, "colors": _hex(key.colors), "classes": list(key.names)}
    ends = {"low": key.low, "high": key.high, "colors": _hex(key.colors)}
    named = {"title": title or key.title, "unit": "" if key.unit == "1" else key.unit}
    return named | ends | {"sides": key.sides, "powers": key.powers or None}


def worded(variable: Variable) -> Layer:
    """Return what is needed to put a variable's values in words."""
    unit = "" if variable.unit.label == "1" else variable.unit.label
    words = {"title": variable.title, "unit": unit, "blank": variable.look.blank}
    return words | {"isField": variable.unit == FIELD, "sides": variable.look.sides}


def described(variable: Variable, style: Style, values: ArrayLike, areas: ArrayLike = 1.0) -> Layer:
    return keyed(scale_for(variable.name, style, values, areas)) | worded(variable)


def step_of(variable: Variable) -> float:
    """Return the step to which its values are kept, which is finer than they are shown."""
    if variable.holds_flags:
        return 1
    return 1e-4 if variable.unit == MICROSECOND else 0.02 if "dB" in variable.unit.label else 1e-3


def as_threshold(line: Layer) -> Layer:
    """Make a line the strongest on its map."""
    return line | {"color": THRESHOLD_INK, "dashes": (), "width": 3}


def with_threshold(variable: Variable, lines: list[Layer]) -> list[Layer]:
    if lines and variable.threshold is not None:
        lines[variable.threshold] = as_threshold(lines[variable.threshold])
    return lines


def line_of(
    label: str, index: int, lines: Sequence[Any], canvas: Canvas, level: Any = None
) -> Layer:
    """Return one contour, from lines in m on a canvas."""
    colour, dashes = level_style(index)
    look = {"label": label, "level": level, "color": colour, "dashes": dashes}
    return look | {"points": packed_lines(lines, canvas)}


def outline_of(label: str, index: int, shapes: Sequence[Any], canvas: Canvas) -> Layer:
    """Return the edges of polygons in degrees as one contour."""
    rings = shapely.get_rings(shapely.get_parts(shapes))
    moved = shapely.transform(rings, lambda xy: canvas.project(xy[:, 1], xy[:, 0]))
    return line_of(label, index, list(moved), canvas)


class Grids:
    """This makes layers of arrays on one grid. One of over `most_cells` is thinned, and says so.

    With a station's `backdrop`, each layer opens on the part that is served.
    """

    def __init__(
        self,
        axes: xr.Dataset,
        canvas: Canvas,
        style: Style,
        most_cells: float,
        backdrop: Backdrop | None = None,
    ) -> None:
        latitudes, longitudes = axes.latitude.values, axes.longitude.values
        self._stride = math.ceil(math.sqrt(latitudes.size * longitudes.size / most_cells))
        self._kept = tuple(
            slice(None, None, min(self._stride, axis.size - 1)) for axis in (latitudes, longitudes)
        )
        self._axes = latitudes[self._kept[0]], longitudes[self._kept[1]]
        self._canvas, self._style, self._backdrop = canvas, style, backdrop

    def read(self, values: xr.DataArray) -> NDArray:
        return np.asarray(values.values[self._kept], float)

    def plain(self, layer: Layer, values: NDArray, step: float = 1.0) -> Layer:
        grid = [[float(axis[0]), float(axis[-1]), axis.size] for axis in self._axes]
        thinned = f"one row and one column in {self._stride}" if self._stride > 1 else ""
        return layer | {"grid": grid, "values": packed(values, step), "thinned": thinned}

    def variable(self, name: str, values: NDArray, levels: Mapping[str, Sequence[float]]) -> Layer:
        about, step = VARIABLES[name], step_of(VARIABLES[name])
        # A margin that is only just lost must not be rounded to one that is met.
        signed = np.where(values < 0, np.minimum(values, -step), values)
        layer = self.plain(described(about, self._style, values), signed, step)
        own = levels_for(about, levels)
        if self._backdrop and about.is_service and own:
            service = self._canvas.reach_of(*self._axes, values >= min(own))
            layer["extent"] = extent_of(self._backdrop.framed(self._canvas, service), self._canvas)
        return layer | {"lines": self.lines(about, values, own)}

    def lines(self, variable: Variable, values: NDArray, levels: Sequence[float]) -> list[Layer]:
        if not levels:
            return []
        tracer, found = contour_generator(*self._axes[::-1], values, line_type="Separate"), []
        for index, level in enumerate(levels):
            lines = (self._canvas.project(*np.asarray(xy).T[::-1]) for xy in tracer.lines(level))
            shapes = list(map(shapely.linestrings, lines))
            found.append(line_of(variable.level_label(level), index, shapes, self._canvas, level))
        return with_threshold(variable, found)


def levels_for(variable: Variable, levels: Mapping[str, Sequence[float]]) -> Sequence[float]:
    """Return the study's contours for a variable or for what it bounds, or else its own."""
    return levels.get(variable.bounds or variable.name) or variable.look.lines or ()


def css_colour(rgb: Sequence[int]) -> str:
    return f"#{bytes(rgb).hex()}"


def _hex(colours: NDArray[np.uint8]) -> str:
    return np.ascontiguousarray(colours).tobytes().hex()
