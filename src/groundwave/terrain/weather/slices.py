"""One key of the weather at one time, and what is done about the cells that have no value."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from groundwave.terrain.arrays import Flags, Floats
from groundwave.terrain.geodesy import wrapped
from groundwave.terrain.water.land_mask import is_sea

_FILLED_WITHIN = 2.0  # cells: a map of the sea or of the land stops short of the true coast
_PLACES_IN_SIDE = 5  # of a cell, at which land is looked for


class Slice(NamedTuple):
    time: int  # s since 1970, in UTC
    values: Floats  # by latitude and longitude, in `unit`; NaN in gaps
    unit: str
    # The cells' centres, ascending. Longitudes run on past 180°. One value for all has none.
    latitudes: Floats = np.empty(0)
    longitudes: Floats = np.empty(0)
    is_early: bool = False  # ERA5's first release, which its final one replaces


def touches_land(latitudes: Floats, longitudes: Floats) -> Flags:
    """Say which cells of a grid hold any land, by the built-in coastline."""
    within = np.linspace(-0.5, 0.5, _PLACES_IN_SIDE)
    north, east = (x[:, None] + np.outer(np.gradient(x), within) for x in (latitudes, longitudes))
    north, east = np.broadcast_arrays(north[:, :, None, None].clip(-90, 90), wrapped(east))
    return np.asarray(~is_sea(north.ravel(), east.ravel()).reshape(north.shape).all(axis=(1, 3)))


def with_open_water(thickness: Floats, has_land: Flags) -> Floats:
    """Return the ice, from a file that may mark open water as missing, just as it does land."""
    if (thickness == 0).any():  # then it has a mark of its own for water
        return thickness
    is_gap = np.isnan(thickness)
    return np.where(is_gap & (~has_land | is_gap.all()), 0.0, thickness)


def filled(values: Floats) -> Floats:
    """Give each gap near the edge of what is known the nearest value."""
    if not (is_gap := np.isnan(values)).any():
        return values
    apart, nearest = distance_transform_edt(is_gap, return_indices=True)
    return np.where(apart <= _FILLED_WITHIN, values[tuple(nearest)], np.nan)
