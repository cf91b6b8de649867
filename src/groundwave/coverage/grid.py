"""Radials made into a grid of latitude and longitude."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyproj
import xarray as xr
from numpy.typing import NDArray

from groundwave.coverage.gather import Block, described, labelled, result_block
from groundwave.coverage.polar import PolarSampler
from groundwave.coverage.shadow import in_shadow
from groundwave.inputs.transmitters import Transmitter
from groundwave.solver.path import Solution
from groundwave.solver.settings import Settings
from groundwave.terrain.geodesy import METRES_PER_DEGREE, polar

GRID_MAPPING = "crs"
_CELLS_IN_RANGE = 400


class Grid(NamedTuple):
    """Cell centres in degrees, ascending and evenly spaced. Longitudes may run on past 180."""

    latitudes: NDArray[np.float64]
    longitudes: NDArray[np.float64]

    def coordinates(self) -> xr.Dataset:
        """The axes and the grid mapping, which a variable names in its `grid_mapping`."""
        return xr.Dataset(
            {GRID_MAPPING: ((), np.int32(0), pyproj.CRS.from_epsg(4326).to_cf())},
            coords={
                name: described(name, [name], values)
                for name, values in (("latitude", self.latitudes), ("longitude", self.longitudes))
            },
        )

    def polar(self, latitude: float, longitude: float) -> tuple[NDArray[np.float64], ...]:
        """Each cell's azimuth (degrees) and distance (m) from a site."""
        return polar(latitude, longitude, self.latitudes[:, np.newaxis], self.longitudes)


def default_cell_size(range_: float, spacing: float) -> float:
    return max(min(spacing, range_ / 2), range_ / _CELLS_IN_RANGE)


def grid_over(west: float, south: float, east: float, north: float, cell_size: float) -> Grid:
    """Cells that fill the box and measure about `cell_size` m each way at its middle latitude."""
    step = cell_size / METRES_PER_DEGREE
    narrowing = math.cos(math.radians((south + north) / 2))
    return Grid(_centres(south, north, step), _centres(west, east, step / narrowing))


def _centres(low: float, high: float, step: float) -> NDArray[np.float64]:
    # An even count keeps cell centres off a site in the middle, where the field has no value.
    count = 2 * max(1, round((high - low) / step / 2))
    return low + (np.arange(count) + 0.5) * ((high - low) / count)


def grid_blocks(
    radials: xr.Dataset, grid: Grid, transmitter: Transmitter, settings: Settings
) -> Iterator[Block]:
    """The content of coverage.nc, a frequency at a time.

    Only what varies slowly is interpolated. Spreading and the antenna's pattern are applied at
    each cell's own position, so a beam narrower than the gap between radials keeps its shape.
    """
    azimuth, distance = grid.polar(transmitter.latitude, transmitter.longitude)
    sampler = PolarSampler(radials.azimuth, radials.distance, azimuth, distance)
    power = transmitter.radiated_power(azimuth)
    distance = np.minimum(distance, float(radials.distance[-1]))  # the corners hold no values
    for layer, frequency in enumerate(radials.frequency.values):
        source = radials.isel(frequency=layer)
        quality = sampler.flags(source.quality.variable)
        # What the radials hold in deep shadow is no signal, and must not colour a cell.
        blank = np.where(in_shadow(quality), np.nan, 0.0)
        solution = Solution(
            blank + sampler.values(source.attenuation.variable),
            blank + np.radians(sampler.phase(source.phase_lag.variable)),
            blank + sampler.values(source.error_estimate.variable),
            quality,
        )
        dimensions = ("latitude", "longitude")
        block = result_block(solution, dimensions, distance, frequency, settings, power)
        yield {"frequency": layer}, labelled(block, grid_mapping=GRID_MAPPING)
