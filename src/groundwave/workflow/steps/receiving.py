"""The steps that tabulate the signals at receivers."""

import logging
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from groundwave.config.receivers import Receiver
from groundwave.config.service import InterferenceSettings, NoiseSettings, PositioningSettings
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.points import stored_points
from groundwave.coverage.receivers import receiver_results
from groundwave.coverage.store import Profiles
from groundwave.products import names
from groundwave.products.netcdf import write_netcdf
from groundwave.products.provenance import acknowledgement, provenance, solver_of
from groundwave.products.receiver_tables import write_receiver_tables
from groundwave.service.at_receivers import with_service
from groundwave.solver.settings import Settings
from groundwave.workflow.steps import Data, working

log = logging.getLogger(__name__)

_SERVICE: dict[str, Any] = {
    "noise": NoiseSettings,
    "interference": InterferenceSettings,
    "positioning": PositioningSettings,
}


def tabulate_receivers(
    into: Path,
    profiles: list[Path],
    solutions: list[Path],
    receivers: Sequence[Data],
    unit: str | None,
    wanted: Sequence[str],
    settings: Data,
    sha256: Data,
    failed: Data | None = None,
) -> None:
    """Write the receivers' tables, and with a `unit`, the figure of their measurements."""
    solved = [(site, profiles[i], solutions[i]) for i, site in working(settings, failed).items()]
    results = results_at(receivers, solved, solver_of(settings))
    sections = (
        model.model_validate(settings[key]) if settings[key] else None
        for key, model in _SERVICE.items()
    )
    results = with_service(results, list(working(settings).values()), wanted, *sections)
    write_netcdf(results, into / names.RECEIVER_DATASET, provenance(settings, sha256))
    for warning in write_receiver_tables(into, results):
        log.warning("%s", warning)
    if unit and "measured" in results:
        from groundwave.products.measurement_figure import measurement_figure, signals_of

        read = results.isel(path=np.isfinite(results.measured.values))
        columns = read.measured.values, read.field_strength.values, read.distance.values
        measurement_figure(*columns, signals_of(read), unit).save(into / names.RESIDUAL_FIGURE)


def results_at(
    receivers: Sequence[Data], solved: Sequence[tuple[Transmitter, Path, Path]], settings: Settings
) -> xr.Dataset:
    """Return receivers.nc for some transmitters, each with its files of profiles and solutions."""
    signals, notes = [], {}
    for site, profiles, solutions in solved:
        with Profiles(profiles) as terrain:
            notes[site.folder] = terrain.notes()
            signals += [
                (site, frequency, stored_points(terrain, solutions, layer))
                for layer, frequency in enumerate(site.frequencies)
            ]
    problems = {folder: each.problems for folder, each in notes.items()}
    results = receiver_results(
        list(map(Receiver.model_validate, receivers)), signals, settings, problems
    )
    return results.assign_attrs(acknowledgement(chain(*(each.credits for each in notes.values()))))
