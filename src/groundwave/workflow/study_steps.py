"""The rules that make one product from all the transmitters.

`product_steps_plan` says what each is given. Each returns its warnings, and imports what it needs
when called, so that a run pays only for the products that it makes.
"""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from groundwave.config.receivers import Receiver
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.store import Profiles
from groundwave.products import names
from groundwave.products.netcdf import open_netcdf, write_netcdf
from groundwave.products.provenance import acknowledgement
from groundwave.workflow.product_arguments import (
    Data,
    backdrop_from,
    credits_of,
    settings_from,
    stations_from,
)
from groundwave.workflow.product_steps_plan import shared_frequencies
from groundwave.workflow.spread import ALONE, Spread

_FEWEST_CELLS_IN_RANGE = 20


def tabulate_receivers(
    output: str,
    transmitters: Sequence[Data],
    receivers: Sequence[Data],
    solver: Data,
    failed: Mapping[str, str] | None = None,
    provenance: Data | None = None,
) -> list[str]:
    from groundwave.coverage.points import PointSolution
    from groundwave.coverage.receivers import receiver_results
    from groundwave.products.receiver_tables import write_receiver_table, write_residuals

    points = [Receiver.model_validate(each) for each in receivers]
    solved, notes = [], {}
    for station in stations_from(transmitters, failed):
        with Profiles(names.receiver_profiles(Path(output), station.folder)) as profiles:
            notes[station.folder] = profiles.notes()
        stored = json.loads(names.solved_receivers(Path(output), station.folder).read_text())
        for layer, frequency in enumerate(station.frequencies):
            solutions = {int(index): PointSolution(*row[layer]) for index, row in stored.items()}
            solved.append((station, frequency, solutions))
    problems = {folder: each.problems for folder, each in notes.items()}
    results = receiver_results(points, solved, settings_from(solver), problems)
    results.attrs |= acknowledgement(chain(*(each.credits for each in notes.values())))
    write_netcdf(results, Path(output, names.RECEIVER_DATASET), provenance)
    write_receiver_table(Path(output, names.RECEIVER_TABLE), results)
    if "measured" in results:
        write_residuals(Path(output, names.RESIDUALS), results)
    else:
        # If the measured transmitter failed, an earlier run's residuals must not pass as current.
        Path(output, names.RESIDUALS).unlink(missing_ok=True)
    return _blank_rows(results)


def _blank_rows(results: xr.Dataset) -> list[str]:
    """Name the receivers that have a row with no result, and say why."""
    receivers, is_blank = results.receiver.values, np.isnan(results.field_strength.values)
    warnings = []
    if "problem" in results:
        has_problem = results.problem.values != ""
        is_blank &= ~has_problem
        first, strays = has_problem.argmax(), list(dict.fromkeys(receivers[has_problem]))
        warnings.append(
            f"there is no result at {names.listed(strays)} (see the problem column of"
            f" {names.RECEIVER_TABLE}); from {results.transmitter.values[first]} to"
            f" {receivers[first]}, {results.problem.values[first]}"
        )
    if blank := list(dict.fromkeys(receivers[is_blank])):
        where = f"the quality column of {names.RECEIVER_TABLE} says why"
        warnings.append(f"some paths have no result, to: {names.listed(blank)}; {where}")
    return warnings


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
    spread: Spread = ALONE,
) -> list[str]:
    from groundwave.coverage.network import Network, network_grid
    from groundwave.products.maps.network import NetworkMaps
    from groundwave.terrain.geodesy import METRES_PER_DEGREE

    # A failed station keeps its place, and so counts as left out of each ratio.
    stations, range_ = stations_from(transmitters), style["range"]
    shared = shared_frequencies(stations)
    grid = network_grid(stations, range_, cell_size, len(shared))
    network = Network(grid, stations, shared, names.decibels(threshold))
    working = {i: each for i, each in enumerate(stations) if each.folder not in (failed or {})}
    footprints = spread.in_order(partial(_footprint, output, grid), list(working.values()))
    for index, footprint in zip(working, footprints, strict=True):
        network.add(index, footprint)
    credits = credits_of(output, working.values())
    dataset = network.dataset().assign_attrs(acknowledgement(credits))
    warnings = []
    if failed:
        dataset.attrs["failed_transmitters"] = " ".join(failed)
        warnings.append(f"the network leaves out {names.listed(list(failed))}, which failed")
    if network.cut_short:
        warnings.append(
            "the network's counts may be too low, since the field of"
            f" {names.listed(network.cut_short)} is still above the threshold at the end of the"
            " range; raise radials.range"
        )
    if (
        grid.latitudes[1] - grid.latitudes[0]
    ) * METRES_PER_DEGREE > range_ / _FEWEST_CELLS_IN_RANGE:
        warnings.append(
            "the network's cells are coarse beside the range; study fewer, nearer sites"
        )
    write_netcdf(dataset, Path(output, names.NETWORK), provenance)
    if maps:
        look = levels, style, backdrop_from(terrain, credits, spread), settings_from(solver)
        with open_netcdf(Path(output, names.NETWORK), masked=False) as stored:
            sheets = NetworkMaps(Path(output), stored, stations, *look)
            sheets.save_service(threshold)
            spread.do_all(sheets.save_interference, range(len(shared)))
    return warnings


def _footprint(output: str, grid: Any, station: Transmitter) -> Any:
    from groundwave.coverage.network import footprint

    with open_netcdf(Path(output, station.folder, names.RADIALS)) as radials:
        return footprint(grid, station, radials)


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
    spread: Spread = ALONE,
) -> list[str]:
    from groundwave.products.report.page import Report

    stations = stations_from(transmitters, failed)
    # The cores go to the stations, or else to the terrain under the only one.
    backdrop = backdrop_from(
        terrain, credits_of(output, stations), ALONE if stations[1:] else spread
    )
    report = Report(stations, settings_from(solver), levels, style, backdrop)
    sections = list(spread.in_order(partial(_section, output, report), stations))
    left_out = {Path(output, folder) for folder in failed or {}}
    report.write(
        Path(output, names.REPORT),
        sections,
        [path for path in map(Path, parts) if path.parent not in left_out and path.exists()],
        {"transmitters": list(transmitters), **study},
        [f"{folder} failed and is left out: {why}" for folder, why in (failed or {}).items()],
        warnings,
    )
    return []


def _section(output: str, report: Any, station: Transmitter) -> Any:
    stored = names.stored_profiles(Path(output), station.folder)
    path = Path(output, station.folder, names.RADIALS)
    with open_netcdf(path) as radials, Profiles(stored) as profiles:
        return report.section(station, radials, profiles)
