"""The step that maps radio noise. The grids' steps then take it in."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from groundwave.config.area import AreaSettings
from groundwave.config.service import NoiseSettings
from groundwave.config.solver import GridSettings, OwnRadials
from groundwave.coverage.fans import area_grid
from groundwave.coverage.gather import Block, described
from groundwave.coverage.grid import Tile, coverage_grid, grid_frame, tiles_of
from groundwave.products.netcdf import chunks_from, open_netcdf, write_netcdf
from groundwave.service.noise import noise_field
from groundwave.workflow.steps import Data, InParts


def map_noise(into: Path, frequencies: Sequence[float], noise: Data, place: Data) -> InParts:
    """Write noise.nc over a `place`, which has an `area`, or a `site`, `radials` and `grid`."""
    if "area" in place:
        grid = area_grid(AreaSettings.model_validate(place["area"]))
    else:
        cell_size = GridSettings.model_validate(place["grid"]).spacing
        grid = coverage_grid(place["site"], OwnRadials.model_validate(place["radials"]), cell_size)
    settings, axes = NoiseSettings.model_validate(noise), ("frequency", "latitude", "longitude")

    def blocks(tile: Tile) -> list[Block]:
        where = grid.latitudes[tile.rows, np.newaxis], grid.longitudes[tile.columns]
        values = noise_field(*where, frequencies[tile.layer], settings).astype(np.float32)
        start = dict(zip(axes, (tile.layer, tile.rows.start, tile.columns.start), strict=True))
        return [Block(xr.Dataset({"noise": described("noise", axes, values[np.newaxis])}), start)]

    tiles, sizes = tiles_of(grid, len(frequencies))
    chunks = yield partial(chunks_from, blocks, sizes), tiles
    frame = grid_frame(grid).assign_coords(frequency=list(frequencies))
    write_netcdf(frame, into / "noise.nc", {"settings": json.dumps({"noise": noise})}, chunks)


@contextmanager
def opened_noise(files: Sequence[Path]) -> Iterator[tuple[xr.DataArray | None, dict[str, Any]]]:
    """Yield the noise and its section of the configuration, if there is a file of it."""
    if not files:
        yield None, {}
        return
    with open_netcdf(files[0]) as dataset:
        yield dataset.noise, json.loads(dataset.attrs["settings"])
