"""The step that maps radio noise. The grids' steps then take it in."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from groundwave.config.area import AreaSettings
from groundwave.config.service import Service
from groundwave.config.solver import GridSettings, OwnRadials
from groundwave.config.terrain import TerrainSources
from groundwave.coverage.cells import Grid
from groundwave.coverage.fans import area_grid
from groundwave.coverage.fields import Field, Signal, WaterAt
from groundwave.coverage.gather import Block, described
from groundwave.coverage.grid import Tile, coverage_grid, grid_frame, tiles_of
from groundwave.products.netcdf import chunks_from, open_netcdf, write_netcdf
from groundwave.service.derived import derive, noise_at
from groundwave.solver.arrays import Mask
from groundwave.variables import NOISES, VARIABLES, DayOrNight
from groundwave.workflow.steps import Data, InParts


def grid_of(place: Data) -> Grid:
    """Return the grid of a place, which has an `area`, or a `site`, `radials` and `grid`."""
    if "area" in place:
        return area_grid(AreaSettings.model_validate(place["area"]))
    cell_size = GridSettings.model_validate(place["grid"]).spacing
    return coverage_grid(
        tuple(place["site"]), OwnRadials.model_validate(place["radials"]), cell_size
    )


def water_on_grids(sources: Data) -> WaterAt:
    """Return what tells the water on any grid, by some resolved sections."""

    def water_at(cells: Grid) -> Mask:
        from groundwave.terrain.backdrop import backdrop  # slow to load

        terrain = TerrainSources.model_validate({key: sources[key] for key in ("terrain", "coast")})
        return backdrop(terrain, cells.latitudes, cells.longitudes)[1]

    return water_at


def map_noise(
    into: Path, frequencies: Sequence[float], period: DayOrNight, service: Data, place: Data
) -> InParts:
    """Write noise.nc on the grid of a place, for a station that may keep to one `period`."""
    grid = grid_of(place)
    sections, axes = Service.of(service), ("frequency", "latitude", "longitude")

    def blocks(tile: Tile) -> list[Block]:
        cells = Grid(grid.latitudes[tile.rows], grid.longitudes[tile.columns])
        noises = xr.Dataset()
        for each in filter(sections.gives, NOISES):
            values = noise_at(each, cells, frequencies[tile.channel], sections, period)
            noises[each.name] = described(each.name, axes, values[np.newaxis].astype(np.float32))
        start = dict(zip(axes, (tile.channel, tile.rows.start, tile.columns.start), strict=True))
        return [Block(noises, start)]

    tiles, sizes = tiles_of(grid, len(frequencies))
    chunks = yield partial(chunks_from, blocks, sizes), tiles
    frame = grid_frame(grid).assign_coords(frequency=list(frequencies))
    write_netcdf(frame, into / "noise.nc", parts=chunks)


@contextmanager
def served(
    field: Field, noise: Sequence[Path], service: Data
) -> Iterator[Callable[[Grid, float], Signal]]:
    """Yield a function that gives a signal on part of a grid, with all that the service adds.

    `noise` holds the file that `map_noise` made for that grid, if the service has noise.
    """
    sections, names = Service.of(service), [n for n, v in VARIABLES.items() if v.grids == "each"]
    with open_netcdf(noise[0]) if noise else nullcontext() as mapped:

        def signal_at(cells: Grid, frequency: float) -> Signal:
            signal = field.at(cells, frequency)
            # As stored, so that a ratio in the file is exactly the difference of its parts.
            signal.values["field_strength"] = signal.values["field_strength"].astype(np.float32)
            if mapped:
                own = Grid(mapped.latitude.values, mapped.longitude.values).index_of(cells)
                for name in (each.name for each in NOISES if each.name in mapped):
                    signal.values[name] = mapped[name].sel(frequency=frequency)[own].values
            return derive(signal, sections, names)

        yield signal_at
