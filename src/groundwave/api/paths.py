"""One path: its profile from the terrain, and its solution as an xarray Dataset."""

from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from groundwave import __version__
from groundwave.api.labels import with_everyday_labels
from groundwave.coverage.one_path import path_variables
from groundwave.errors import InputError
from groundwave.solver.constants import DEFAULT_EARTH_RADIUS
from groundwave.solver.ground import Polarization
from groundwave.solver.path import DB_PER_NEPER
from groundwave.solver.profile import Profile
from groundwave.solver.quantities import delay
from groundwave.solver.sensitivity import log_sensitivity
from groundwave.solver.settings import Method, Settings, checked_frequency, checked_power
from groundwave.variables import COVER, DECIBEL, VARIABLES

_OF_THE_PROFILE = "elevation", "conductivity", "permittivity", *COVER
SENSITIVITY = "Change at the path's end for a rise of 1 in ln(conductivity) at each sample"


def solve(
    profile: Profile,
    frequency: ArrayLike,
    polarization: Polarization = "vertical",
    earth_radius: float = DEFAULT_EARTH_RADIUS,
    tx_height: float = 0.0,
    rx_height: float = 0.0,
    power: float = 1e3,
    tolerance: float = 0.1,
    method: Method = "fast",
    *,
    wind: float = 0.0,
) -> xr.Dataset:
    """Return the ground wave along one path.

    Parameters
    ----------
    profile
        The terrain and ground, from `Profile`, `read_profile` or `profile_between`.
    frequency
        In Hz, from 10 kHz to 30 MHz. A list or an array gives the results a dimension `frequency`.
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
    wind
        In m/s. It roughens open salt water, which matters above a few MHz.

    Returns
    -------
    xarray.Dataset
        `field_strength`, `basic_loss`, `attenuation`, `phase_lag`, `secondary_delay`, `asf`,
        `error_estimate`, `model_error` and `quality`, at the profile's distances. It also has the
        profile's `elevation`, `conductivity` and `permittivity`, and any cover and coordinates.

    Raises
    ------
    InputError
        If an argument is out of range. It is a ValueError.
    """
    _check_profile(profile)
    settings = Settings(polarization, earth_radius, tx_height, rx_height, tolerance, method, wind)
    power = checked_power(power)

    def solved(hertz: float) -> xr.Dataset:
        variables = path_variables(profile, hertz, settings, power)
        return path_dataset(profile, variables, hertz, settings, power)

    given: Any = frequency
    if not np.ndim(given):
        return solved(checked_frequency(given))
    if np.ndim(given) > 1 or not len(given):
        raise InputError("frequency is not a plain list; give one frequency, or a list of some")
    each = list(map(solved, list(map(checked_frequency, given))))
    fixed = {name: each[0][name].variable for name in _OF_THE_PROFILE if name in each[0]}
    changing = [own.drop_vars(fixed) for own in each]
    whole = xr.concat(changing, "frequency", "all", "minimal", "override", join="override")
    whole = whole.assign(fixed)
    return with_everyday_labels(whole)


def sensitivity(
    profile: Profile,
    frequency: float,
    polarization: Polarization = "vertical",
    earth_radius: float = DEFAULT_EARTH_RADIUS,
    tx_height: float = 0.0,
    rx_height: float = 0.0,
    power: float = 1e3,
    tolerance: float = 0.1,
    method: Method = "fast",
    *,
    wind: float = 0.0,
) -> xr.Dataset:
    """Return how the signal at a path's end depends on the conductivity σ of each part of it.

    The arguments are those of `solve`, but `rx_height` is 50 m at most. The path is solved once
    from each end, and once more for a raised receiver.

    Returns
    -------
    xarray.Dataset
        `field_strength` in dB and `secondary_delay` in µs, along `distance`. Each is the change at
        the end for a rise of 1 in ln σ from that sample to the next, so their sum is the effect of
        a rise everywhere. They are NaN if the end lies in deep shadow. It also has `elevation`.

    Raises
    ------
    InputError
        If an argument is out of range.
    """
    _check_profile(profile)
    settings = Settings(polarization, earth_radius, tx_height, rx_height, tolerance, method, wind)
    frequency, power = checked_frequency(frequency), checked_power(power)
    change = log_sensitivity(profile, frequency, settings)
    variables = {
        "field_strength": DB_PER_NEPER * change.real,
        "secondary_delay": 1e6 * delay(-change.imag, frequency),
        "elevation": profile.elevation,
    }
    result = path_dataset(profile, variables, frequency, settings, power)
    result.field_strength.attrs.update(units=DECIBEL.cf, long_name="change in field strength")
    result.secondary_delay.attrs.update(long_name="change in secondary delay")
    return with_everyday_labels(result.assign_attrs(title=SENSITIVITY))


def _check_profile(profile: object) -> None:
    if not isinstance(profile, Profile):
        raise InputError(
            f"profile is a {type(profile).__name__};"
            " make one with Profile, read_profile or profile_between"
        )


def path_dataset(
    profile: Profile, variables: dict[str, Any], frequency: float, settings: Settings, power: float
) -> xr.Dataset:
    axes = ["distance"] if profile.latitude is None else ["distance", "latitude", "longitude"]
    attributes = {"source": f"groundwave {__version__}", "power": power, **asdict(settings)}
    if credits := getattr(profile, "_credits", ()):
        attributes["acknowledgement"] = "\n".join(credits)
    result = xr.Dataset(
        {
            name: ("distance", values, VARIABLES[name].attributes)
            for name, values in variables.items()
        },
        {name: ("distance", getattr(profile, name), VARIABLES[name].attributes) for name in axes}
        | {"frequency": ((), frequency, VARIABLES["frequency"].attributes)},
        attributes,
    )
    return with_everyday_labels(result)


def profile_between(
    start: Any, end: Any, terrain: Any, ground: Any = None, coast: Any = None
) -> Profile:
    """Read the terrain and ground along the geodesic between two places.

    Parameters
    ----------
    start, end
        The transmitter and the receiver, each as (latitude, longitude) in WGS84 degrees.
    terrain, ground, coast
        Whatever those sections of a configuration take, such as "dem.tif" and "wet".

    Returns
    -------
    Profile
        It is sampled as finely as the terrain, and has each point's coordinates.

    Raises
    ------
    InputError
        If a place or a setting is wrong, or the terrain does not cover the path.
    """
    from groundwave.config.section import validated
    from groundwave.config.terrain import TerrainSources
    from groundwave.terrain.between import mapped_profile
    from groundwave.terrain.cache import forget_files

    ends = _position("start", start), _position("end", end)
    sources = validated(TerrainSources, {"terrain": terrain, "ground": ground, "coast": coast})
    forget_files()  # a notebook outlives changes to them
    return mapped_profile(sources, *ends, progress=print)


def _position(name: str, value: Any) -> tuple[float, float]:
    from groundwave.readers.coordinates import parse_latitude, parse_longitude, parse_position
    from groundwave.readers.wording import format_value, parsed

    if isinstance(value, str):
        return parsed(name, value, parse_position)
    try:
        latitude, longitude = list(value) if not isinstance(value, dict | set) else []
    except (TypeError, ValueError):
        raise InputError(f"{name} is {format_value(value)}; give (latitude, longitude)") from None
    return (
        parsed(f"the latitude of {name}", str(latitude), parse_latitude),
        parsed(f"the longitude of {name}", str(longitude), parse_longitude),
    )
