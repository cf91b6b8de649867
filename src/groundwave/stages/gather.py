"""The stage `gather`: one transmitter's solutions become radials.nc, coverage.nc and its area."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from groundwave._digests import digest
from groundwave.config.area import AreaSettings
from groundwave.config.service import Service
from groundwave.config.solver import OwnRadials
from groundwave.config.terrain import TerrainSources
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.area import FanField, within
from groundwave.coverage.cells import Grid
from groundwave.coverage.fans import area_paths
from groundwave.coverage.fields import RadialField
from groundwave.coverage.gather import (
    Block,
    described,
    flag_counts,
    radial_blocks,
    radial_frame,
    sectors_of,
)
from groundwave.coverage.grid import Tile, grid_frame, gridder, tiles_of
from groundwave.coverage.sampling import on_rings, rings_among, too_sparse
from groundwave.coverage.scattered import corrected_on
from groundwave.paths.store import PathFolders
from groundwave.products import names
from groundwave.products.netcdf import Chunk, chunks_from, compressed, open_netcdf, write_netcdf
from groundwave.products.provenance import Provenance, acknowledgement, record_of, recorded
from groundwave.service.derived import noise_at
from groundwave.solver.arrays import Reals
from groundwave.solver.settings import Settings
from groundwave.stages.arguments import Disc, Region
from groundwave.stages.grids import grid_of, water_on_grids, with_service
from groundwave.stages.workspace import InParts, Workspace
from groundwave.stages.year import Weathered, days_over_area, with_availability
from groundwave.variables import NOISES, DayOrNight

log = logging.getLogger(__name__)


class _Sector(NamedTuple):
    chunks: list[Chunk]
    flagged: dict[str, int]
    sample: list[Reals]  # by which to judge whether the radials lie close enough


def gather(
    work: Workspace,
    paths: PathFolders,
    transmitter: Transmitter,
    radials: OwnRadials,
    solver: Settings,
    provenance: Provenance,
) -> InParts:
    """Apply power and antenna pattern to the solutions, and write radials.nc."""
    frame, solved = radial_frame(transmitter, radials), paths.open()
    sectors, rings = sectors_of(frame), rings_among(frame.distance.size)
    flagged, samples = Counter[str](), list[list[Reals]]()
    # This one also covers what is no file of the user's: downloads, and the built-in coast.
    frame.attrs["profile_fingerprint"] = digest(list(solved.profiles.digests.values()))
    frame.attrs |= acknowledgement(solved.profiles.notes.credits)

    def gathered(sector: slice) -> _Sector:
        blocks = radial_blocks(transmitter, frame, solver, solved, sector)
        sample = on_rings([block.content for block in blocks[1:]], rings)
        return _Sector(
            compressed(blocks, {"azimuth": sectors[0].stop}), flag_counts(blocks), sample
        )

    def counted(results: Iterator[_Sector]) -> Iterator[list[Chunk]]:
        for each in results:
            samples.append(each.sample)
            flagged.update(each.flagged)
            yield each.chunks

    results = yield gathered, sectors
    write_netcdf(frame, work.folder / names.RADIALS, provenance.attributes(), counted(results))
    attenuation, phase_lag = np.concatenate(samples, axis=2)
    axes = frame.frequency.values, frame.distance.values[rings]
    for warning in too_sparse(*axes, attenuation, phase_lag):
        log.warning("%s", warning)
    points = frame.frequency.size * frame.azimuth.size * frame.distance.size
    return {"points": points, "flagged": dict(flagged)}


def map_noise(
    work: Workspace,
    region: Region,
    frequencies: Sequence[float],
    period: DayOrNight,
    service: Service,
) -> InParts:
    """Write the noise on a region's grid, for a station that may keep to one `period`."""
    grid, axes = grid_of(region), ("frequency", "latitude", "longitude")

    def blocks(tile: Tile) -> list[Block]:
        cells = Grid(grid.latitudes[tile.rows], grid.longitudes[tile.columns])
        noises = xr.Dataset()
        for each in filter(service.gives, NOISES):
            values = noise_at(each, cells, frequencies[tile.channel], service, period)
            noises[each.name] = described(each.name, axes, values[np.newaxis].astype(np.float32))
        start = dict(zip(axes, (tile.channel, tile.rows.start, tile.columns.start), strict=True))
        return [Block(noises, start)]

    tiles, sizes = tiles_of(grid, len(frequencies))
    chunks = yield partial(chunks_from, blocks, sizes), tiles
    frame = grid_frame(grid).assign_coords(frequency=list(frequencies))
    write_netcdf(frame, work.folder / names.NOISE, parts=chunks)
    return None


def grid(
    work: Workspace,
    radials: Path,
    noise: Path | None,
    burden: Path | None,
    own: Disc,
    frame: Disc,
    service: Service,
    sources: TerrainSources,
    sections: Mapping[str, Any],
) -> InParts:
    """Interpolate the radials to latitude and longitude, and write coverage.nc.

    A scenario keeps the `frame` of its base. The file records these further `sections`.
    """
    cells = grid_of(frame)
    if frame != own and not cells.holds(grid_of(own)):
        log.warning(
            "its range reaches past the base study's grid, which cuts its maps and what counts"
            " as served, though not its contours; give the base a longer range"
        )
    with open_netcdf(radials) as source:
        site, solver, settings = recorded(source.attrs)
        axes = grid_frame(cells).assign_coords(frequency=source.frequency)
        axes.attrs = source.attrs | {
            "title": f"Ground wave of {site.name} on a grid",
            "configuration": record_of(settings | dict(sections)),
        }
        tiles, sizes = tiles_of(cells, source.frequency.size)
        field = RadialField(source, site, solver, water_on_grids(sources))
        with with_service(field.at, noise, service) as signal_at:
            blocks = gridder(
                cells, site.frequencies, with_availability(signal_at, cells, service, burden)
            )
            chunks = yield partial(chunks_from, blocks, sizes), tiles
            write_netcdf(axes, work.folder / names.COVERAGE, parts=chunks)
    return None


def grid_area(
    work: Workspace,
    paths: PathFolders,
    noise: Path | None,
    burden: Path | None,
    series: Weathered,
    transmitter: Transmitter,
    area: AreaSettings,
    solver: Settings,
    service: Service,
    sources: TerrainSources,
    sections: Mapping[str, Any],
) -> InParts:
    """Write one transmitter's part of the area, laid out as coverage.nc is."""
    cells, rays, solved = grid_of(area), area_paths(transmitter.place, area), paths.open()
    field = FanField(rays, cells, transmitter, solver, solved, water_on_grids(sources))
    corrected = corrected_on(cells, paths.scattering)
    with with_service(lambda *at: corrected(field.at(*at)), noise, service) as signal_at:
        days_on = partial(days_over_area, series, [transmitter], area, solver)
        whole = with_availability(signal_at, cells, service, burden, days_on)
        blocks = gridder(cells, transmitter.frequencies, within(area, whole))
        tiles, sizes = tiles_of(cells, len(transmitter.frequencies))
        chunks = yield partial(chunks_from, blocks, sizes), sorted(tiles, key=lambda t: t.channel)
        frequencies = described("frequency", ["frequency"], list(transmitter.frequencies))
        frame = grid_frame(cells).assign_coords(frequency=frequencies)
        frame.attrs = acknowledgement(solved.profiles.notes.credits)
        frame.attrs["configuration"] = record_of(sections)
        write_netcdf(frame, work.folder / names.AREA, parts=chunks)
    return None
