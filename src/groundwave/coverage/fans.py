"""The paths that one transmitter solves to cover an area, or another station's range.

A `Fan` has evenly spaced radials, between which cells are interpolated. Where cells are far apart,
most of those radials would pass none, so `Spokes` go to the cells themselves.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from groundwave.config.area import AreaSettings
from groundwave.coverage.cells import Grid, Scattered, grid_over
from groundwave.errors import InputError
from groundwave.paths.axes import stored_distances
from groundwave.paths.pathset import Site
from groundwave.solver.arrays import Indices, Reals
from groundwave.solver.constants import MAX_PATH_LENGTH
from groundwave.terrain.geodesy import destination, polar, wrapped
from groundwave.terrain.rasters.placement import Box

# Behind a headland the field changes within a few hundred metres, however large the cells are.
_WIDEST_GAP = 250.0  # m
_GAPS_IN_CELL = 2
_GAPS_ACROSS_LARGE_AREA = 2000
_FEWEST_IN_TURN = 360
_POINTS_ON_A_SIDE, _STEPS_IN_BOX = 50, 500
_MISS = 0.25  # of the gap: a spoke that passes so near a cell is as good as a fan's interpolation
_MOST_CELLS_TO_A_RADIAL = 4  # with more, a fan is always the cheaper
_SET_UP = 50e3  # m of path that cost as much as starting one
_SHORTEST = 1.0  # m
# A margin needs an interferer's field only to about 1 dB: see docs/interference.md.
_GAPS_IN_RADIUS, _STEPS_IN_RADIUS, _FEWEST_OF_A_RIVAL = 20, 100, 36


class Fan(NamedTuple):
    azimuths: Reals  # degrees, ascending; they run on past 360 across north
    distances: Reals  # m, at which the radials may be read
    spans: Indices  # for each radial, the start and stop of those distances that some cell reads

    @property
    def lengths(self) -> Reals:
        return self.distances[self.spans[:, 1] - 1]

    def stops(self, index: int) -> Reals:
        """Return the distances in m at which one path is solved."""
        return self.distances[slice(*self.spans[index])]


class Spokes(NamedTuple):
    azimuths: Reals  # degrees
    cells: Indices  # the flat indices of a grid, by spoke and then outward
    distances: Reals  # m, to each of those
    starts: Indices  # where each spoke's cells begin among them, and where the last one's end

    @property
    def lengths(self) -> Reals:
        return np.maximum(self.distances[self.starts[1:] - 1], _SHORTEST)

    def stops(self, index: int) -> Reals:
        return self.distances[self.starts[index] : self.starts[index + 1]]


def area_grid(area: AreaSettings) -> Grid:
    axes = area.angular_axes
    return Grid(*axes) if axes else grid_over(*area.bounds, area.spacing)


def area_paths(site: Site, area: AreaSettings) -> Fan | Spokes:
    """Return whichever costs less, so that an area never costs more than its cells' own paths."""
    fan, grid = area_fan(site, area), area_grid(area)
    if math.prod(grid.shape) > _MOST_CELLS_TO_A_RADIAL * fan.azimuths.size:
        return fan
    spokes = _spokes(site, grid, _MISS * _gap(area))
    return fan if (fan.lengths + _SET_UP).sum() < (spokes.lengths + _SET_UP).sum() else spokes


def area_fan(site: Site, area: AreaSettings) -> Fan:
    grid, gap = area_grid(area), _gap(area)
    if _holds(grid, -site[0], site[1] + 180):
        raise InputError(
            "the area is on the far side of the world; check the signs of the coordinates"
        )
    return _fan(site, _rim(grid), _holds(grid, *site), gap, gap, _FEWEST_IN_TURN)


def disc_fan(site: Site, centre: Site, radius: float) -> Fan:
    """Return an interferer's fan over another station's range in m."""
    rim = Scattered(*destination(*centre, np.linspace(0, 360, 721), radius))
    is_inside = bool(polar(*site, *centre)[1] <= radius)
    sizes = radius / _GAPS_IN_RADIUS, radius / _STEPS_IN_RADIUS
    return _fan(site, rim, is_inside, *sizes, _FEWEST_OF_A_RIVAL)


def box_fan(site: Site, places: Scattered, gaps: int) -> Fan:
    """Return a fan over the box that holds some places, with so many gaps along its diagonal."""
    east = places.longitudes[0] + wrapped(places.longitudes - places.longitudes[0])
    ends = ((each.min() - 1e-4, each.max() + 1e-4) for each in (places.latitudes, east))
    grid = Grid(*(np.linspace(*each, _POINTS_ON_A_SIDE) for each in ends))
    corners = grid.latitudes[[0, -1]], grid.longitudes[[0, -1]]
    diagonal = float(polar(corners[0][0], corners[1][0], corners[0][1], corners[1][1])[1])
    sizes = diagonal / gaps, diagonal / _STEPS_IN_BOX
    return _fan(site, _rim(grid), _holds(grid, *site), *sizes, _FEWEST_IN_TURN // 2)


def box_over_paths(sites: Sequence[Site], ends: Sequence[Site], area: AreaSettings | None) -> Box:
    """Return whole degrees around every path from some sites to some places and to an area."""
    places = np.reshape(ends, (-1, 2)).T
    if area:
        places = np.hstack([places, np.array(_rim(area_grid(area)))[:, ::16]])
    middle, found = float(places[1, 0]), []
    for site in sites:
        azimuth, distance = (each[:, np.newaxis] for each in polar(*site, *places))
        reach = np.minimum(distance, MAX_PATH_LENGTH) * np.linspace(0, 1, 17)
        latitude, longitude = destination(*site, azimuth, reach)
        longitude = middle + wrapped(longitude - middle)
        found += [(longitude.min(), latitude.min()), (longitude.max(), latitude.max())]
    low, high = np.floor(np.min(found, axis=0) - 0.2), np.ceil(np.max(found, axis=0) + 0.2)
    return Box(*low.tolist(), *high.tolist())


def _gap(area: AreaSettings) -> float:
    widest = max(_WIDEST_GAP, max(area.sides) / _GAPS_ACROSS_LARGE_AREA)
    return min(area.spacing / _GAPS_IN_CELL, widest)


def _spokes(site: Site, grid: Grid, miss: float) -> Spokes:
    """Return the fewest spokes that pass within `miss` m of every cell."""
    azimuth, distance = (each.ravel() for each in grid.seen_from(site))
    leeway = np.degrees(miss / np.maximum(distance, miss))
    leeway = np.minimum(leeway, _MISS * 360 / _FEWEST_IN_TURN)
    order = np.argsort(azimuth + leeway, kind="stable")
    spoke, shared = np.empty(order.size, np.intp), list[list[float]]()
    lows, highs = (azimuth - leeway)[order].tolist(), (azimuth + leeway)[order].tolist()
    for cell, low, high in zip(order.tolist(), lows, highs, strict=True):
        if not shared or low > shared[-1][1]:
            shared.append([low, high])
        shared[-1][0], spoke[cell] = max(low, shared[-1][0]), len(shared) - 1
    cells = np.lexsort((distance, spoke))
    starts = spoke[cells].searchsorted(np.arange(len(shared) + 1))
    return Spokes(np.mean(shared, axis=1), cells, distance[cells], starts)


def _fan(site: Site, rim: Scattered, is_inside: bool, gap: float, step: float, fewest: int) -> Fan:
    """Return radials at most `gap` m apart, with samples every `step` m, over all inside a rim.

    The nearest and farthest places in any direction lie on the rim, so only it need be looked at.
    """
    azimuth, distance = rim.seen_from(site)
    if distance.max() + 2 * step > MAX_PATH_LENGTH:
        raise InputError(
            f"the area reaches {distance.max() / 1e3:,.0f} km from the transmitter, and the limit"
            f" is {MAX_PATH_LENGTH / 1e3:,.0f} km; check the signs of the coordinates"
        )
    count = max(fewest, math.ceil(2 * math.pi * distance.max() / gap))
    position = np.unwrap(azimuth, period=360) * (count / 360)
    near, reach = np.full(count, 0.0 if is_inside else np.inf), np.zeros(count)
    for at in range(position.size - 1):
        (low, high), (first, last) = sorted(position[at : at + 2]), sorted(distance[at : at + 2])
        rows = np.arange(math.floor(low - 1e-6), math.floor(high + 1e-6) + 2) % count
        # Seen from close by, the middle of a side of the rim may be nearer than its ends.
        first *= math.cos(min((high - low) / count, 0.5) * math.pi)
        near[rows], reach[rows] = np.minimum(near[rows], first), np.maximum(reach[rows], last)
    rows = np.flatnonzero(reach)
    turn = (np.diff(rows, append=rows[0] + count).argmax() + 1) % rows.size
    rows = np.append(rows[turn:], rows[:turn] + count)

    start = max(0, math.floor(near.min() / step) - 1) * step
    stored = stored_distances((math.floor(distance.max() / step) + 1) * step, step, start)
    first_read = np.maximum(stored.searchsorted(near[rows % count]) - 2, 0)
    last_read = np.minimum(stored.searchsorted(reach[rows % count], "right"), stored.size - 1)
    return Fan(rows * (360 / count), stored, np.column_stack([first_read, last_read + 1]))


def _rim(grid: Grid) -> Scattered:
    """Return the outermost cells, once round and closed."""
    up, across = grid
    sides = ((up[0], across), (up, across[-1]), (up[-1], across[::-1]), (up[::-1], across[0]))
    return Scattered(*np.concatenate([np.broadcast_arrays(*side) for side in sides], axis=1))


def _holds(grid: Grid, latitude: float, longitude: float) -> bool:
    up, across = grid
    return bool(up[0] <= latitude <= up[-1] and (longitude - across[0]) % 360 <= np.ptp(across))
