"""The dataset of receivers.nc, from the stored paths to the receivers."""

from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import xarray as xr

from groundwave.config.receivers import Receiver
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.points import stored_points
from groundwave.coverage.receivers import receiver_results
from groundwave.coverage.store import Profiles
from groundwave.products.provenance import acknowledgement
from groundwave.solver.settings import Settings


def results_at(
    receivers: Sequence[Mapping[str, Any]],
    solved: Sequence[tuple[Transmitter, Path, Path]],
    settings: Settings,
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
