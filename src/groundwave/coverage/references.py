"""The radials beside the two predictions of ITU-R P.368."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from groundwave.config.transmitters import Transmitter
from groundwave.coverage.fields import Signal, Values, along_radials
from groundwave.coverage.gather import Block, result_block
from groundwave.paths.store import Profiles
from groundwave.solver.arrays import Reals
from groundwave.solver.profile import Profile
from groundwave.solver.quantities import field_strength
from groundwave.solver.references.equivalent import equivalent_distance
from groundwave.solver.references.millington import reference_attenuation
from groundwave.solver.settings import Settings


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
    sector, blocks = radials.isel(azimuth=azimuths), []
    paths = [profiles.profile(index) for index in range(azimuths.start, azimuths.stop)]
    for channel in range(radials.frequency.size):
        signal = along_radials(sector.isel(frequency=channel), transmitter, settings, ())
        values = reference_fields(paths, signal, sector.azimuth.values, settings)
        values["field_strength"] = field = signal.values["field_strength"]
        along = signal.frequency, settings, signal.distance[0]
        losses = np.array([equivalent_distance(each, *along) for each in paths])
        toward = sector.azimuth.values[:, np.newaxis], signal.distance[0], signal.frequency
        values["equivalent_distance"] = field_strength(
            losses, toward[1], transmitter.power_toward(*toward, settings)
        )
        values["equivalent_difference"] = field - values["equivalent_distance"]
        content = result_block(values, ("azimuth", "distance"))
        blocks.append(Block(content, {"frequency": channel, "azimuth": azimuths.start}))
    return blocks


def reference_fields(
    paths: Sequence[Profile], signal: Signal, azimuths: Reals, settings: Settings
) -> Values:
    """Return the two predictions along some radials, and the signal less the second."""
    distances = signal.distance[0]
    power = signal.site.power_toward(azimuths[:, np.newaxis], distances, signal.frequency, settings)
    both = [reference_attenuation(path, signal.frequency, settings, distances) for path in paths]
    uniform, mixed = field_strength(np.swapaxes(both, 0, 1), distances, power)
    difference = signal.values["field_strength"] - mixed
    return {"smooth_earth": uniform, "millington": mixed, "difference": difference}
