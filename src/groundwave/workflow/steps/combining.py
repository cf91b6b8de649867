"""The steps that make one product from all the transmitters. Each loads its libraries when called.

`failed` gives the reason for each transmitter, by its folder, that must be left out.
"""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from groundwave.config.products import NetworkSettings, Style
from groundwave.config.schedules import shared_frequencies
from groundwave.config.solver import GridSettings
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.network import Network, footprint, network_grid
from groundwave.coverage.store import Profiles
from groundwave.products import names
from groundwave.products.netcdf import open_netcdf, write_netcdf
from groundwave.products.provenance import acknowledgement, credits_of, provenance, solver_of
from groundwave.readers.wording import first_few
from groundwave.variables import FIELD_STRENGTH, decibels
from groundwave.workflow.steps import Data, InParts, working

log = logging.getLogger(__name__)


def combine_network(
    into: Path,
    radials: list[Path],
    ranges: Sequence[float],
    maps: bool,
    warns: bool,
    levels: Sequence[float],
    style: Style,
    sources: Data,
    settings: Data,
    sha256: Mapping[str, str],
    failed: Mapping[str, str] | None = None,
    base_sites: Sequence[Data] = (),
    base_ranges: Sequence[float | None] = (),
) -> InParts:
    from groundwave.products.maps.canvas import Backdrop
    from groundwave.products.maps.network import NetworkMaps

    # A failed transmitter keeps its place, and so counts as left out of each ratio.
    sites, whole = list(working(settings).values()), list(working(settings, failed))
    shared = shared_frequencies(sites)
    threshold = decibels(NetworkSettings.model_validate(settings["products"]["network"]).threshold)
    cell_size = GridSettings.model_validate(settings["grid"]).spacing
    base = [
        Transmitter.model_validate(s) for s, r in zip(base_sites, base_ranges, strict=True) if r
    ]
    framed = (base, list(filter(None, base_ranges))) if len(base) > 1 else (sites, ranges)
    grid = network_grid(*framed, cell_size, len(shared_frequencies(framed[0])))

    def footprint_of(index: int) -> Any:
        with open_netcdf(radials[index]) as polar:
            return footprint(grid, sites[index], polar, solver_of(settings))

    footprints = yield footprint_of, whole
    network = Network(grid, sites, shared, threshold)
    for index, each in zip(whole, footprints, strict=True):
        network.add(index, each)
    credits = credits_of(radials[index] for index in whole)
    dataset = network.dataset().assign_attrs(acknowledgement(credits))
    if failed:
        dataset.attrs["failed_transmitters"] = " ".join(failed)
        log.warning("the network leaves out %s, which failed", first_few(list(failed)))
    if network.cut_short and warns:
        log.warning(
            "the network's counts may be too low, since the field of %s is still above the"
            " threshold at the end of the range; raise radials.range",
            first_few(network.cut_short),
        )
    if network.is_coarse(min(ranges)):
        log.warning("the network's cells are coarse beside the range; study fewer, nearer sites")
    write_netcdf(dataset, into / names.NETWORK, provenance(settings, sha256))
    if maps:
        look = ranges, levels, style, Backdrop.of(sources, credits), solver_of(settings)
        with open_netcdf(into / names.NETWORK, masked=False) as stored:
            sheets = NetworkMaps(into, stored, sites, *look)
            sheets.save_service(threshold)
            for channel in range(len(shared)):
                sheets.save_interference(channel)


def write_report(
    into: Path,
    radials: list[Path],
    profiles: list[Path],
    parts: list[Path],
    settings: Data,
    levels: Mapping[str, Sequence[float]],
    mapped: Sequence[str],
    style: Style,
    sources: Data,
    warnings: Sequence[str],
    answers: Sequence[str] = (),
    failed: Mapping[str, str] | None = None,
    changes: Sequence[Path] = (),
    scenarios: Mapping[str, str] | None = None,
) -> InParts:
    from groundwave.products.maps.canvas import Backdrop
    from groundwave.products.report.page import Remarks, Report, labels_of
    from groundwave.products.report.views import Sources

    sites = {site.folder: site for site in working(settings, failed).values()}
    own = {r.parent.name: (r, p) for r, p in zip(radials, profiles, strict=True)}
    own = {folder: files for folder, files in own.items() if folder in sites}
    root, every = Path(settings["output"]), list(sites.values())
    shown = [p for p in parts if (p.parent == root or p.parent.name in sites) and p.exists()]
    datasets = [*(files[0] for files in own.values()), *(p for p in shown if p.suffix == ".nc")]
    files = {path.relative_to(root).as_posix(): path for path in (*shown, *changes)}
    drawn = levels, mapped or [FIELD_STRENGTH.name], list(scenarios or ()), style
    backdrop = Backdrop.of(sources, credits_of(datasets))
    report = Report(Sources(files, every, labels_of(every), *drawn, backdrop), list(own), settings)

    def section(folder: str) -> Any:
        with open_netcdf(own[folder][0]) as polar, Profiles(own[folder][1]) as terrain:
            return report.section(sites[folder], polar, terrain)

    sections = yield section, list(own)
    failures = [f"{folder} failed and is left out." for folder in failed or ()]
    remarks = Remarks(answers, failures, warnings, scenarios or {})
    report.write(into / names.REPORT, list(sections), remarks)
