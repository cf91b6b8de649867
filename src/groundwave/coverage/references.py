"""The two predictions of ITU-R P.368 on the same path, for comparison. Both ignore terrain."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from groundwave.coverage.gather import Block
from groundwave.coverage.shadow import outside_shadow
from groundwave.coverage.store import Profiles
from groundwave.coverage.variables import ATTRIBUTES
from groundwave.inputs.transmitters import Transmitter
from groundwave.solver.ground import Ground
from groundwave.solver.millington import millington
from groundwave.solver.profile import Profile
from groundwave.solver.quantities import field_strength
from groundwave.solver.settings import Settings
from groundwave.solver.smooth_earth import smooth_earth

_POINTS_IN_BLOCK = 200_000
_FIELD = {"units": ATTRIBUTES["field_strength"]["units"]}
REFERENCE_ATTRIBUTES: dict[str, dict[str, Any]] = {
    "smooth_earth": _FIELD
    | {"long_name": "field strength over a smooth earth of the transmitter's ground, in dB(uV/m)"},
    "millington": _FIELD
    | {"long_name": "field strength by Millington's mixed-path method, in dB(uV/m)"},
    "difference": {
        "long_name": "field strength less that by Millington's method, in dB",
        "units": ATTRIBUTES["attenuation"]["units"],
    },
}


def ground_at_transmitter(profile: Profile) -> Ground:
    return Ground(float(profile.conductivity[0]), float(profile.permittivity[0]))


def reference_attenuation(
    profile: Profile, frequency: float, settings: Settings, distance: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """In dB: over a smooth earth all of the ground at the transmitter, and by Millington."""
    uniform, _ = smooth_earth(distance, frequency, ground_at_transmitter(profile), settings)
    return uniform, millington(profile, frequency, settings, distance)


def comparison_blocks(
    radials: xr.Dataset, profiles: Profiles, transmitter: Transmitter, settings: Settings
) -> Iterator[Block]:
    """The content of comparison.nc, a sector at a time, on the axes of the radials."""
    distances = radials.distance.values
    dimensions = ("frequency", "azimuth", "distance")
    size = max(1, _POINTS_IN_BLOCK // distances.size)
    for first in range(0, radials.azimuth.size, size):
        sector = radials.isel(azimuth=slice(first, first + size))
        paths = [profiles.radial(first + index)[0] for index in range(sector.azimuth.size)]
        power = transmitter.radiated_power(sector.azimuth.values)[:, None]
        for layer, frequency in enumerate(radials.frequency.values.tolist()):
            both = [reference_attenuation(path, frequency, settings, distances) for path in paths]
            uniform, mixed = field_strength(np.swapaxes(both, 0, 1), distances, power)
            field = outside_shadow(sector.isel(frequency=layer), "field_strength")
            values = {"smooth_earth": uniform, "millington": mixed, "difference": field - mixed}
            block = xr.Dataset(
                {
                    name: (dimensions, array[None].astype(np.float32), REFERENCE_ATTRIBUTES[name])
                    for name, array in values.items()
                }
            )
            block["field_strength"] = (dimensions, field[None], dict(ATTRIBUTES["field_strength"]))
            yield {"frequency": layer, "azimuth": first}, block
