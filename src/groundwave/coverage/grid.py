"""Radials made into a grid of latitude and longitude."""

from typing import NamedTuple

import numpy as np
import pyproj
import xarray as xr

from groundwave.config.solver import OwnRadials
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.cells import Grid, grid_over
from groundwave.coverage.gather import Block, described, even_slices, labelled, result_block
from groundwave.coverage.polar import PolarSampler
from groundwave.coverage.shadow import in_shadow
from groundwave.solver.path import Solution
from groundwave.solver.settings import Settings
from groundwave.terrain.geodesy import bounds

GRID_MAPPING = "crs"
_CELLS_IN_RANGE = 400
_TILE_SIDE = 512  # cells


def grid_frame(grid: Grid) -> xr.Dataset:
    """Return a grid's axes and its mapping, which a variable names in its `grid_mapping`."""
    axes = {"latitude": grid.latitudes, "longitude": grid.longitudes}
    return xr.Dataset(
        {GRID_MAPPING: ((), np.int32(0), pyproj.CRS.from_epsg(4326).to_cf())},
        coords={name: described(name, [name], values) for name, values in axes.items()},
    )


def coverage_grid(site: tuple[float, float], radials: OwnRadials, cell_size: float | None) -> Grid:
    usual = max(min(radials.spacing, radials.range / 2), radials.range / _CELLS_IN_RANGE)
    return grid_over(*bounds(*site, radials.range), cell_size or usual)


class Tile(NamedTuple):
    layer: int  # the index of its frequency
    rows: slice
    columns: slice


def tiles_of(grid: Grid, layers: int) -> tuple[list[Tile], dict[str, int]]:
    """Return tiles and their size. A place's layers come together, since placing cells is slow."""
    rows, columns = (even_slices(axis.size, _TILE_SIDE) for axis in grid)
    tiles = [
        Tile(layer, up, across) for up in rows for across in columns for layer in range(layers)
    ]
    return tiles, {"latitude": rows[0].stop, "longitude": columns[0].stop}


class Gridder:
    """This interpolates radials to a grid, a tile at a time.

    Only what varies slowly is interpolated. Spreading and the antenna's pattern are applied at
    each cell's own position, so a beam narrower than the gap between radials keeps its shape.
    """

    def __init__(
        self,
        radials: xr.Dataset,
        grid: Grid,
        transmitter: Transmitter,
        settings: Settings,
        noise: xr.DataArray | None = None,
    ) -> None:
        """`noise` is by frequency, on the same grid."""
        self._noise = noise
        self._radials, self._grid = radials, grid
        self._transmitter, self._settings = transmitter, settings
        self._placed: tuple[slice, slice] | None = None

    def blocks(self, tile: Tile) -> list[Block]:
        if self._placed != tile[1:]:
            self._place(tile.rows, tile.columns)
        source, sampler = self._radials.isel(frequency=tile.layer), self._sampler
        quality = sampler.flags(source.quality.variable)
        # What the radials hold in deep shadow is no signal, and must not colour a cell.
        blank = np.where(in_shadow(quality), np.nan, 0.0)
        solution = Solution(
            blank + sampler.values(source.attenuation.variable),
            blank + np.radians(sampler.phase(source.phase_lag.variable)),
            blank + sampler.values(source.error_estimate.variable),
            quality,
            blank + sampler.values(source.model_error.variable),
        )
        dimensions, frequency = ("latitude", "longitude"), float(source.frequency)
        results = result_block(
            solution, dimensions, self._distance, frequency, self._settings, self._power
        )
        if self._noise is not None:
            noise = self._noise.sel(frequency=[frequency])[:, tile.rows, tile.columns].values
            layers = {"noise": noise, "signal_to_noise": results.field_strength.values - noise}
            results.update({k: described(k, results.quality.dims, v) for k, v in layers.items()})
        start = {
            "frequency": tile.layer,
            "latitude": tile.rows.start,
            "longitude": tile.columns.start,
        }
        return [Block(labelled(results, grid_mapping=GRID_MAPPING), start)]

    def _place(self, rows: slice, columns: slice) -> None:
        radials, site = self._radials, self._transmitter
        cells = Grid(self._grid.latitudes[rows], self._grid.longitudes[columns])
        azimuth, distance = cells.polar(site.latitude, site.longitude)
        self._sampler = PolarSampler(radials.azimuth, radials.distance, azimuth, distance)
        self._power = site.radiated_power(azimuth)
        # The corners hold no values.
        self._distance = np.minimum(distance, float(radials.distance[-1]))
        self._placed = rows, columns
