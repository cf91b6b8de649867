"""What the steps share to count the hours of a year: the interferers' burden, and the weather."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from groundwave.config.area import AreaSettings
from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.area import FanField
from groundwave.coverage.cells import Grid, Scattered
from groundwave.coverage.fans import Fan, Spokes, area_grid, area_paths, disc_fan
from groundwave.coverage.fields import Signal
from groundwave.coverage.scattered import StoredCorrections, correct, corrected_on
from groundwave.coverage.series import OnTile, Series, at_places, by_season
from groundwave.paths.store import PathFolders
from groundwave.service.interference import Burden, Burdens
from groundwave.service.year import Days, hours_served, over_the_year
from groundwave.solver.arrays import Reals
from groundwave.solver.settings import Settings
from groundwave.stages.arguments import Disc, Region, Stations
from groundwave.stages.grids import grid_of
from groundwave.stages.workspace import InParts, Workspace

# By a transmitter's folder: the index of its series, and any corrections for scattering.
Weathered = Mapping[str, Sequence[Any]]


def map_burden(
    work: Workspace,
    paths: Mapping[str, PathFolders],
    folder: str,
    region: Region,
    frame: Region,
    stations: Stations,
) -> InParts:
    """Store the `Burden` on each frequency of a station, from its rivals' `paths` over a region."""
    cells, sites = grid_of(frame), stations.every
    folders = [each.folder for each in sites]

    def fields_of(rival: str) -> dict[float, Reals]:
        site, solved = sites[folders.index(rival)], paths[rival].open()
        field = FanField(_paths_over(region, site), cells, site, stations.solver, solved)
        corrected = corrected_on(cells, paths[rival].scattering)
        signals = (
            corrected(field.at(cells, each, ["field_strength"])) for each in solved.solutions
        )
        return {
            each.frequency: each.values["field_strength"].astype(np.float32) for each in signals
        }

    wanted = folders.index(folder)
    burdens = [
        Burdens(wanted, f, cells, sites, stations.service) for f in sites[wanted].frequencies
    ]
    for rival, fields in zip(paths, (yield fields_of, list(paths)), strict=True):
        for frequency, field in fields.items():
            for each in burdens:
                each.add(folders.index(rival), frequency, field)
    for channel, each in enumerate(burdens):
        np.save(work.folder / f"{channel}.npy", np.array(each.at_worst()))
    return None


def _paths_over(region: Region, site: Transmitter) -> Fan | Spokes:
    if isinstance(region, Disc):
        return disc_fan(site.place, region.centre, region.radials.range)
    return area_paths(site.place, region)


def with_availability(
    signal_at: Callable[[Grid, float], Signal],
    grid: Grid,
    service: Service,
    burden: Path | None,
    days_on: Callable[[Grid], Days | None] = lambda _: None,
) -> Callable[[Grid, float], Signal]:
    """Return a function that gives a signal on part of a grid with its availability, if wanted."""

    def with_hours(cells: Grid, frequency: float) -> Signal:
        signal, own = signal_at(cells, frequency), None
        if burden:
            stored = np.load(burden / f"{signal.site.frequencies.index(frequency)}.npy", "r")
            own = Burden._make(each[grid.index_of(cells)] for each in stored)
        signal.values |= over_the_year(hours_served(signal, 0, service, own, days_on(cells)))
        return signal

    return with_hours if service.availability else signal_at


def days_over_area(
    series: Weathered,
    sites: Sequence[Transmitter],
    area: AreaSettings,
    solver: Settings,
    cells: Grid,
) -> Days | None:
    """Return the fields of some transmitters under the weather, on part of the area."""
    if not series:
        return None
    grid, solved = area_grid(area), {folder: Series(own) for folder, (own, _) in series.items()}

    @cache
    def placed(index: int) -> tuple[OnTile, Callable[[Signal], Signal]]:
        site = sites[index]
        on_tile = OnTile(area_paths(site.place, area), grid, cells, site, solver)
        return on_tile, corrected_on(grid, series[site.folder][1])

    def field_at(time: int, index: int, frequency: float) -> Reals:
        (on_tile, corrected), site = placed(index), sites[index]
        solutions = solved[site.folder].at(time, site.frequencies.index(frequency))
        return corrected(on_tile.field(solutions, frequency)).values["field_strength"]

    return Days(by_season(next(iter(solved.values())).times), field_at)


def days_at_receivers(
    series: Weathered,
    sites: Sequence[Transmitter],
    points: Scattered,
    heights: Reals,
    solver: Settings,
) -> Days | None:
    """Return the fields of some transmitters under the weather, at the receivers."""
    if not series:
        return None
    solved = {folder: Series(own) for folder, (own, _) in series.items()}
    seasons = by_season(next(iter(solved.values())).times)
    times = sorted(time for own in seasons for time in own)

    @cache
    def fields(index: int, frequency: float) -> dict[int, Reals]:
        site = sites[index]
        signal = at_places(solved[site.folder], times, points, heights, site, frequency, solver)
        if hills := series[site.folder][1]:
            correct(signal.values, StoredCorrections(hills).at(frequency), frequency)
        return dict(zip(times, signal.values["field_strength"].astype(np.float32), strict=True))

    return Days(seasons, lambda time, index, frequency: fields(index, frequency)[time])
