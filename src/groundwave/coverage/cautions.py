"""What the inputs leave in doubt: coarse terrain, and a gale."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from groundwave.config.study import Config
from groundwave.solver.ground import SEA
from groundwave.solver.impedance import beyond_theory
from groundwave.terrain.roughness import Unseen, coarse_warning

_SITES_TRIED = 50

# Each transmitter's folder with the `Tally.findings` of some of its paths. It may come many times.
Findings = Iterable[tuple[str, Mapping[str, Any]]]


def cautions(config: Config, findings: Findings) -> list[str]:
    """Return the warnings that need both the paths and the frequencies."""
    settings, findings = config.solver.settings(), list(findings)
    hills = ((Unseen(*own), f) for own, f in _worst(config, findings, "unseen_hills"))
    coarse = coarse_warning(hills, config.ground.land.constants(), settings)
    gales = (
        f"ground: {warning}"
        for wind, frequency in _worst(config, findings, "strongest_wind")
        for warning in beyond_theory(frequency, np.array([SEA]).T, settings.polarization, wind)
    )
    return list(filter(None, (coarse, next(gales, None))))


def _worst(config: Config, findings: Findings, key: str) -> Iterator[tuple[Any, float]]:
    """Yield the greatest of one finding for each of the worst sites, with each frequency in Hz."""
    greatest: dict[str, Any] = {}
    for folder, own in findings:
        if value := own.get(key):
            greatest[folder] = max([value, greatest.setdefault(folder, value)])
    sites = [each for each in config.transmitters if each.folder in greatest]
    for site in sorted(sites, key=lambda each: greatest[each.folder])[::-1][:_SITES_TRIED]:
        yield from ((greatest[site.folder], frequency) for frequency in site.frequencies)
