"""The fan of radials that crosses an area or a disc, as seen from one transmitter."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundwave.config.area import AreaSettings
from groundwave.coverage.axes import stored_distances
from groundwave.coverage.cells import Grid, grid_over
from groundwave.errors import InputError
from groundwave.solver.constants import MAX_PATH_LENGTH
from groundwave.terrain.geodesy import destination, polar

# Behind a headland the field changes within a few hundred metres, however large the cells are.
_WIDEST_GAP = 250.0  # m
_GAPS_IN_CELL = 2
_GAPS_ACROSS_LARGE_AREA = 2000
_GAPS_IN_RADIUS, _STEPS_IN_RADIUS = 100, 400
_FEWEST_IN_TURN = 360


class Fan(NamedTuple):
    azimuths: NDArray[np.float64]  # degrees, ascending; they run on past 360 across north
    lengths: NDArray[np.float64]  # m: each radial ends just beyond the last cell that reads it
    distances: tuple[float, float, float]  # the arguments of `stored_distances`


def area_grid(area: AreaSettings) -> Grid:
    return grid_over(*area.bounds, area.spacing)


def area_fan(site: tuple[float, float], area: AreaSettings) -> Fan:
    widest = max(_WIDEST_GAP, max(area.sides) / _GAPS_ACROSS_LARGE_AREA)
    grid, gap = area_grid(area), min(area.spacing / _GAPS_IN_CELL, widest)
    if _holds(grid, -site[0], site[1] + 180):
        raise InputError(
            "the area is on the far side of the world; check the signs of the coordinates"
        )
    return _fan(site, _rim(grid), _holds(grid, *site), gap, gap)


def disc_fan(site: tuple[float, float], centre: tuple[float, float], radius: float) -> Fan:
    """Return the fan over another station's range in m, about as dense as its own radials."""
    rim = destination(*centre, np.linspace(0, 360, 1441), radius)
    is_inside = bool(polar(*site, *centre)[1] <= radius)
    return _fan(site, rim, is_inside, radius / _GAPS_IN_RADIUS, radius / _STEPS_IN_RADIUS)


def _fan(site: tuple[float, float], rim: Any, is_inside: bool, gap: float, step: float) -> Fan:
    """Return radials at most `gap` m apart, with samples every `step` m, over all inside a rim.

    The farthest place in any direction lies on the rim, so only the rim need be looked at.
    """
    azimuth, distance = polar(*site, *rim)
    if distance.max() + 2 * step > MAX_PATH_LENGTH:
        raise InputError(
            f"the area reaches {distance.max() / 1e3:,.0f} km from the transmitter, and the limit"
            f" is {MAX_PATH_LENGTH / 1e3:,.0f} km; check the signs of the coordinates"
        )
    count = max(_FEWEST_IN_TURN, math.ceil(2 * math.pi * distance.max() / gap))
    position = np.unwrap(azimuth, period=360) * (count / 360)
    reach = np.zeros(count)
    for at in range(position.size - 1):
        low, high = sorted(position[at : at + 2])
        rows = np.arange(math.floor(low - 1e-6), math.floor(high + 1e-6) + 2) % count
        reach[rows] = np.maximum(reach[rows], distance[at : at + 2].max())
    rows = np.flatnonzero(reach)
    first = (np.diff(rows, append=rows[0] + count).argmax() + 1) % rows.size
    rows = np.append(rows[first:], rows[:first] + count)

    start = 0.0 if is_inside else max(0, math.floor(distance.min() / step) - 1) * step
    ends = (math.floor(distance.max() / step) + 1) * step, step, start
    stored = stored_distances(*ends)
    lengths = stored[np.minimum(stored.searchsorted(reach[rows % count], "right"), stored.size - 1)]
    return Fan(rows * (360 / count), lengths, ends)


def _rim(grid: Grid) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the latitudes and longitudes of the outermost cells, once round and closed."""
    up, across = grid
    sides = ((up[0], across), (up, across[-1]), (up[-1], across[::-1]), (up[::-1], across[0]))
    latitudes, longitudes = np.concatenate([np.broadcast_arrays(*side) for side in sides], axis=1)
    return latitudes, longitudes


def _holds(grid: Grid, latitude: float, longitude: float) -> bool:
    up, across = grid
    return bool(up[0] <= latitude <= up[-1] and (longitude - across[0]) % 360 <= np.ptp(across))
