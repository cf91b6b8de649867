"""The steps that make the receivers' tables and plots, from all the transmitters together."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from groundwave.config.receivers import Receiver
from groundwave.coverage.area import signals_of
from groundwave.coverage.cells import Scattered
from groundwave.coverage.receivers import on_paths_of
from groundwave.paths.store import PathFolders, Profiles
from groundwave.products import names
from groundwave.products.netcdf import open_netcdf, write_netcdf
from groundwave.products.provenance import Provenance, acknowledgement
from groundwave.products.receiver_results import signals_at, table_of
from groundwave.products.receiver_tables import write_receiver_tables
from groundwave.service.derived import Signals, derive_together, reader_of
from groundwave.service.drift import Drift
from groundwave.service.interference import RivalsAtPoints
from groundwave.service.year import fix_over_the_year, hours_served, over_the_year
from groundwave.stages.arguments import Stations
from groundwave.stages.workspace import Workspace
from groundwave.stages.year import Weathered, days_at_receivers

log = logging.getLogger(__name__)


def tabulate_receivers(
    work: Workspace,
    paths: Mapping[str, PathFolders],
    series: Weathered,
    drift: Path | None,
    receivers: Sequence[Receiver],
    stations: Stations,
    unit: str | None,
    figures: bool,
    provenance: Provenance,
) -> None:
    """Write the receivers' tables, and with a `unit`, the figure of their measurements.

    `paths` and `series` are by the folder of each transmitter that did not fail.
    """
    sites, service = stations.every, stations.service
    signals = signals_at(receivers, sites, paths, stations.solver, service)
    derive_together(signals, sites, service, stations.solver, stations.wanted)
    if service.availability or drift:
        _add_the_year(work.folder, signals, receivers, stations, series, drift, figures)
    credits = [line for each in paths.values() for line in Profiles(each.profiles).notes.credits]
    results = table_of(signals, sites).assign_attrs(acknowledgement(credits))
    base = signals_of(stations.base)
    stored = on_paths_of(results, len(receivers), base) if base else results
    write_netcdf(stored, work.folder / names.RECEIVER_DATASET, provenance.attributes())
    for warning in write_receiver_tables(work.folder, results):
        log.warning("%s", warning)
    if unit and "measured" in results:
        from groundwave.products.measurement_figure import measurement_figure
        from groundwave.products.measurement_figure import signals_of as labels_of

        read = results.isel(path=np.isfinite(results.measured.values))
        columns = read.measured.values, read.field_strength.values, read.distance.values
        measurement_figure(*columns, labels_of(read), unit).save(
            work.folder / names.RESIDUAL_FIGURE
        )


def _add_the_year(
    folder: Path,
    signals: Signals,
    receivers: Sequence[Receiver],
    stations: Stations,
    series: Weathered,
    stored: Path | None,
    has_figure: bool,
) -> None:
    """Add to the signals what sums up a year, and write when each receiver is served."""
    from groundwave.products.hours import Served, hours_figure, write_hours  # slow to load

    sites, service, solver, read = (
        stations.every,
        stations.service,
        stations.solver,
        reader_of(signals),
    )
    points = Scattered(*np.array([each.place for each in receivers]).T)
    heights = np.array([each.height_or(solver.rx_height) for each in receivers])
    days, served = days_at_receivers(series, sites, points, heights, solver), []
    for (index, frequency), signal in signals.items() if service.availability else ():
        burden = None
        if service.interference and (range_ := stations.wanted.get(signal.site.folder)):
            burden = RivalsAtPoints(index, signal, range_, read, sites, service, solver).burden()
        by_period = hours_served(signal, index, service, burden, days)
        signal.values |= over_the_year(by_period)
        served.append(Served(signal.site.name, frequency, by_period["availability"]))
    drift = Drift.read(stored) if stored else None
    errors = drift.at_receivers(points) if drift else {}
    joint, by_period = fix_over_the_year(points, sites, read, service, errors, days)
    served += (Served("", None, each) for each in by_period.values())
    if drift and drift.references.size:
        which, joint["reference_distance"] = drift.nearest(points)
        joint["reference_station"] = np.array([n for n, _ in drift.layout.references], object)[
            which
        ]
    for signal in signals.values():
        signal.values |= joint
    if served:
        labels = [each.name for each in receivers]
        write_hours(folder / names.HOURS_TABLE, labels, served)
        if has_figure:
            hours_figure(labels, served).save(folder / names.HOURS_FIGURE)


def draw_routes(work: Workspace, receivers: Path) -> None:
    from groundwave.products.route_figure import route_figure  # slow to load

    with open_netcdf(receivers) as rows:
        route_figure(rows.load()).save(work.folder / names.ROUTE_FIGURE)
