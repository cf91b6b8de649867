"""The steps that make one product from all the transmitters. Each loads its libraries when called.

Their lists of files are in the order of the transmitters. `failed` gives the reason for each
transmitter, by its folder, that has no files and must be left out.
"""

import logging
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from groundwave.config.products import NetworkSettings
from groundwave.config.receivers import Receiver
from groundwave.config.solver import GridSettings
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.network import Network, footprint, network_grid
from groundwave.coverage.points import stored_points
from groundwave.coverage.receivers import receiver_results
from groundwave.coverage.store import Profiles
from groundwave.products import names
from groundwave.products.netcdf import open_netcdf, write_netcdf
from groundwave.products.provenance import acknowledgement, provenance, solver_of
from groundwave.products.receiver_tables import write_receiver_tables
from groundwave.workflow.steps import Data, InParts

log = logging.getLogger(__name__)


def tabulate_receivers(
    into: Path,
    profiles: list[Path],
    solutions: list[Path],
    receivers: Sequence[Data],
    settings: Data,
    sha256: Data,
    failed: Data | None = None,
) -> None:
    solved, notes = [], {}
    for index, site in _working(settings, failed).items():
        with Profiles(profiles[index]) as terrain:
            notes[site.folder] = terrain.notes()
            solved += [
                (site, frequency, stored_points(terrain, solutions[index], layer))
                for layer, frequency in enumerate(site.frequencies)
            ]
    points = list(map(Receiver.model_validate, receivers))
    problems = {folder: each.problems for folder, each in notes.items()}
    results = receiver_results(points, solved, solver_of(settings), problems)
    results.attrs |= acknowledgement(chain(*(each.credits for each in notes.values())))
    write_netcdf(results, into / names.RECEIVER_DATASET, provenance(settings, sha256))
    for warning in write_receiver_tables(into, results):
        log.warning("%s", warning)


def combine_network(
    into: Path,
    radials: list[Path],
    maps: bool,
    levels: Sequence[float],
    style: Data,
    sources: Data,
    settings: Data,
    sha256: Data,
    failed: Data | None = None,
) -> InParts:
    from groundwave.products.maps.canvas import Backdrop
    from groundwave.products.maps.network import NetworkMaps

    # A failed transmitter keeps its place, and so counts as left out of each ratio.
    sites, working = list(_working(settings, None).values()), _working(settings, failed)
    shared = names.shared_frequencies(sites)
    threshold = NetworkSettings.model_validate(settings["products"]["network"]).threshold
    cell_size = GridSettings.model_validate(settings["grid"]).spacing
    grid = network_grid(sites, style["range"], cell_size, len(shared))

    def footprint_of(index: int) -> Any:
        with open_netcdf(radials[index]) as polar:
            return footprint(grid, sites[index], polar)

    footprints = yield footprint_of, list(working)
    network = Network(grid, sites, shared, names.decibels(threshold))
    for index, each in zip(working, footprints, strict=True):
        network.add(index, each)
    credits = _credits([radials[index] for index in working])
    dataset = network.dataset().assign_attrs(acknowledgement(credits))
    if failed:
        dataset.attrs["failed_transmitters"] = " ".join(failed)
        log.warning("the network leaves out %s, which failed", names.listed(list(failed)))
    if network.cut_short:
        log.warning(
            "the network's counts may be too low, since the field of %s is still above the"
            " threshold at the end of the range; raise radials.range",
            names.listed(network.cut_short),
        )
    if network.is_coarse(style["range"]):
        log.warning("the network's cells are coarse beside the range; study fewer, nearer sites")
    write_netcdf(dataset, into / names.NETWORK, provenance(settings, sha256))
    if maps:
        look = levels, style, Backdrop.of(sources, credits), solver_of(settings)
        with open_netcdf(into / names.NETWORK, masked=False) as stored:
            sheets = NetworkMaps(into, stored, sites, *look)
            sheets.save_service(threshold)
            for layer in range(len(shared)):
                sheets.save_interference(layer)


def write_report(
    into: Path,
    radials: list[Path],
    profiles: list[Path],
    parts: list[Path],
    settings: Data,
    levels: Sequence[float],
    style: Data,
    sources: Data,
    warnings: Sequence[str],
    failed: Data | None = None,
) -> InParts:
    from groundwave.products.maps.canvas import Backdrop
    from groundwave.products.report.page import Report

    working = _working(settings, failed)
    backdrop = Backdrop.of(sources, _credits([radials[index] for index in working]))
    report = Report(list(working.values()), solver_of(settings), levels, style, backdrop)

    def section(index: int) -> Any:
        with open_netcdf(radials[index]) as polar, Profiles(profiles[index]) as terrain:
            return report.section(working[index], polar, terrain)

    sections = yield section, list(working)
    left_out = {path.parent for index, path in enumerate(radials) if index not in working}
    shown = [path for path in parts if path.parent not in left_out and path.exists()]
    failures = [f"{folder} failed and is left out: {why}" for folder, why in (failed or {}).items()]
    report.write(into / names.REPORT, list(sections), shown, settings, failures, warnings)


def _working(settings: Data, failed: Data | None) -> dict[int, Transmitter]:
    sites = enumerate(map(Transmitter.model_validate, settings["transmitters"]))
    return {index: site for index, site in sites if site.folder not in (failed or {})}


def _credits(radials: Sequence[Path]) -> list[str]:
    """Return the notices for the terrain that these results were solved on."""
    lines = []
    for path in radials:
        with open_netcdf(path) as polar:
            lines += polar.attrs.get("acknowledgement", "").splitlines()
    return list(dict.fromkeys(lines))
