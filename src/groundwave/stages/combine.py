"""The stage `combine`: the results that all the transmitters give together.

Each step takes its files by the transmitters' folders. One that has failed is not among them.
"""

import logging
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

import xarray as xr

from groundwave.config.area import AreaSettings
from groundwave.config.schedules import shared_frequencies
from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.area import area_frame, signal_block, signals_of
from groundwave.coverage.fans import area_grid
from groundwave.coverage.fields import Values
from groundwave.coverage.gather import Block, even_slices, off_the_air
from groundwave.coverage.grid import GRID_MAPPING, Tile, tiles_of
from groundwave.coverage.network import Footprint, Network, footprint, network_grid
from groundwave.products import names
from groundwave.products.asf_grid import write_asf_grid
from groundwave.products.netcdf import chunks_from, open_netcdf, write_netcdf
from groundwave.products.provenance import Provenance, acknowledgement, credits_of
from groundwave.readers.wording import first_few
from groundwave.service.derived import derive_joint
from groundwave.service.drift import Drift
from groundwave.service.year import fix_over_the_year
from groundwave.solver.arrays import Reals
from groundwave.solver.settings import Settings
from groundwave.stages.arguments import Pictures, Ranges
from groundwave.stages.grids import water_on_grids
from groundwave.stages.workspace import InParts, Workspace
from groundwave.stages.year import Weathered, days_over_area

log = logging.getLogger(__name__)

_CELLS_IN_STRIP = 200_000
_YEAR_WEIGHS = 8  # times as much in memory as one time does
_HARD_CASES = {"position_accuracy_night": "by night", "position_accuracy_outage": "with one off"}


def tabulate_asf(work: Workspace, area: Path) -> None:
    with open_netcdf(area) as grids:
        write_asf_grid(work.folder / names.ASF_GRID, grids)


def fix_positions(
    work: Workspace,
    grids: Mapping[str, Path],
    series: Weathered,
    drift: Path | None,
    transmitters: Sequence[Transmitter],
    area: AreaSettings,
    solver: Settings,
    service: Service,
    pictures: Pictures,
) -> InParts:
    """Write what the stations give together over the area, with its maps and GeoTIFFs."""
    from groundwave.products.joint import (
        joint_results,
        reference_marks,
        write_joint,
        write_position_shares,
    )

    grid, stored = area_grid(area), Drift.read(drift) if drift else None

    def strip(rows: slice) -> Values:
        def read(index: int, frequency: float, name: str) -> Reals | None:
            if (path := grids.get(transmitters[index].folder)) is None:
                return None
            with open_netcdf(path) as source:
                return source[name].sel(frequency=frequency)[rows].values

        cells = grid._replace(latitudes=grid.latitudes[rows])
        errors = stored.on_cells(cells) if stored else {}
        days = days_over_area(series, transmitters, area, solver, cells)
        yearly, _ = fix_over_the_year(cells, transmitters, read, service, errors, days)
        return derive_joint(cells, transmitters, read, service) | yearly

    size = _CELLS_IN_STRIP // (_YEAR_WEIGHS if stored or service.availability else 1)
    rows = even_slices(grid.latitudes.size, size // grid.longitudes.size)
    joint = joint_results(grid, list((yield strip, rows)), transmitters)
    joint.attrs |= acknowledgement(credits_of(grids.values()))
    if service.positioning:
        _warn_of_no_fix(joint)
    if service.positioning and (limit := service.positioning.limit):
        inside, water = area.holds(*grid.places), water_on_grids(pictures.scenery.sources)(grid)
        write_position_shares(work.folder / names.POSITION_SHARES, joint, inside, water, limit)
    write_netcdf(joint, work.folder / names.JOINT)
    marks = reference_marks(stored) if stored else None
    write_joint(
        work.folder,
        joint,
        transmitters,
        service,
        pictures.scenery,
        pictures.style,
        pictures.maps,
        pictures.geotiff,
        marks,
    )
    return None


def _warn_of_no_fix(joint: xr.Dataset) -> None:
    if joint.position_accuracy.isnull().all():
        log.warning("no place has three stations above positioning.minimum_snr, so there is no fix")
        return
    for name, case in _HARD_CASES.items():
        if name in joint and joint[name].isnull().all():
            log.warning("no place keeps three stations %s, so there is no fix then", case)


def combine_area(
    work: Workspace,
    grids: Mapping[str, Path],
    joint: Path | None,
    transmitters: Sequence[Transmitter],
    base: Sequence[Transmitter],
    area: AreaSettings,
    provenance: Provenance,
) -> InParts:
    """Write area.nc. A scenario has its base's signals first, blank where one is off the air."""
    grid, working = area_grid(area), [each for each in transmitters if each.folder in grids]
    sources = {
        (site.folder, frequency): (grids[site.folder], channel)
        for site in working
        for channel, frequency in enumerate(site.frequencies)
    }
    signals = signals_of([*base, *working])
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
    frame.attrs |= acknowledgement(credits_of(grids.values()))
    if joint:
        with open_netcdf(joint) as together:
            frame.update(together.drop_vars(GRID_MAPPING).load())
    frame.attrs |= _left_out(names.AREA, transmitters, grids)
    write_netcdf(frame.reset_coords(), work.folder / names.AREA, provenance.attributes(), chunks)
    return None


def combine_network(
    work: Workspace,
    radials: Mapping[str, Path],
    stations: Ranges,
    frame: Ranges,
    cell_size: float | None,
    threshold: float,
    warns: bool,
    levels: Sequence[float],
    solver: Settings,
    pictures: Pictures,
    provenance: Provenance,
) -> InParts:
    """Find the best server and the interference on one grid. `threshold` is in dB(µV/m).

    The grid holds the ranges of the `frame`, which for a scenario are those of its base.
    """
    transmitters, ranges = stations
    channels = len(shared_frequencies(frame.transmitters))
    grid = network_grid(frame.transmitters, frame.metres, cell_size, channels)
    # A failed transmitter keeps its place, and so counts as left out of each ratio.
    working = [index for index, each in enumerate(transmitters) if each.folder in radials]

    def footprint_of(index: int) -> Footprint:
        with open_netcdf(radials[transmitters[index].folder]) as polar:
            return footprint(grid, transmitters[index], polar, solver)

    footprints = yield footprint_of, working
    shared = shared_frequencies(transmitters)
    network = Network(grid, transmitters, shared, threshold)
    for index, each in zip(working, footprints, strict=True):
        network.add(index, each)
    credits = credits_of(radials.values())
    dataset = network.dataset().assign_attrs(acknowledgement(credits))
    dataset.attrs |= _left_out("the network", transmitters, radials)
    if network.cut_short and warns:
        log.warning(
            "the network's counts may be too low, since the field of %s is still above the"
            " threshold at the end of the range; raise radials.range",
            first_few(network.cut_short),
        )
    if network.is_coarse(min(ranges)):
        log.warning("the network's cells are coarse beside the range; study fewer, nearer sites")
    write_netcdf(dataset, work.folder / names.NETWORK, provenance.attributes())
    if pictures.maps:
        from groundwave.products.maps.canvas import Backdrop  # slow to load
        from groundwave.products.maps.network import NetworkMaps

        backdrop = Backdrop.of(pictures.scenery, credits)
        with open_netcdf(work.folder / names.NETWORK, masked=False) as stored:
            maps = NetworkMaps(
                work.folder, stored, transmitters, ranges, levels, pictures.style, backdrop, solver
            )
            maps.save_service(threshold)
            for channel in range(len(shared)):
                maps.save_interference(channel)
    return None


def _left_out(
    result: str, transmitters: Sequence[Transmitter], working: Iterable[str]
) -> dict[str, str]:
    """Warn of the transmitters that failed, and return the attribute that names them."""
    folders = set(working)
    if not (failed := [each.folder for each in transmitters if each.folder not in folders]):
        return {}
    log.warning("%s leaves out %s, which failed", result, first_few(failed))
    return {"failed_transmitters": " ".join(failed)}
