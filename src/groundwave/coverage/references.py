"""The radials beside the two predictions of ITU-R P.368."""

from typing import Any

import numpy as np
import xarray as xr

from groundwave.config.transmitters import Transmitter
from groundwave.coverage.gather import Block
from groundwave.coverage.shadow import outside_shadow
from groundwave.coverage.store import Profiles
from groundwave.coverage.variables import ATTRIBUTES
from groundwave.solver.quantities import field_strength
from groundwave.solver.references.predictions import reference_attenuation
from groundwave.solver.settings import Settings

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


def comparison_frame(radials: xr.Dataset) -> xr.Dataset:
    """Return the axes and attributes of comparison.nc."""
    frame = xr.Dataset(coords={axis: radials[axis].variable for axis in radials.attenuation.dims})
    frame.attrs = radials.attrs | {"title": "Ground wave beside the predictions of ITU-R P.368"}
    return frame


def comparison_blocks(
    radials: xr.Dataset,
    profiles: Profiles,
    transmitter: Transmitter,
    settings: Settings,
    azimuths: slice,
) -> list[Block]:
    """Return one sector of comparison.nc, on the axes of the radials."""
    sector, distances = radials.isel(azimuth=azimuths), radials.distance.values
    dimensions = ("frequency", "azimuth", "distance")
    paths = [profiles.radial(index)[0] for index in range(azimuths.start, azimuths.stop)]
    power = transmitter.radiated_power(sector.azimuth.values)[:, None]
    blocks = []
    for layer, frequency in enumerate(radials.frequency.values.tolist()):
        both = [reference_attenuation(path, frequency, settings, distances) for path in paths]
        uniform, mixed = field_strength(np.swapaxes(both, 0, 1), distances, power)
        field = outside_shadow(sector.isel(frequency=layer), "field_strength")
        values = {"smooth_earth": uniform, "millington": mixed, "difference": field - mixed}
        content = xr.Dataset(
            {
                name: (dimensions, array[None].astype(np.float32), REFERENCE_ATTRIBUTES[name])
                for name, array in values.items()
            }
        )
        content["field_strength"] = (dimensions, field[None], dict(ATTRIBUTES["field_strength"]))
        blocks.append(Block(content, {"frequency": layer, "azimuth": azimuths.start}))
    return blocks
