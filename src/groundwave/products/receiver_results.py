"""The dataset of receivers.nc, from the stored paths to the receivers."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from groundwave.config.receivers import Receiver
from groundwave.config.service import Service
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.points import stored_band, stored_points
from groundwave.coverage.receivers import receiver_signal, receiver_table
from groundwave.coverage.scattered import StoredCorrections
from groundwave.paths.store import PathFolders
from groundwave.service.derived import Signals, derive
from groundwave.solver.arrays import Reals
from groundwave.solver.settings import Settings
from groundwave.variables import VARIABLES


def signals_at(
    receivers: Sequence[Receiver],
    transmitters: Sequence[Transmitter],
    paths: Mapping[str, PathFolders],
    settings: Settings,
    service: Service,
) -> Signals:
    """Return each signal by itself. `paths` are by the folder of each that did not fail."""
    signals = Signals()
    for index, site in enumerate(transmitters):
        if site.folder not in paths:
            continue
        solved = paths[site.folder].open()
        notes, hills = solved.profiles.notes, paths[site.folder].scattering
        scattering = StoredCorrections(hills) if hills else None
        for frequency in site.frequencies:
            points, solutions = stored_points(solved, frequency), solved.solutions[frequency]
            band = (
                stored_band(points, len(receivers), solutions, frequency)
                if notes.has_bounds
                else {}
            )
            signal = receiver_signal(
                receivers, site, frequency, points, settings, notes.problems, band, scattering
            )
            signals[index, frequency] = derive(signal, service)
    return signals


def table_of(signals: Signals, transmitters: Sequence[Transmitter]) -> xr.Dataset:
    """Return the signals as the rows of receivers.nc."""
    for signal in signals.values():
        for name in [name for name in signal.values if VARIABLES[name].holds_stations]:
            signal.values[name] = station_names(signal.values[name], transmitters)
    return receiver_table(list(signals.values()))


def station_names(places: Reals, transmitters: Sequence[Transmitter]) -> NDArray[np.object_]:
    """Return the name at each place among the transmitters, or no name for NaN."""
    labels = np.array([*(each.name for each in transmitters), ""], object)
    return labels[np.nan_to_num(places, nan=-1).astype(int)]
