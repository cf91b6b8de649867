"""What the steps that fill a grid share: its cells, its water and its noise."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import numpy as np

from groundwave.config.service import Service
from groundwave.config.terrain import TerrainSources
from groundwave.coverage.cells import Grid
from groundwave.coverage.fans import area_grid
from groundwave.coverage.fields import Signal, WaterAt
from groundwave.coverage.grid import coverage_grid
from groundwave.products.netcdf import open_netcdf
from groundwave.service.derived import derive
from groundwave.solver.arrays import Mask
from groundwave.stages.arguments import Disc, Region
from groundwave.variables import NOISES


def grid_of(region: Region) -> Grid:
    if isinstance(region, Disc):
        return coverage_grid(region.centre, region.radials, region.cell_size)
    return area_grid(region)


def water_on_grids(sources: TerrainSources) -> WaterAt:
    def water_at(cells: Grid) -> Mask:
        from groundwave.terrain.backdrop import backdrop  # slow to load

        return backdrop(sources, cells.latitudes, cells.longitudes)[1]

    return water_at


@contextmanager
def with_service(
    field_at: Callable[[Grid, float], Signal], noise: Path | None, service: Service
) -> Iterator[Callable[[Grid, float], Signal]]:
    """Yield a function that gives a signal on part of a grid, with all that the service adds.

    `noise` is the file that `map_noise` made for that grid, if the service has noise.
    """
    with open_netcdf(noise) if noise else nullcontext() as mapped:

        def signal_at(cells: Grid, frequency: float) -> Signal:
            signal = field_at(cells, frequency)
            # As stored, so that a ratio in the file is exactly the difference of its parts.
            signal.values["field_strength"] = signal.values["field_strength"].astype(np.float32)
            if mapped:
                own = Grid(mapped.latitude.values, mapped.longitude.values).index_of(cells)
                for name in (each.name for each in NOISES if each.name in mapped):
                    signal.values[name] = mapped[name].sel(frequency=frequency)[own].values
            return derive(signal, service, service.on_each_grid)

        yield signal_at
