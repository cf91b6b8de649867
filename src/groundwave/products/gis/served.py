"""The parts of a contour that are served, and the towns in them."""

from typing import Any

import numpy as np
import shapely
import xarray as xr
from contourpy import contour_generator
from shapely import affinity

from groundwave.products.gis.geography import polygonal
from groundwave.terrain.places import VILLAGE, Town, towns_in
from groundwave.terrain.rasters.placement import Box


def where_lost(margin: xr.DataArray) -> Any:
    """Return the polygons, cut at 180°, in which a grid is below 0.

    Cells with no value lose nothing. But at the rim of the range, where a contour runs on past the
    last cell's centre, the nearest value stands.
    """
    values = margin.values.astype(float)
    for _ in range(2):
        padded = np.pad(values, 1, constant_values=np.nan)
        beside = np.array(
            [padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]]
        )
        values = np.where(np.isnan(values), np.fmin.reduce(beside), values)
    x, y = (
        np.pad(margin[n].values, 1, "reflect", reflect_type="odd")
        for n in ("longitude", "latitude")
    )
    tracer = contour_generator(
        x, y, np.pad(np.nan_to_num(values, nan=1e3), 1, "edge"), fill_type="OuterOffset"
    )
    parts = []
    for points, starts in zip(*tracer.filled(-np.inf, 0.0), strict=True):
        shell, *holes = np.split(points, starts[1:-1])
        parts.append(shapely.Polygon(shell, holes))
    lost = polygonal(shapely.MultiPolygon(parts))
    return (
        lost
        if lost.is_empty or lost.bounds[2] <= 180
        else polygonal(lost.union(affinity.translate(lost, -360)))
    )


def share_of(part: Any, whole: Any) -> float | None:
    """Return the ratio of two areas that are given in longitude and latitude."""

    def equal_area(points: np.ndarray) -> np.ndarray:
        return np.column_stack([points[:, 0], np.sin(np.radians(points[:, 1]))])

    inner, outer = (shapely.transform(each, equal_area).area for each in (part, whole))
    return min(inner / outer, 1.0) if outer else None


def towns_inside(polygon: Any) -> list[Town]:
    """Return the towns of over 1,000 people in a polygon, the largest first."""
    towns = [] if polygon.is_empty else towns_in(Box(*polygon.bounds), VILLAGE)
    inside = shapely.contains_xy(polygon, [t.longitude for t in towns], [t.latitude for t in towns])
    return [town for town, is_inside in zip(towns, inside, strict=True) if is_inside]
