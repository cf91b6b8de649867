"""From an elevation model's stored values to metres, and the check that they are heights."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundwave.errors import InputError
from groundwave.terrain.arrays import Floats
from groundwave.terrain.cache import until_forgotten
from groundwave.terrain.rasters.raster import Raster

_HIGHEST_LAND = 9000.0  # m
_DEEPEST_SEA = -11_500.0
# Marks for no data that files use without saying so. As depths they are sea either way.
_UNTAGGED_GAPS = (-32768, -32767, -9999, -999, 32767, 65535)
_UNITS = (
    (r"km|kilomet(er|re)s?", 1000.0),
    (r"m|met(er|re)s?|ma?sl|mamsl", 1.0),
    (r"dm|decimet(er|re)s?", 0.1),
    (r"cm|centimet(er|re)s?", 0.01),
    (r"ft(us)?|foot|feet", 0.3048),
)
_NO_UNIT = ("unknown", "unspecified", "none")
_COMPOUND_UNIT = re.compile(r"[/*^²]|\b[ms]-?\d")  # such as the m2 s-2 of geopotential
_UNIT_CURE = "give the unit of its heights (m, ft or km), as in {path: ..., unit: ft}"


def metres(raster: Raster, stored: Floats) -> Floats:
    """NaN where a value marks no data."""
    unit = metres_per_unit(raster) or 1.0
    height = stored * (raster.scale * unit) + raster.offset * unit
    height[~((height > _DEEPEST_SEA) & (height < 1e30))] = np.nan
    odd = (stored <= -999) | (stored >= 32767)
    # Packed values use the whole range of their type, so any of them may be real.
    if raster.scale == 1 and odd.any():
        height[np.isin(stored, _UNTAGGED_GAPS)] = np.nan
    return height


@until_forgotten(1024)
def metres_per_unit(raster: Raster) -> float | None:
    """Return the height unit from the setting, the band or the vertical axis, or else None."""
    crs = raster.placement.crs
    unit = raster.choices.unit or raster.unit
    if unit and unit.lower() not in _NO_UNIT:
        words = [] if _COMPOUND_UNIT.search(unit) else re.findall(r"[a-z]+", unit.lower())
        for pattern, size in _UNITS:
            if any(re.fullmatch(pattern, word) for word in words):
                return size
        raise InputError(f"{raster.label} has values in {unit!r}, which is no length; {_UNIT_CURE}")
    if len(crs.axis_info) > 2:
        return float(crs.axis_info[2].unit_conversion_factor)
    if crs.is_projected and crs.axis_info[0].unit_conversion_factor not in (1, 1000):
        raise InputError(
            f"{raster.label} has coordinates in {crs.axis_info[0].unit_name} and does not say"
            f" what its heights are in; {_UNIT_CURE}"
        )
    return None


def check_heights(raster: Raster, stored: NDArray[Any]) -> None:
    """A whole window is judged, since the valleys of a model in feet would pass as metres."""
    if raster.is_ellipsoidal and raster.choices.geoid is None:
        raise InputError(
            f"{raster.label} has heights above the ellipsoid, not above sea level, so the sea would"
            " be misplaced; give the geoid's height there or a raster of it, as in"
            " {path: ..., geoid: -19 m} or {path: ..., geoid: egm2008.tif}"
        )
    if raster.is_8_bit and raster.scale == 1 and metres_per_unit(raster) is None:
        raise InputError(
            f"{raster.label} has 8-bit values, as land cover, masks and hillshades do; take it out"
            " of terrain, or if they are heights give their unit, as in {path: ..., unit: m}"
        )
    extremes = np.array([np.fmin.reduce(stored, None), np.fmax.reduce(stored, None)])
    heights = metres(raster, raster.gaps.as_nan(extremes))
    highest = heights[int(raster.scale > 0)]
    if np.isnan(highest):
        highest = np.fmax.reduce(metres(raster, raster.gaps.as_nan(stored)), None)
    if highest > _HIGHEST_LAND:
        raise InputError(
            f"{raster.label} reaches {highest:.0f} m, above any mountain; {_UNIT_CURE},"
            " or as nodata the value that marks its gaps"
        )
