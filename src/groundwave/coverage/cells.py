"""A regular grid of latitudes and longitudes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundwave.solver.constants import METRES_PER_DEGREE
from groundwave.terrain.geodesy import polar


class Grid(NamedTuple):
    """Cell centres in degrees, ascending and evenly spaced. Longitudes may run on past 180."""

    latitudes: NDArray[np.float64]
    longitudes: NDArray[np.float64]

    def polar(self, latitude: float, longitude: float) -> tuple[NDArray[np.float64], ...]:
        """Return each cell's azimuth (degrees) and distance (m) from a site."""
        return polar(latitude, longitude, self.latitudes[:, np.newaxis], self.longitudes)


def grid_over(west: float, south: float, east: float, north: float, cell_size: float) -> Grid:
    """Cells that fill the box and measure about `cell_size` m each way at its middle latitude."""
    step = cell_size / METRES_PER_DEGREE
    narrowing = math.cos(math.radians((south + north) / 2))
    return Grid(_centres(south, north, step), _centres(west, east, step / narrowing))


def _centres(low: float, high: float, step: float) -> NDArray[np.float64]:
    # An even count keeps cell centres off a site in the middle, where the field has no value.
    count = 2 * max(1, round((high - low) / step / 2))
    return low + (np.arange(count) + 0.5) * ((high - low) / count)
