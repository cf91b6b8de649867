"""The steps from the solved fans to area.nc."""

import logging
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from groundwave.config.area import AreaSettings
from groundwave.config.products import Style
from groundwave.config.service import Service
from groundwave.config.terrain import TerrainSources
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.area import SolvedPaths, area_frame, signal_block, signals_of, within
from groundwave.coverage.cells import Grid
from groundwave.coverage.fans import area_grid, area_paths
from groundwave.coverage.fields import Values
from groundwave.coverage.gather import Block, described, even_slices, off_the_air
from groundwave.coverage.grid import GRID_MAPPING, Tile, grid_frame, gridder, tiles_of
from groundwave.coverage.store import Profiles, Solutions
from groundwave.products import names
from groundwave.products.netcdf import chunks_from, open_netcdf, write_netcdf
from groundwave.products.provenance import (
    acknowledgement,
    credits_of,
    provenance,
    record_of,
    solver_of,
)
from groundwave.readers.wording import first_few
from groundwave.service.derived import derive_joint
from groundwave.solver.arrays import Reals
from groundwave.terrain.backdrop import backdrop
from groundwave.workflow.steps import Data, InParts, working
from groundwave.workflow.steps.noise import served, water_on_grids

log = logging.getLogger(__name__)

_CELLS_IN_STRIP = 200_000
_HARD_CASES = {"position_accuracy_night": "by night", "position_accuracy_outage": "with one off"}


def grid_area(
    into: Path,
    profiles: Path,
    solutions: Path,
    noise: list[Path],
    transmitter: Data,
    settings: Data,
) -> InParts:
    """Write one transmitter's part of the area, laid out as coverage.nc is."""
    site = Transmitter.model_validate(transmitter)
    area = AreaSettings.model_validate(settings["area"])
    grid, paths = area_grid(area), area_paths(site.place, area)
    solver, water_at = solver_of(settings), water_on_grids(settings)
    with (
        Profiles(profiles) as terrain,
        Solutions(solutions) as solved,
        served(
            SolvedPaths(paths, grid, site, solver, terrain, solved, water_at), noise, settings
        ) as signal_at,
    ):
        blocks = gridder(grid, site.frequencies, within(area, signal_at))
        tiles, sizes = tiles_of(grid, len(site.frequencies))
        chunks = yield partial(chunks_from, blocks, sizes), sorted(tiles, key=lambda t: t.channel)
        frequencies = described("frequency", ["frequency"], list(site.frequencies))
        frame = grid_frame(grid).assign_coords(frequency=frequencies)
        frame.attrs = acknowledgement(terrain.notes().credits)
        frame.attrs["configuration"] = record_of({"transmitters": [transmitter], **settings})
        write_netcdf(frame, into / names.AREA, parts=chunks)


def fix_positions(
    into: Path,
    grids: list[Path],
    maps: bool,
    geotiff: bool,
    style: Style,
    settings: Data,
    failed: Mapping[str, str] | None = None,
) -> InParts:
    """Write what the stations give together over the area, with its maps and GeoTIFFs."""
    from groundwave.products.joint import joint_results, write_joint, write_position_shares

    sites, every, grid = (
        working(settings, failed),
        list(working(settings).values()),
        _grid_of(settings),
    )
    service = Service.of(settings)

    def strip(rows: slice) -> Values:
        def read(index: int, frequency: float, name: str) -> Reals | None:
            if index not in sites:
                return None
            with open_netcdf(grids[index]) as source:
                return source[name].sel(frequency=frequency)[rows].values

        return derive_joint(grid._replace(latitudes=grid.latitudes[rows]), every, read, service)

    rows = even_slices(grid.latitudes.size, _CELLS_IN_STRIP // grid.longitudes.size)
    joint = joint_results(grid, list((yield strip, rows)), every)
    joint.attrs |= acknowledgement(credits_of(grids[index] for index in sites))
    if service.positioning and joint.position_accuracy.isnull().all():
        log.warning("no place has three stations above positioning.minimum_snr, so there is no fix")
    else:
        for name, case in _HARD_CASES.items():
            if name in joint and joint[name].isnull().all():
                log.warning("no place keeps three stations %s, so there is no fix then", case)
    if service.positioning and (limit := service.positioning.limit):
        sources = TerrainSources.model_validate(
            {key: settings[key] for key in ("terrain", "coast")}
        )
        inside = AreaSettings.model_validate(settings["area"]).holds(*grid.places)
        water = backdrop(sources, *grid)[1]
        write_position_shares(into / names.POSITION_SHARES, joint, inside, water, limit)
    write_netcdf(joint, into / "positions.nc")
    write_joint(into, joint, every, settings, style, maps, geotiff)


def combine_area(
    into: Path,
    grids: list[Path],
    positions: list[Path],
    settings: Data,
    sha256: Mapping[str, str],
    failed: Mapping[str, str] | None = None,
    base_sites: Sequence[Data] = (),
) -> InParts:
    """Write area.nc. `failed` names the transmitters that have no grid.

    A scenario has the signals of its base first, with no values where one is off the air.
    """
    sites, grid = working(settings, failed), _grid_of(settings)
    sources = {
        (site.folder, frequency): (grids[index], channel)
        for index, site in sites.items()
        for channel, frequency in enumerate(site.frequencies)
    }
    signals = signals_of([*map(Transmitter.model_validate, base_sites), *sites.values()])
    tiles, sizes = tiles_of(grid, len(signals))

    def blocks(tile: Tile) -> list[Block]:
        site, frequency = signals[tile.channel]
        found = sources.get((site.folder, frequency))
        path, channel = found or next(iter(sources.values()))
        with open_netcdf(path) as source:
            block = signal_block(source, channel, tile)
        return [block if found else block._replace(content=off_the_air(block.content))]

    chunks = yield partial(chunks_from, blocks, sizes), tiles
    frame = area_frame(grid, signals)
    frame.attrs |= acknowledgement(credits_of(grids[index] for index in sites))
    for path in positions:
        with open_netcdf(path) as fixed:
            frame.update(fixed.drop_vars(GRID_MAPPING).load())
    if failed:
        frame.attrs["failed_transmitters"] = " ".join(failed)
        log.warning("%s leaves out %s, which failed", names.AREA, first_few(list(failed)))
    write_netcdf(frame.reset_coords(), into / names.AREA, provenance(settings, sha256), chunks)


def _grid_of(settings: Data) -> Grid:
    return area_grid(AreaSettings.model_validate(settings["area"]))
