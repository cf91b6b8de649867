"""Every variable along one path, as plain arrays: the command need not wait for xarray."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundwave._precompile import precompile
from groundwave.coverage.solutions import result_variables
from groundwave.paths.bounds import SIDES, at_bound, band_of, in_runs
from groundwave.solver.impedance import beyond_theory
from groundwave.solver.path import solve_path
from groundwave.solver.problem import winds_along
from groundwave.solver.profile import Profile
from groundwave.solver.quality import Quality
from groundwave.solver.settings import Settings, checked_frequency, checked_power
from groundwave.variables import COVER

log = logging.getLogger(__name__)


def path_variables(
    profile: Profile, frequency: float, settings: Settings, power: float
) -> dict[str, NDArray[Any]]:
    """Solve at a frequency in Hz for a power in W, and return the results with the ground."""
    frequency, power = checked_frequency(frequency), checked_power(power)
    for warning in _cautions(profile, frequency, settings):
        log.warning("%s", warning)
    precompile(raised=settings.rx_height > 0)
    solution = solve_path(profile, frequency, settings)
    solution.quality[getattr(profile, "_filled", False)] |= Quality.FILLED_TERRAIN.value
    band = None
    if (uncertainty := getattr(profile, "_uncertainty", None)) is not None:
        others = (
            at_bound(profile, in_runs(uncertainty), side) for side in SIDES if uncertainty.any()
        )
        band = band_of(solution, [solve_path(p, frequency, settings) for p in others], frequency)
    variables = result_variables(solution, profile.distance, frequency, settings, power, band)
    variables |= {n: getattr(profile, n) for n in ("elevation", "conductivity", "permittivity")}
    if profile.cover is not None:
        variables |= dict(zip(COVER, profile.cover, strict=True))
    return variables


def _cautions(profile: Profile, frequency: float, settings: Settings) -> Iterator[str]:
    wind = float(winds_along(profile, settings).max())
    if wind or profile.cover is not None:
        grounds = np.unique(profile.grounds, axis=1)
        yield from beyond_theory(frequency, grounds, settings.polarization, wind)
