"""The warning of a gale in a map of the wind, which needs both the paths and the frequencies."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np

from groundwave.config.study import Config
from groundwave.solver.ground import SEA
from groundwave.solver.impedance import beyond_theory

_SITES_TRIED = 50

# A transmitter's folder, which may come many times, with the `findings` of some of its paths.
Findings = Iterable[tuple[str, Mapping[str, Any]]]


def cautions(config: Config, findings: Findings) -> list[str]:
    """Return a warning if the strongest winds on the paths are beyond the theory of a rough sea."""
    winds: dict[str, float] = {}
    for folder, own in findings:
        winds[folder] = max(own.get("strongest_wind", 0.0), winds.get(folder, 0.0))
    sites = [each for each in config.transmitters if winds.get(each.folder)]
    sea, polarization = np.array([SEA]).T, config.solver.polarization
    gales = (
        f"ground: {warning}"
        for site in sorted(sites, key=lambda each: -winds[each.folder])[:_SITES_TRIED]
        for frequency in site.frequencies
        for warning in beyond_theory(frequency, sea, polarization, winds[site.folder])
    )
    return list(islice(gales, 1))
