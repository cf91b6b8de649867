"""The steps from the solved fans to area.nc."""

import json
import logging
from functools import lru_cache, partial
from pathlib import Path

from groundwave.config.area import AreaSettings
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.area import SIGNAL_COORDINATES, area_frame, fan_radials
from groundwave.coverage.fans import area_fan, area_grid
from groundwave.coverage.gather import Block, described, labelled
from groundwave.coverage.grid import GRID_MAPPING, Gridder, Tile, grid_frame, tiles_of
from groundwave.coverage.store import Profiles, Solutions
from groundwave.products import names
from groundwave.products.netcdf import chunks_from, open_netcdf, write_netcdf
from groundwave.products.provenance import acknowledgement, credits_of, provenance, solver_of
from groundwave.workflow.steps import Data, InParts, working

log = logging.getLogger(__name__)


def grid_area(
    into: Path, profiles: Path, solutions: Path, transmitter: Data, settings: Data
) -> InParts:
    """Write one transmitter's part of the area, laid out as coverage.nc is."""
    site = Transmitter.model_validate(transmitter)
    area = AreaSettings.model_validate(settings["area"])
    grid, fan = area_grid(area), area_fan((site.latitude, site.longitude), area)
    with Profiles(profiles) as terrain, Solutions(solutions) as solved:

        @lru_cache(maxsize=1)
        def gridder(layer: int) -> Gridder:
            radials = fan_radials(fan, site.frequencies[layer], layer, terrain, solved)
            return Gridder(radials, grid, site, solver_of(settings))

        def blocks(tile: Tile) -> list[Block]:
            ((content, start),) = gridder(tile.layer).blocks(tile._replace(layer=0))
            return [Block(content, start | {"frequency": tile.layer})]

        tiles, sizes = tiles_of(grid, len(site.frequencies))
        chunks = yield partial(chunks_from, blocks, sizes), sorted(tiles, key=lambda t: t.layer)
        frequencies = described("frequency", ["frequency"], list(site.frequencies))
        frame = grid_frame(grid).assign_coords(frequency=frequencies)
        frame.attrs = acknowledgement(terrain.notes().credits)
        frame.attrs["configuration"] = json.dumps({"transmitters": [transmitter], **settings})
        write_netcdf(frame, into / names.AREA, parts=chunks)


def combine_area(
    into: Path, grids: list[Path], settings: Data, sha256: Data, failed: Data | None = None
) -> InParts:
    """Write area.nc. `failed` names the transmitters that have no grid."""
    sites, grid = (
        working(settings, failed),
        area_grid(AreaSettings.model_validate(settings["area"])),
    )
    signals = [
        (grids[i], layer) for i, site in sites.items() for layer in range(len(site.frequencies))
    ]
    tiles, sizes = tiles_of(grid, len(signals))

    def blocks(tile: Tile) -> list[Block]:
        path, layer = signals[tile.layer]
        with open_netcdf(path) as source:
            part = source.isel(frequency=[layer], latitude=tile.rows, longitude=tile.columns)
            part = (
                part.drop_vars([*part.coords, GRID_MAPPING]).rename_dims(frequency="signal").load()
            )
        start = {"signal": tile.layer, "latitude": tile.rows.start, "longitude": tile.columns.start}
        return [Block(labelled(part, coordinates=SIGNAL_COORDINATES), start)]

    chunks = yield partial(chunks_from, blocks, sizes), tiles
    frame = area_frame(grid, list(sites.values()))
    frame.attrs |= acknowledgement(credits_of(grids[index] for index in sites))
    if failed:
        frame.attrs["failed_transmitters"] = " ".join(failed)
        log.warning("%s leaves out %s, which failed", names.AREA, names.listed(list(failed)))
    write_netcdf(frame.reset_coords(), into / names.AREA, provenance(settings, sha256), chunks)
