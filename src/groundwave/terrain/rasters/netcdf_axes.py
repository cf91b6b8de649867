"""Where the cells of a NetCDF grid lie, by its coordinate variables.

GDAL cannot be relied on for this. It prefers a `GeoTransform` attribute, which xarray carries along
unchanged when it crops, thins or sorts a grid. It also evens out uneven axes, takes x to be last,
passes over axes that have no attributes, and ignores their unit.
"""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import rasterio
from pyproj import CRS
from rasterio import Affine

from groundwave.errors import InputError

_LARGEST_SHIFT = 0.25  # cells
UNEVEN = (
    "has no evenly spaced coordinates, so its cells cannot be placed; resample it to an even grid"
)
_METRES_IN = {
    r"km|kilomet(er|re)s?|1000(\.0*)? ?(m|met(er|re)s?)": 1000.0,
    r"m|met(er|re)s?": 1.0,
    r"ft|foot|feet": 0.3048,
}
_SAME_UNIT = 1e-4  # a survey foot is not told from a foot


class _Axis(NamedTuple):
    step: float
    edge: float  # of the first cell
    unit: str
    is_northing: bool | None  # None if nothing says


class Axes(NamedTuple):
    """A grid's placement in the unit of its axes, for rows in their stored order."""

    transform: Any
    unit: str
    steps_are_gdals: bool  # its GeoTransform has the same cells, and is in the unit of the CRS

    def in_units_of(self, crs: CRS | None, label: str) -> Any:
        """Return the transform, in the unit of the coordinate system."""
        if crs is None or not crs.is_projected:
            return self.transform
        if re.match(r"degrees?_?[ne]", self.unit):
            raise InputError(
                f"{label} has axes in degrees, but the coordinate system {crs.name};"
                " give its true crs, as in {path: ..., crs: EPSG:4326}"
            )
        own = crs.axis_info[0].unit_conversion_factor
        size = next((m for name, m in _METRES_IN.items() if re.fullmatch(name, self.unit)), own)
        if self.steps_are_gdals or math.isclose(size, own, rel_tol=_SAME_UNIT):
            return self.transform
        return Affine(*(number * size / own for number in self.transform[:6]))


def read_axes(data: Any, label: str) -> Axes | None:
    """Return the axes of an open NetCDF raster, or None if it has none that place it."""
    from groundwave.terrain.cf import groups_in

    path = data.files[0]
    if path.startswith("/vsi"):
        raise InputError(f"{label} holds NetCDF; unzip it")
    with groups_in(path) as groups:
        along = _coordinates(groups, data.tags(1).get("NETCDF_VARNAME", ""))
        _check_order(along, label)
        found = list(along.values())[-2:]
        if len(found) < 2 or any(each is None or each.size < 2 for each in found):
            return None
        rows, columns = (_axis(each, label) for each in found)
    stored = [value for key, value in data.tags().items() if key.endswith("#GeoTransform")]
    only_counts = all(axis.step == 1 and axis.edge == -0.5 for axis in (rows, columns))
    if stored and only_counts:
        return None
    if data.transform.is_identity and rows.is_northing == columns.is_northing:
        return None
    turned = columns.is_northing or rows.is_northing is False
    if turned:
        transform = Affine(0, rows.step, rows.edge, columns.step, 0, columns.edge)
    else:
        transform = Affine(columns.step, 0, columns.edge, 0, rows.step, rows.edge)
    same_cells = math.isclose(abs(data.transform.a), abs(columns.step), rel_tol=_SAME_UNIT)
    return Axes(transform, columns.unit, bool(stored) and same_cells)


def is_misplaced_by_gdal(data: Any) -> bool:
    """Say whether GDAL, left to itself, puts an open NetCDF raster's cells away from its axes."""
    axes = None if data.transform.is_identity else read_axes(data, data.name)
    if axes is None:
        return False
    true = axes.in_units_of(CRS(data.crs.to_wkt()) if data.crs else None, data.name)
    strip = (0, data.height), (data.width // 2, data.width // 2 + 1)
    with rasterio.Env(GDAL_NETCDF_BOTTOMUP="NO"), rasterio.open(data.name) as stored:
        as_stored, as_gdal = stored.read(1, window=strip), data.read(1, window=strip)
    corners = np.array([[0, data.width], [0, data.height], [1, 1]])
    theirs = np.reshape(data.transform[:6], (2, 3)) @ corners
    ours = np.reshape(true[:6], (2, 3)) @ corners
    for order in (1, -1):  # GDAL may have turned the rows over
        apart = np.abs(theirs - [ours[0], ours[1, ::order]])
        apart[np.isclose(apart, 360)] = 0  # the other convention of longitude
        same_values = np.array_equal(as_gdal, as_stored[::order], equal_nan=True)
        if same_values and apart.max() <= abs(true.a) / 2:
            return False
    return True


def _check_order(along: Mapping[str, Any], label: str) -> None:
    """Refuse a time or depth that follows the map's axes, since it would be taken for one."""
    is_of_map = [each is not None and _is_northing(each) is not None for each in along.values()]
    if sum(is_of_map) == 2 and not all(is_of_map[-2:]):
        names = list(along)
        order = [name for _, name in sorted(zip(is_of_map, names, strict=True))]
        raise InputError(
            f"{label} has the dimensions {', '.join(names)}; save it with the map's axes last,"
            f" as xarray's transpose({order[0]!r}, ...) does"
        )


def _coordinates(groups: Mapping[str, Any], name: str) -> dict[str, Any]:
    """Return each dimension of a variable, with any namesake, or else one such as lat(y)."""
    home = next((path for path, group in groups.items() if name in group.variables), None)
    if home is None:
        return {}
    around = (group for path, group in groups.items() if home.startswith(path))
    known = {key: group[key] for group in around for key in group.variables}

    def along(dimension: str) -> Any:
        others = (each for each in known.values() if each.dims == (dimension,))
        placing = (each for each in others if _is_northing(each) is not None)
        return known[dimension] if dimension in known else next(placing, None)

    return {each: along(each) for each in known[name].dims}


def _axis(variable: Any, label: str) -> _Axis:
    values = np.asarray(variable.values, float)
    if variable.ndim != 1:
        raise InputError(f"{label} {UNEVEN}")
    unit = str(variable.attrs.get("units", "")).strip().lower()
    is_northing = _is_northing(variable)
    if is_northing is False and np.abs(values).max() <= 360:
        jumps = np.abs(np.diff(values))
        if jumps.min() < 180 < jumps.max():  # a crop across 180°
            values = np.unwrap(values, period=360)
    even, step = np.linspace(values[0], values[-1], values.size, retstep=True)
    rounding = np.spacing(np.abs(variable.values).max())
    if not np.abs(values - even).max() <= _LARGEST_SHIFT * abs(step) + rounding:
        raise InputError(f"{label} {UNEVEN}")
    return _Axis(float(step), float(values[0] - step / 2), unit, is_northing)


def _is_northing(variable: Any) -> bool | None:
    from groundwave.terrain.cf import role_of

    return {"north": True, "east": False}.get(role_of(variable) or "")
