"""A transmitter's fan as radials that can be gridded, and the frame and blocks of area.nc."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import xarray as xr

from groundwave.config.transmitters import Transmitter
from groundwave.coverage.axes import stored_distances
from groundwave.coverage.cells import Grid
from groundwave.coverage.fans import Fan
from groundwave.coverage.gather import Block, described, labelled
from groundwave.coverage.grid import GRID_MAPPING, Gridder, Tile, grid_frame
from groundwave.coverage.store import Profiles, Solutions, solution_type
from groundwave.solver.quality import Quality
from groundwave.solver.settings import Settings

SIGNAL_COORDINATES = "transmitter frequency folder"


def fan_radials(
    fan: Fan, frequency: float, layer: int, profiles: Profiles, solutions: Solutions
) -> xr.Dataset:
    """Return one frequency of a fan, with those variables of radials.nc that are interpolated.

    As at a receiver, filled terrain anywhere on the way is flagged, since the map will not show it.
    """
    distances = stored_distances(*fan.distances)
    records = np.empty(fan.azimuths.size, solution_type(distances.size))
    for row in range(records.size):
        records[row] = np.frombuffer(solutions.solution(row, layer), records.dtype)[0]
        if profiles.has_filled(row):
            profile, filled = profiles.radial(row)
            behind = distances >= profile.distance[filled.argmax()]
            records["quality"][row, behind] |= Quality.FILLED_TERRAIN.value
    np.degrees(records["phase_lag"], out=records["phase_lag"])
    dimensions = ("frequency", "azimuth", "distance")
    return xr.Dataset(
        {name: (dimensions, records[name][np.newaxis]) for name in records.dtype.names or ()},
        dict(zip(dimensions, ([frequency], fan.azimuths, distances), strict=True)),
    )


def fan_gridder(
    fan: Fan,
    grid: Grid,
    site: Transmitter,
    settings: Settings,
    profiles: Profiles,
    solutions: Solutions,
    noise: xr.DataArray | None,
) -> Callable[[Tile], list[Block]]:
    """Return a function that grids a tile. It holds one frequency, so give it tiles by layer."""

    @lru_cache(maxsize=1)
    def gridder(layer: int) -> Gridder:
        radials = fan_radials(fan, site.frequencies[layer], layer, profiles, solutions)
        return Gridder(radials, grid, site, settings, noise)

    def blocks(tile: Tile) -> list[Block]:
        ((content, start),) = gridder(tile.layer).blocks(tile._replace(layer=0))
        return [Block(content, start | {"frequency": tile.layer})]

    return blocks


def signal_block(source: xr.Dataset, layer: int, tile: Tile) -> Block:
    """Return a tile of area.nc, from one frequency of a transmitter's own grid."""
    part = source.isel(frequency=[layer], latitude=tile.rows, longitude=tile.columns)
    part = part.drop_vars([*part.coords, GRID_MAPPING]).rename_dims(frequency="signal").load()
    start = {"signal": tile.layer, "latitude": tile.rows.start, "longitude": tile.columns.start}
    return Block(labelled(part, coordinates=SIGNAL_COORDINATES), start)


def area_frame(grid: Grid, transmitters: Sequence[Transmitter]) -> xr.Dataset:
    """Return the axes of area.nc. A signal is one transmitter at one of its frequencies."""
    sites = [site for site in transmitters for _ in site.frequencies]
    frequencies = [frequency for site in transmitters for frequency in site.frequencies]
    about = {
        "signal": (np.arange(len(sites), dtype=np.int32), "one transmitter at one frequency"),
        "transmitter": (np.array([s.name for s in sites], object), "name of the transmitter"),
        "folder": (np.array([s.folder for s in sites], object), "the transmitter's folder"),
    }
    return (
        grid_frame(grid)
        .assign_coords({k: ("signal", v, {"long_name": text}) for k, (v, text) in about.items()})
        .assign_coords(frequency=described("frequency", ["signal"], frequencies))
        .assign_attrs(title="Ground wave over an area")
    )
