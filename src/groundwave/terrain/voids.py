"""Gaps in an elevation model, filled from their rims in eight directions."""

from typing import NamedTuple

import numpy as np

from groundwave.solver.constants import METRES_PER_DEGREE
from groundwave.terrain.arrays import Flags, Floats
from groundwave.terrain.elevation import ElevationModel
from groundwave.terrain.geodesy import wrapped

REACH = 3000.0  # m: how far a rim may be
_REACH_IN_CELLS = 8  # where that is further
_GROWTH = 1.25
_BEARINGS = np.radians(np.arange(0, 360, 45))[:, None]


class Rims(NamedTuple):
    """Where data resumes in each direction (a row) from each point (a column)."""

    height: Floats  # m; NaN where there is none within reach
    distance: Floats  # m; infinite there

    @property
    def found(self) -> Flags:
        return np.isfinite(self.distance)

    @property
    def bridged(self) -> Flags:
        """Data lies on two opposite sides, so filling is interpolation."""
        return np.asarray((self.found[:4] & self.found[4:]).any(axis=0))

    def fill(self) -> Floats:
        """Return the mean, weighted by inverse square distance, of the lines between opposite rims.

        A plane is filled exactly. NaN where no line exists; 0 where most of the rim is 0, the
        height of the sea.
        """
        both = self.found[:4] & self.found[4:]
        out, back = np.where(both, self.distance[:4], 1), np.where(both, self.distance[4:], 1)
        lines = (self.height[:4] * back + self.height[4:] * out) / (out + back)
        weight = both / (out * back)
        total = np.where(self.bridged, weight.sum(axis=0), np.nan)
        height = np.nansum(lines * weight, axis=0) / total
        nearness = self.distance**-2
        at_sea = (nearness * (self.height == 0)).sum(axis=0) > nearness.sum(axis=0) / 2
        return np.where(at_sea & self.bridged, 0.0, height)


def find_rims(model: ElevationModel, latitude: Floats, longitude: Floats, cell: Floats) -> Rims:
    """Steps outward by a cell at a time, and by longer steps once well away."""
    shape = (_BEARINGS.size, latitude.size)
    rims = Rims(np.full(shape, np.nan), np.full(shape, np.inf))
    direction, point = (index.ravel() for index in np.indices(shape))
    reach = np.maximum(REACH, _REACH_IN_CELLS * cell)
    cells = 1.0
    while point.size:
        distance = np.minimum(cells * cell[point], reach[point])
        place = _moved(latitude[point], longitude[point], _BEARINGS[direction, 0], distance)
        height = model.sample(*place, join=False).height
        hit = ~np.isnan(height)
        rims.height[direction[hit], point[hit]] = height[hit]
        rims.distance[direction[hit], point[hit]] = distance[hit]
        cells = max(cells + 1, cells * _GROWTH)
        going = ~hit & (distance < reach[point])
        direction, point = direction[going], point[going]
    return rims


def ring(latitude: Floats, longitude: Floats, distance: float) -> tuple[Floats, Floats]:
    """Return the points at that distance in each direction, laid out as `Rims` is."""
    return _moved(latitude, longitude, _BEARINGS, np.array(distance))


def _moved(
    latitude: Floats, longitude: Floats, bearing: Floats, distance: Floats
) -> tuple[Floats, Floats]:
    degrees = distance / METRES_PER_DEGREE
    east = degrees * np.sin(bearing) / np.maximum(np.cos(np.radians(latitude)), 1e-4)
    return np.clip(latitude + degrees * np.cos(bearing), -90, 90), wrapped(longitude + east)
