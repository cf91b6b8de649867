"""One function for each product rule. `product_steps_plan` says what each is given.

Each returns its warnings. Each imports what it needs when called, so that a run pays only for the
products that it makes.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from groundwave.inputs.solver_settings import SolverSettings
from groundwave.inputs.terrain_settings import TerrainSources
from groundwave.inputs.transmitters import Transmitter
from groundwave.inputs.units import format_frequency
from groundwave.products import names
from groundwave.products.canvas import Backdrop
from groundwave.products.netcdf import write_netcdf
from groundwave.products.scales import scale_for
from groundwave.solver.settings import Settings
from groundwave.terrain.credits import credits
from groundwave.workflow.product_steps_plan import shared_frequencies

Data = Mapping[str, Any]
_FEWEST_CELLS_IN_RANGE = 20
_MOST_NAMES_LISTED = 5


def draw(
    output: str,
    transmitter: Data,
    variables: Sequence[str],
    levels: Sequence[float],
    style: Data,
    terrain: Data,
    solver: Data,
) -> list[str]:
    from groundwave.products.coverage_maps import CoverageMaps, contours_for

    station = Transmitter.model_validate(transmitter)
    folder = Path(output, station.folder)
    with _open(folder / names.COVERAGE) as coverage:
        grid = coverage.latitude.values, coverage.longitude.values
        maps = CoverageMaps(station, style["range"], grid, _backdrop(terrain), _settings(solver))
        for layer, frequency in enumerate(station.frequencies):
            quality = coverage.quality[layer].values
            for variable in variables:
                scale, values = scale_for(variable, style), coverage[variable][layer].values
                path = folder / names.layer_file(variable, frequency, ".png")
                contours = contours_for(variable, scale, levels)
                maps.save(path, frequency, values, quality, scale, contours)
    return []


def export_gis(
    output: str, transmitter: Data, variables: Sequence[str], levels: Sequence[float], style: Data
) -> list[str]:
    from groundwave.coverage.shadow import outside_shadow
    from groundwave.products import contour_files
    from groundwave.products.contours import Radials, trace_contours
    from groundwave.products.geotiff import write_geotiff
    from groundwave.products.kmz import write_kmz

    station = Transmitter.model_validate(transmitter)
    folder = Path(output, station.folder)
    with _open(folder / names.COVERAGE) as coverage, _open(folder / names.RADIALS) as radials:
        for variable in variables:
            for frequency, layer in zip(station.frequencies, coverage[variable], strict=True):
                path = folder / names.layer_file(variable, frequency, ".tif")
                write_geotiff(path, layer, station.name, frequency)
        if not levels:
            return []
        axes = radials.azimuth.values, radials.distance.values
        contours = []
        for index, frequency in enumerate(station.frequencies):
            attenuation = outside_shadow(radials.isel(frequency=index), "attenuation")
            contours += trace_contours(station, frequency, Radials(*axes, attenuation), levels)
        fields = dict(zip(station.frequencies, coverage.field_strength, strict=True))
        scale = scale_for("field_strength", style)
        write_kmz(folder / names.CONTOUR_KMZ, station, fields, contours, scale)
    contour_files.write_geojson(folder / names.CONTOUR_POLYGONS, station.name, contours)
    contour_files.write_distances(folder / names.CONTOUR_DISTANCES, station.name, axes[0], contours)
    contour_files.write_areas(folder / names.CONTOUR_AREAS, station.name, contours)
    # Every lower level runs past the range too, so the highest says it all.
    highest = {each.frequency: each.level for each in contours if each.beyond_range}
    cut = [f"{names.level_label(highest[each])} at {format_frequency(each)}" for each in highest]
    cure = "raise radials.range to close them"
    return [f"contours run past the range, up to {_listed(cut)}; {cure}"] if cut else []


def compare_models(
    output: str,
    transmitter: Data,
    geotiff: bool,
    style: Data,
    terrain: Data,
    solver: Data,
) -> list[str]:
    from groundwave.coverage.grid import Grid
    from groundwave.coverage.polar import PolarSampler
    from groundwave.coverage.references import comparison_blocks
    from groundwave.coverage.store import Profiles
    from groundwave.products.coverage_maps import CoverageMaps
    from groundwave.products.geotiff import write_geotiff

    station, settings = Transmitter.model_validate(transmitter), _settings(solver)
    folder = Path(output, station.folder)
    stored = names.stored_profiles(Path(output), station.folder)
    with _open(folder / names.RADIALS) as radials, Profiles(stored) as profiles:
        frame = xr.Dataset(
            coords={axis: radials[axis].variable for axis in radials.attenuation.dims}
        )
        frame.attrs = radials.attrs | {"title": "Ground wave beside the predictions of ITU-R P.368"}
        blocks = comparison_blocks(radials, profiles, station, settings)
        write_netcdf(frame, folder / names.COMPARISON, blocks=blocks)
    with _open(folder / names.COVERAGE) as coverage, _open(folder / names.COMPARISON) as comparison:
        grid = Grid(coverage.latitude.values, coverage.longitude.values)
        azimuth, distance = grid.polar(station.latitude, station.longitude)
        # At the antenna there is no field to compare, so the first stored distance stands in.
        distance = np.maximum(distance, float(comparison.distance[1]))
        sampler = PolarSampler(comparison.azimuth, comparison.distance, azimuth, distance)
        maps = CoverageMaps(station, style["range"], grid, _backdrop(terrain), settings)
        for layer, frequency in enumerate(station.frequencies):
            values = sampler.values(comparison.difference[layer].variable).astype(np.float32)
            quality = coverage.quality[layer]
            path = folder / names.layer_file("difference", frequency, ".png")
            maps.save(path, frequency, values, quality.values, scale_for("difference", style), {})
            if geotiff:
                difference = quality.copy(data=values).rename("difference")
                write_geotiff(path.with_suffix(".tif"), difference, station.name, frequency)
    return []


def solve_receivers(
    output: str,
    folder: str,
    site: Sequence[float],
    frequencies: Sequence[float],
    receivers: Sequence[Any],
    terrain: Data,
    solver: Data,
    fingerprint: str = "",
) -> list[str]:
    """`fingerprint` stands for the terrain's content and the program: paths solved under the same
    one are not solved again."""
    from groundwave.workflow.product_steps_receivers import listed_receivers, solve_and_store

    solve_and_store(
        names.solved_receivers(Path(output), folder),
        TerrainSources.model_validate(terrain),
        (site[0], site[1]),
        listed_receivers(receivers),
        frequencies,
        _settings(solver),
        fingerprint,
    )
    return []


def tabulate_receivers(
    output: str,
    transmitters: Sequence[Data],
    receivers: Sequence[Any],
    solver: Data,
    failed: Mapping[str, str] | None = None,
    provenance: Data | None = None,
) -> list[str]:
    from groundwave.coverage.receivers import receiver_results
    from groundwave.products.receiver_tables import write_receiver_table, write_residuals
    from groundwave.workflow.product_steps_receivers import listed_receivers, stored_solutions

    points = listed_receivers(receivers, _stations(transmitters))
    solved = [
        (station, frequency, solutions)
        for station in _stations(transmitters, failed)
        for frequency, solutions in zip(
            station.frequencies,
            stored_solutions(names.solved_receivers(Path(output), station.folder)),
            strict=True,
        )
    ]
    results = receiver_results(points, solved, _settings(solver))
    write_netcdf(results, Path(output, names.RECEIVER_DATASET), provenance)
    write_receiver_table(Path(output, names.RECEIVER_TABLE), results)
    if "measured" in results:
        write_residuals(Path(output, names.RESIDUALS), results)
    else:
        # If the measured transmitter failed, an earlier run's residuals must not pass as current.
        Path(output, names.RESIDUALS).unlink(missing_ok=True)
    blank = list(dict.fromkeys(results.receiver.values[np.isnan(results.field_strength.values)]))
    where = f"the quality column of {names.RECEIVER_TABLE} says why"
    return [f"some paths have no result, to: {_listed(blank)}; {where}"] if blank else []


def combine_network(
    output: str,
    transmitters: Sequence[Data],
    threshold: float,
    cell_size: float | None,
    maps: bool,
    levels: Sequence[float],
    style: Data,
    terrain: Data,
    solver: Data,
    failed: Mapping[str, str] | None = None,
    provenance: Data | None = None,
) -> list[str]:
    from groundwave.coverage.network import Network, network_grid
    from groundwave.products.network_maps import save_network_maps
    from groundwave.terrain.geodesy import METRES_PER_DEGREE

    # A failed station keeps its place, and so counts as left out of each ratio.
    stations, range_ = _stations(transmitters), style["range"]
    shared = shared_frequencies(stations)
    grid = network_grid(stations, range_, cell_size, len(shared))
    network = Network(grid, stations, shared, names.decibels(threshold))
    for index, station in enumerate(stations):
        if station.folder not in (failed or {}):
            with _open(Path(output, station.folder, names.RADIALS)) as radials:
                network.add(index, radials)
    dataset = network.dataset()
    warnings = []
    if failed:
        dataset.attrs["failed_transmitters"] = " ".join(failed)
        warnings.append(f"the network leaves out {_listed(list(failed))}, which failed")
    if network.cut_short:
        warnings.append(
            f"the network's counts may be too low, since the field of {_listed(network.cut_short)}"
            " is still above the threshold at the end of the range; raise radials.range"
        )
    if (
        grid.latitudes[1] - grid.latitudes[0]
    ) * METRES_PER_DEGREE > range_ / _FEWEST_CELLS_IN_RANGE:
        warnings.append(
            "the network's cells are coarse beside the range; study fewer, nearer sites"
        )
    write_netcdf(dataset, Path(output, names.NETWORK), provenance)
    if maps:
        backdrop, settings = _backdrop(terrain), _settings(solver)
        save_network_maps(
            Path(output), dataset, stations, range_, threshold, levels, style, backdrop, settings
        )
    return warnings


def write_report(
    output: str,
    transmitters: Sequence[Data],
    parts: Sequence[str],
    study: Data,
    levels: Sequence[float],
    style: Data,
    terrain: Data,
    solver: Data,
    failed: Mapping[str, str] | None = None,
    warnings: Sequence[str] = (),
) -> list[str]:
    from groundwave.coverage.store import Profiles
    from groundwave.products.report.page import Report

    stations = _stations(transmitters, failed)
    report = Report(stations, _settings(solver), levels, style, _backdrop(terrain))
    for station in stations:
        stored = names.stored_profiles(Path(output), station.folder)
        path = Path(output, station.folder, names.RADIALS)
        with _open(path) as radials, Profiles(stored) as profiles:
            report.add(station, radials, profiles)
    left_out = {Path(output, folder) for folder in failed or {}}
    report.write(
        Path(output, names.REPORT),
        [path for path in map(Path, parts) if path.parent not in left_out and path.exists()],
        {"transmitters": list(transmitters), **study},
        [f"{folder} failed and is left out: {why}" for folder, why in (failed or {}).items()],
        warnings,
    )
    return []


def _open(path: Path) -> xr.Dataset:
    return xr.open_dataset(path, engine="netcdf4", decode_timedelta=False, cache=False)


def _settings(solver: Data) -> Settings:
    return SolverSettings.model_validate(solver).settings()


def _stations(
    transmitters: Sequence[Data], failed: Mapping[str, str] | None = None
) -> list[Transmitter]:
    stations = map(Transmitter.model_validate, transmitters)
    return [station for station in stations if station.folder not in (failed or {})]


def _backdrop(terrain: Data) -> Backdrop:
    from groundwave.terrain.backdrop import backdrop

    sources = TerrainSources.model_validate(terrain)
    return Backdrop(partial(backdrop, sources), credits(sources))


def _listed(items: Sequence[str]) -> str:
    more = len(items) - _MOST_NAMES_LISTED
    return ", ".join(items[:_MOST_NAMES_LISTED]) + (f" and {more} more" if more > 0 else "")
