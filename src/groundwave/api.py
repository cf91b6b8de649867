"""The public `solve`: one profile in, an xarray Dataset out."""

from dataclasses import asdict

import xarray as xr

from groundwave import __version__
from groundwave.coverage.variables import ATTRIBUTES, result_variables
from groundwave.errors import InputError
from groundwave.solver.constants import DEFAULT_EARTH_RADIUS
from groundwave.solver.ground import Polarization
from groundwave.solver.path import solve_path
from groundwave.solver.profile import Profile
from groundwave.solver.settings import Method, Settings, checked_frequency, in_range


def solve(
    profile: Profile,
    frequency: float,
    polarization: Polarization = "vertical",
    earth_radius: float = DEFAULT_EARTH_RADIUS,
    tx_height: float = 0.0,
    rx_height: float = 0.0,
    power: float = 1e3,
    tolerance: float = 0.1,
    method: Method = "fast",
) -> xr.Dataset:
    """Return the ground wave along one path.

    Parameters
    ----------
    profile
        The terrain and ground, from `Profile` or `read_profile`.
    frequency
        In Hz, from 10 kHz to 30 MHz.
    polarization
        "vertical" or "horizontal".
    earth_radius
        The effective radius in m; `math.inf` for a flat earth.
    tx_height, rx_height
        In m above the local ground: up to 50 m and 10 km.
    power
        In W, radiated by a short monopole.
    tolerance
        The numerical error in dB that the solver refines its mesh to meet.
    method
        "fast", or "wagner" for Ott's own method, whose cost grows as the square of the length.

    Returns
    -------
    xarray.Dataset
        `field_strength`, `basic_loss`, `attenuation`, `phase_lag`, `secondary_delay`, `asf`,
        `error_estimate` and `quality`, at the profile's distances.

    Raises
    ------
    InputError
        If an argument is out of range. It is a ValueError.
    """
    if not isinstance(profile, Profile):
        raise InputError(
            f"profile is a {type(profile).__name__}; make one with Profile or read_profile"
        )
    frequency, power = checked_frequency(frequency), in_range("power", power, 1e-12, 1e12, "W")
    settings = Settings(polarization, earth_radius, tx_height, rx_height, tolerance, method)
    solution = solve_path(profile, frequency, settings)
    variables = result_variables(solution, profile.distance, frequency, settings, power)
    return xr.Dataset(
        {name: ("distance", values, ATTRIBUTES[name]) for name, values in variables.items()},
        coords={
            "distance": ("distance", profile.distance, ATTRIBUTES["distance"]),
            "frequency": ((), frequency, ATTRIBUTES["frequency"]),
        },
        attrs={"source": f"groundwave {__version__}", "power": power, **asdict(settings)},
    )
