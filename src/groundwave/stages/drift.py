"""The steps that find how the ranges drift over a year, and where the reference stations are."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from groundwave.config.area import AreaSettings
from groundwave.config.receivers import Receiver, RoutePoint
from groundwave.config.references import ReferenceChoice
from groundwave.config.terrain import TerrainSources
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.cells import Grid, Scattered
from groundwave.coverage.fans import Spokes, area_grid, area_paths
from groundwave.coverage.series import OnTile, Series, at_places
from groundwave.errors import InputError
from groundwave.paths.pathset import PathSet, Site
from groundwave.paths.solving import prepare
from groundwave.paths.store import PathFolders, Profiles
from groundwave.planning.references import MOST_TARGETS, choose_references, thinned
from groundwave.products import names
from groundwave.products.netcdf import open_netcdf
from groundwave.products.receiver_results import signals_at
from groundwave.products.spreadsheet import write_csv
from groundwave.service.drift import GROUND_FILE, PIECES, WEATHER_FILE, Drift, Layout
from groundwave.service.fixes import Fixer
from groundwave.solver.arrays import Indices, Reals
from groundwave.solver.constants import MAX_TX_HEIGHT, SPEED_OF_LIGHT
from groundwave.solver.ground import is_water
from groundwave.solver.quantities import delay
from groundwave.solver.sensitivity import log_sensitivity
from groundwave.solver.settings import Settings
from groundwave.stages.arguments import Stations
from groundwave.stages.extract import extract_paths
from groundwave.stages.workspace import InParts, Notes, Workspace
from groundwave.terrain.backdrop import water_at
from groundwave.terrain.geodesy import wrapped

log = logging.getLogger(__name__)

_FEWEST_NODES = 17  # along a side of the area; each costs two solves for a sensitivity
_MOST_WEATHER_VALUES = 30_000_000
_PATHS_IN_PART = 16
_SENSITIVITIES = "sensitivities.npz"

Sets = Mapping[str, Path | None]  # one station's files, for "receivers", "area" and "references"


def _nodes_of(area: AreaSettings, side: int = _FEWEST_NODES) -> tuple[Indices, Indices]:
    """Return the rows and the columns of the area's cells that serve as its nodes."""
    rows, columns = (thinned(np.arange(size), side) for size in area_grid(area).shape)
    return rows, columns


def to_nodes(work: Workspace, site: Site, area: AreaSettings, sources: TerrainSources) -> InParts:
    """Read the paths from a station to the nodes of the area."""
    axes = (axis[own].tolist() for axis, own in zip(area_grid(area), _nodes_of(area), strict=True))
    places = [("a cell of the area", north, float(wrapped(east))) for north, east in product(*axes)]
    return extract_paths(work, PathSet.to_receivers(site, places), sources)


def find_sensitivities(
    work: Workspace, profiles: Path, frequency: float, solver: Settings
) -> InParts:
    """Store the m that each path's range gains for a rise of 1 in ln σ on each piece of land."""
    stored = Profiles(profiles)
    settings = replace(solver, rx_height=min(solver.rx_height, MAX_TX_HEIGHT))

    def by_piece(path: int) -> Reals:
        profile = stored.profile(path)
        if not (is_land := ~is_water(profile.conductivity, profile.permittivity)).any():
            return np.zeros(PIECES)
        lags = -np.nan_to_num(log_sensitivity(profile, frequency, settings).imag) * is_land
        so_far = np.append(0, np.cumsum(SPEED_OF_LIGHT * delay(lags[:-1], frequency)))
        edges = np.linspace(0, profile.distance[-1], PIECES + 1)
        return np.diff(np.interp(edges, profile.distance, so_far))

    prepare()
    paths = list(stored.entries)
    parts = [paths[at : at + _PATHS_IN_PART] for at in range(0, len(paths), _PATHS_IN_PART)]
    found = yield (lambda some: list(map(by_piece, some))), parts
    pieces = np.array([row for rows in found for row in rows], np.float32).reshape(-1, PIECES)
    np.savez(work.folder / _SENSITIVITIES, paths=np.array(paths, np.intp), pieces=pieces)
    return None


def find_drift(
    work: Workspace,
    series: Mapping[str, Sets],
    sensitivities: Mapping[str, Sets],
    to_references: Mapping[str, Path],
    paths: Mapping[str, PathFolders],
    grids: Mapping[str, Path],
    receivers: Sequence[Receiver],
    area: AreaSettings | None,
    stations: Stations,
    sources: TerrainSources,
) -> InParts:
    """Store each station's drift, choose any reference stations, and write their table.

    Each mapping is by a station's folder. A choice needs the `paths` to the receivers, or the
    `grids` of the area, for the weights of the fix.
    """
    settings = stations.service.positioning
    assert settings
    _refuse_unreachable(to_references, [each.name for each in settings.listed_references])
    ranging = settings.one_for_each_site(stations.solved)
    ranging = [(site, f) for site, f in ranging if site.folder in (series or sensitivities)]
    times = (
        Series(next(filter(None, series[ranging[0][0].folder].values()))).times if series else []
    )
    side = round((_MOST_WEATHER_VALUES / max(len(times) * len(ranging), 1)) ** 0.5)
    nodes = (
        _nodes_of(area, _FEWEST_NODES if sensitivities else max(side, _FEWEST_NODES))
        if area
        else ()
    )
    axes = (
        [axis[own].tolist() for axis, own in zip(area_grid(area), nodes, strict=True)]
        if area
        else [[], []]
    )
    layout = Layout(
        [site.place for site, _ in ranging],
        [each.place for each in receivers],
        (axes[0], axes[1]),
        [each.place for each in settings.listed_references],
        variation=(own.conductivity / 100, own.correlation)
        if (own := settings.variation)
        else None,
    )
    counts = {"receivers": len(receivers), "area": len(axes[0]) * len(axes[1])}
    counts["references"] = len(layout.listed)

    def under_weather(which: int) -> Reals:
        (site, frequency), solver = ranging[which], stations.solver
        own, flights = series[site.folder], []
        if path := own["receivers"]:
            heights = np.array([each.height_or(solver.rx_height) for each in receivers])
            flights.append(
                _flights(Series(path), layout.receivers, heights, site, frequency, solver)
            )
        if area and (path := own["area"]):
            flights.append(_flights_at_nodes(Series(path), area, nodes, site, frequency, solver))
        if path := own["references"]:
            heights = np.zeros(len(layout.listed))
            flights.append(_flights(Series(path), layout.listed, heights, site, frequency, solver))
        metres = 1e-6 * SPEED_OF_LIGHT * np.hstack(flights).T
        return np.nan_to_num(metres - metres.mean(axis=1, keepdims=True)).astype(np.float32)

    errors = list((yield under_weather, range(len(ranging) if series else 0)))
    if errors:
        np.save(work.folder / WEATHER_FILE, errors)
    if sensitivities:
        slopes = [_joined(sensitivities[site.folder], counts) for site, _ in ranging]
        np.save(work.folder / GROUND_FILE, slopes)
    drift = Drift(work.folder, layout)
    first = counts["receivers"] + counts["area"]
    references = [(each.name, first + n) for n, each in enumerate(settings.listed_references)]
    if isinstance(choice := settings.reference_stations, ReferenceChoice) and choice.count:
        inside = area.holds(*drift.places) if area else np.zeros(first, bool)
        inside[: len(receivers)] = False
        targets = _targets(receivers, np.flatnonzero(inside))
        if paths:
            ranges = _ranges_at_receivers(drift, targets, receivers, paths, stations)
        else:
            ranges = _ranges_at_nodes(drift, targets, grids, stations)
        inside[: len(receivers)] = True
        candidates = _candidates(drift, np.flatnonzero(inside), choice, sources)
        chosen = choose_references(drift, candidates, targets, ranges, choice.count)
        references = [(f"reference {number}", each) for number, each in enumerate(chosen, 1)]
    drift.layout = layout._replace(references=references)
    drift.write()
    if references:
        _write_references(work.folder / names.REFERENCE_TABLE, drift)
    return None


def _refuse_unreachable(profiles: Mapping[str, Path], stations: Sequence[str]) -> None:
    for each in profiles.values():
        for number, problem in Profiles(each).notes.problems.items():
            raise InputError(
                f"on the path to the reference station {stations[number]!r}, {problem}"
            )


def _flights(
    series: Series,
    places: Sequence[Site],
    heights: Reals,
    site: Transmitter,
    frequency: float,
    solver: Settings,
) -> Reals:
    """Return the time of flight in µs, by time and place."""
    points = Scattered(*np.array(places).T)
    signal = at_places(series, series.times, points, heights, site, frequency, solver)
    return signal.values["time_of_flight"]


def _flights_at_nodes(
    series: Series,
    area: AreaSettings,
    nodes: Sequence[Indices],
    site: Transmitter,
    frequency: float,
    solver: Settings,
) -> Reals:
    grid, rays = area_grid(area), area_paths(site.place, area)
    if isinstance(rays, Spokes):
        tile, picked = grid, np.ix_(*nodes)
    else:
        tile, picked = Grid(*(axis[own] for axis, own in zip(grid, nodes, strict=True))), ()
    on_tile, channel = OnTile(rays, grid, tile, site, solver), site.frequencies.index(frequency)
    signals = (on_tile(series.at(time, channel), frequency) for time in series.times)
    return np.array([each.values["time_of_flight"][picked].ravel() for each in signals])


def _joined(folders: Sets, counts: Mapping[str, int]) -> Reals:
    """Return one station's sensitivities at every place. One with no path has none."""
    found = []
    for name, count in counts.items():
        found.append(np.zeros((count, PIECES), np.float32))
        if folder := folders[name]:
            with np.load(folder / _SENSITIVITIES) as stored:
                found[-1][stored["paths"]] = stored["pieces"]
    return np.vstack(found)


def _targets(receivers: Sequence[Receiver], nodes: Indices) -> Indices:
    """Return the places to be served: those on any routes, or else the area, or the receivers."""
    on_routes = np.flatnonzero([isinstance(each, RoutePoint) for each in receivers])
    every = next(each for each in (on_routes, nodes, np.arange(len(receivers))) if each.size)
    # An even stride could pick a few columns of a grid, and no others.
    return np.sort(np.random.default_rng(0).permutation(every)[:MOST_TARGETS])


def _candidates(
    drift: Drift, places: Indices, choice: ReferenceChoice, sources: TerrainSources
) -> Indices:
    if not choice.land_only:
        return places
    on_land = places[~water_at(sources, *drift.places[:, places]).any(axis=0)]
    if on_land.size >= choice.count:
        return on_land
    log.warning(
        "too few of the receivers and the area's cells are on land, so the reference stations may"
        " be on water; add an area that takes in the shore"
    )
    return places


def _ranges_at_receivers(
    drift: Drift,
    targets: Indices,
    receivers: Sequence[Receiver],
    paths: Mapping[str, PathFolders],
    stations: Stations,
) -> tuple[Reals, Reals]:
    signals = signals_at(receivers, stations.solved, paths, stations.solver, stations.service)

    def read(index: int, frequency: float, name: str) -> Reals | None:
        signal = signals.get((index, frequency))
        return signal.values[name][targets] if signal else None

    fixer = Fixer(Scattered(*drift.places[:, targets]), stations.solved, read, stations.service)
    return fixer.ranges(fixer.by_day()[0], drift.sites)


def _ranges_at_nodes(
    drift: Drift, targets: Indices, grids: Mapping[str, Path], stations: Stations
) -> tuple[Reals, Reals]:
    points = Scattered(*drift.places[:, targets])

    def read(index: int, frequency: float, name: str) -> Reals | None:
        if (path := grids.get(stations.solved[index].folder)) is None:
            return None
        with open_netcdf(path) as grid:
            rows = grid.latitude.values.searchsorted(points.latitudes)
            columns = grid.longitude.values.searchsorted(points.longitudes)
            return np.asarray(grid[name].sel(frequency=frequency).values[rows, columns])

    fixer = Fixer(points, stations.solved, read, stations.service)
    return fixer.ranges(fixer.by_day()[0], drift.sites)


def _write_references(path: Path, drift: Drift) -> None:
    rows = (
        {"name": name, "latitude": round(north, 6), "longitude": round(float(wrapped(east)), 6)}
        for name, number in drift.layout.references
        for north, east in [drift.places[:, number].tolist()]
    )
    write_csv(path, rows)


def sum_up_references(
    work: Workspace,
    drift: Path,
    receivers: Path | None,
    joint: Path | None,
    area: AreaSettings | None,
    limit: float | None,
    figure: bool,
) -> Notes:
    """Say what the reference stations achieve, and plot it against the distance from them."""
    from groundwave.products import differential  # slow to load

    stored, sets = Drift.read(drift), []
    if receivers:
        with open_netcdf(receivers) as table:
            sets.append(differential.at_receivers(table.load()))
    if joint and area:
        with open_netcdf(joint) as grids:
            sets.append(differential.over_area(grids, stored, area.holds(*area_grid(area).places)))
    if figure:
        differential.distance_figure(sets, limit).save(work.folder / names.REFERENCE_FIGURE)
    return {"answers": list(differential.answers_of(sets, stored, limit))}
