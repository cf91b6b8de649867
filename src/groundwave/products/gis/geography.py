"""Shapes in the plane about a site (azimuthal equidistant, m) as GIS wants them: in degrees."""

from functools import partial
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import affinity

from groundwave.terrain.geodesy import WGS84

_DECIMALS = 6  # 0.1 m
_MEAN_RADIUS = 6_371_008.8
_SLIT = 0.05  # m


def polygonal(geometry: Any) -> Any:
    """Return a valid MultiPolygon of what the geometry covers."""
    if not geometry.is_valid:
        geometry = shapely.make_valid(geometry, method="structure", keep_collapsed=False)
    return shapely.MultiPolygon(_parts(geometry, "Polygon"))


def true_area(polygons: Any) -> float:
    """Return an area in m². With each distance r made 2R sin(r/2R), the plane is equal-area."""

    def equal_area(points: NDArray[np.float64]) -> NDArray[np.float64]:
        return points * np.sinc(np.hypot(*points.T) / (2 * np.pi * _MEAN_RADIUS))[:, None]

    return float(shapely.transform(polygons, equal_area).area)


def geodesic_area(polygons: Any) -> float:
    """Return the m² in polygons of longitude and latitude."""
    return abs(float(WGS84.geometry_area_perimeter(shapely.orient_polygons(polygons))[0]))


def from_plane(shapes: Any, latitude: float, longitude: float) -> Any:
    """Return a MultiPolygon or MultiLineString about a site in longitude and latitude."""
    if shapes.is_empty:
        return shapes
    shapes = _opened_behind_pole(shapes, latitude)
    return as_gis_wants(
        shapely.transform(shapes, partial(_degrees, latitude=latitude, longitude=longitude))
    )


def as_gis_wants(shapes: Any) -> Any:
    """Return a MultiPolygon or MultiLineString in degrees as RFC 7946 asks.

    It is cut at 180°, and its outer rings run anticlockwise.
    """
    if shapes.is_empty:
        return shapes
    is_area = shapely.get_dimensions(shapes) == 2
    west, _, east, _ = shapes.bounds
    if west < -180 or east > 180:
        shapes = polygonal(shapes) if is_area else shapes
        world = shapely.box(-180, -90, 180, 90)
        pieces = [affinity.translate(shapes, turn).intersection(world) for turn in (-360, 0, 360)]
        shapes = shapely.GeometryCollection(pieces)
    shapes = shapely.transform(shapes, lambda points: points.round(_DECIMALS))
    if not is_area:
        return shapely.MultiLineString(_parts(shapes, "LineString"))
    return shapely.orient_polygons(polygonal(shapely.MultiPolygon(_parts(shapes, "Polygon"))))


def _opened_behind_pole(shapes: Any, latitude: float) -> Any:
    """Cut a hair's width out along the meridian behind the pole, where longitude jumps."""
    sign = 1 if latitude >= 0 else -1
    to_pole = WGS84.inv(0, latitude, 0, sign * 90)[2]
    reach = float(np.abs(shapes.bounds).max())
    if reach < to_pole / 2:
        return shapes
    along = sign * (to_pole + np.append(-_SLIT, np.geomspace(_SLIT, 2 * reach, 30)))
    slit = shapely.Polygon([(-_SLIT, y) for y in along] + [(_SLIT, y) for y in along[::-1]])
    # Near a pole a straight edge is far from straight in degrees.
    return shapely.segmentize(shapes, reach / 500).difference(slit)


def _degrees(points: NDArray, latitude: float, longitude: float) -> NDArray[np.float64]:
    """Longitudes run on past ±180°, so that shapes stay whole."""
    east, north = points.T
    turned, latitudes, _ = WGS84.fwd(
        np.zeros_like(east),
        np.full_like(east, latitude),
        np.degrees(np.arctan2(east, north)),
        np.hypot(east, north),
    )
    return np.column_stack([turned + longitude, latitudes])


def _parts(geometry: Any, kind: str) -> list[Any]:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if part.geom_type == kind and not part.is_empty]
