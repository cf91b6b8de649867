"""The variables of every result, in users' units, and their CF attributes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from groundwave.solver import quantities
from groundwave.solver.ground import SEA
from groundwave.solver.path import Solution
from groundwave.solver.quality import Quality
from groundwave.solver.references.smooth_earth import smooth_earth
from groundwave.solver.settings import Settings

# UDUNITS has no "dB"; these are its spellings of dB(µV/m) and of a power ratio in dB.
_FIELD_DB = "0.05 lg(re 1 uV/m)"
_RATIO_DB = "0.1 lg(re 1)"

COVER = ("cover_thickness", "cover_conductivity", "cover_permittivity")

ATTRIBUTES: dict[str, dict[str, Any]] = {
    "field_strength": {"long_name": "field strength in dB(uV/m)", "units": _FIELD_DB},
    "basic_loss": {"long_name": "basic transmission loss in dB", "units": _RATIO_DB},
    "attenuation": {
        "long_name": "field relative to a flat perfect conductor in dB",
        "units": _RATIO_DB,
    },
    "phase_lag": {"long_name": "phase lag behind light along the geodesic", "units": "degree"},
    "secondary_delay": {"long_name": "delay behind light along the geodesic", "units": "us"},
    "asf": {
        "long_name": "additional secondary factor: delay beyond an all-sea path",
        "units": "us",
    },
    "error_estimate": {"long_name": "estimated numerical error in dB", "units": _RATIO_DB},
    "model_error": {
        "long_name": "standard deviation of the model's error in dB",
        "units": _RATIO_DB,
    },
    "quality": {
        "long_name": "reasons for less trust; 0 when all is well",
        "standard_name": "quality_flag",
        "flag_masks": np.array([flag.value for flag in Quality], dtype=np.uint8),
        "flag_meanings": " ".join(str(flag.name).lower() for flag in Quality),
    },
    "noise": {"long_name": "noise field strength in dB(uV/m)", "units": _FIELD_DB},
    "signal_to_noise": {"long_name": "signal over noise in dB", "units": _RATIO_DB},
    "protection_margin": {
        "long_name": "field over that needed against the interferers' ground waves in dB",
        "units": _RATIO_DB,
    },
    "loran_delay": {"long_name": "time of flight as PF + SF + ASF", "units": "us"},
    "stations_used": {"long_name": "stations strong enough for a fix", "units": "1"},
    "hdop": {"long_name": "horizontal dilution of precision", "units": "1"},
    "position_accuracy": {"long_name": "repeatable accuracy, as 2drms", "units": "m"},
    "elevation": {
        "long_name": "height of the ground or water",
        "standard_name": "surface_altitude",
        "units": "m",
    },
    "conductivity": {"long_name": "conductivity of the ground", "units": "S m-1"},
    "permittivity": {"long_name": "relative permittivity of the ground", "units": "1"},
    "cover_thickness": {"long_name": "thickness of the ground's cover", "units": "m"},
    "cover_conductivity": {"long_name": "conductivity of the cover", "units": "S m-1"},
    "cover_permittivity": {"long_name": "relative permittivity of the cover", "units": "1"},
    "frequency": {"long_name": "frequency", "standard_name": "radiation_frequency", "units": "Hz"},
    "azimuth": {"long_name": "azimuth, clockwise from true north", "units": "degree"},
    "distance": {"long_name": "distance from the transmitter", "units": "m"},
    "latitude": {"long_name": "latitude", "standard_name": "latitude", "units": "degrees_north"},
    "longitude": {"long_name": "longitude", "standard_name": "longitude", "units": "degrees_east"},
}


def sea_phase_lag(distance: ArrayLike, frequency: float, settings: Settings) -> NDArray[np.float64]:
    """Return the phase lag in rad of a smooth all-sea path with the same settings."""
    return smooth_earth(distance, frequency, SEA, settings)[1]


def result_variables(
    solution: Solution, distance: ArrayLike, frequency: float, settings: Settings, power: ArrayLike
) -> dict[str, NDArray[Any]]:
    """Distance in m and radiated power in W broadcast against the solution's arrays."""
    excess_lag = solution.phase_lag - sea_phase_lag(distance, frequency, settings)
    return {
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
