"""The solver's solution as the variables that users read, and the rule for deep shadow."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from groundwave.paths.bounds import Band
from groundwave.solver import quantities
from groundwave.solver.ground import SEA
from groundwave.solver.path import Solution
from groundwave.solver.quality import Quality
from groundwave.solver.references.smooth_earth import smooth_earth
from groundwave.solver.settings import Settings
from groundwave.variables import VARIABLES

if TYPE_CHECKING:
    import xarray as xr  # a single path must not wait for it


def sea_phase_lag(distance: ArrayLike, frequency: float, settings: Settings) -> NDArray[np.float64]:
    """Return the phase lag in rad of a smooth all-sea path with the same settings."""
    return smooth_earth(distance, frequency, SEA, settings)[1]


def result_variables(
    solution: Solution,
    distance: ArrayLike,
    frequency: float,
    settings: Settings,
    power: ArrayLike,
    band: Band | None = None,
) -> dict[str, NDArray[Any]]:
    """Distance in m and radiated power in W broadcast against the solution's arrays."""
    excess_lag = solution.phase_lag - sea_phase_lag(distance, frequency, settings)
    values: dict[str, NDArray[Any]] = {
        "field_strength": quantities.field_strength(solution.attenuation, distance, power),
        "basic_loss": quantities.basic_loss(solution.attenuation, distance, frequency),
        "attenuation": solution.attenuation,
        "phase_lag": np.degrees(solution.phase_lag),
        "secondary_delay": 1e6 * quantities.delay(solution.phase_lag, frequency),
        "asf": 1e6 * quantities.delay(excess_lag, frequency),
        "error_estimate": solution.error_estimate,
        "quality": solution.quality,
        "model_error": solution.model_error,
    }
    return values | {n: values[VARIABLES[n].bounds] + own for n, own in (band or {}).items()}


def in_shadow(quality: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Say where the radials' values are only a rough guide, and must not pass as signal."""
    return quality & int(Quality.DEEP_SHADOW) > 0


def outside_shadow(results: "xr.Dataset", name: str) -> NDArray[np.floating]:
    """Return a variable's values, with NaN in deep shadow."""
    return np.where(in_shadow(results.quality.values), np.nan, results[name].values)
