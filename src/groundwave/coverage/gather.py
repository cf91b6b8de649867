"""A transmitter's profiles and solutions, gathered into datasets a sector at a time."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from groundwave.coverage.store import Profiles, Solutions
from groundwave.coverage.variables import ATTRIBUTES, result_variables
from groundwave.inputs.transmitters import Transmitter
from groundwave.solver.ground import is_water
from groundwave.solver.path import Solution
from groundwave.solver.profile import Profile
from groundwave.solver.quality import Quality
from groundwave.solver.settings import Settings
from groundwave.terrain.geodesy import radial_points

# One block is one chunk of the file: small enough that reading a single radial stays quick.
_POINTS_IN_BLOCK = 200_000
# Rounding positions to 0.1 mm clears the low bits, which would not compress.
_POSITION_STEP = 2.0**-30

Block = tuple[dict[str, int], xr.Dataset]


def described(name: str, dimensions: Sequence[str], values: Any) -> xr.Variable:
    """A standard variable with its CF attributes."""
    return xr.Variable(dimensions, values, dict(ATTRIBUTES[name]))


def labelled(block: xr.Dataset, **attributes: str) -> xr.Dataset:
    """The block, with these attributes added to each of its data variables."""
    for name in block.data_vars:
        block.variables[name].attrs.update(attributes)
    return block


def result_block(
    solution: Solution,
    dimensions: tuple[str, str],
    distance: NDArray[np.float64],
    frequency: float,
    settings: Settings,
    power: NDArray[np.float64],
) -> xr.Dataset:
    """The variables that users read, at one frequency, in the types in which they are stored."""
    variables = {}
    for name, values in result_variables(solution, distance, frequency, settings, power).items():
        stored = np.asarray(values, np.uint8 if name == "quality" else np.float32)
        variables[name] = described(name, ("frequency", *dimensions), stored[np.newaxis])
    return xr.Dataset(variables)


def radial_blocks(
    transmitter: Transmitter,
    frame: xr.Dataset,
    settings: Settings,
    profiles: Profiles,
    solutions: Sequence[Solutions],
    flagged: Counter[str],
) -> Iterator[Block]:
    """The content of radials.nc on the axes of `frame`. Flagged points are added to `flagged`."""
    dimensions = ("azimuth", "distance")
    distances = frame.distance.values
    sector = max(1, _POINTS_IN_BLOCK // distances.size)
    for first in range(0, frame.azimuth.size, sector):
        azimuths = frame.azimuth.values[first : first + sector]
        indices = range(first, first + azimuths.size)
        *ground, filled = np.stack([_at(distances, *profiles.radial(i)) for i in indices], axis=1)
        points = radial_points(transmitter.latitude, transmitter.longitude, azimuths, distances)
        terrain = xr.Dataset(
            {
                name: described(name, dimensions, values.astype(np.float32))
                for name, values in zip(
                    ("elevation", "conductivity", "permittivity"), ground, strict=True
                )
            },
            coords={
                name: described(
                    name, dimensions, np.round(values / _POSITION_STEP) * _POSITION_STEP
                )
                for name, values in zip(("latitude", "longitude"), points, strict=True)
            },
        )
        yield {"azimuth": first}, labelled(terrain, coordinates="latitude longitude")

        power = transmitter.radiated_power(azimuths)[:, np.newaxis]
        for layer, frequency in enumerate(frame.frequency.values):
            records = solutions[layer].read(indices)
            quality = records["quality"] | (filled * Quality.FILLED_TERRAIN).astype(np.uint8)
            numbers = (records[name].astype(float) for name in Solution._fields[:3])
            solution = Solution._make((*numbers, quality))
            flagged.update(_count_flags(quality))
            block = result_block(solution, dimensions, distances, frequency, settings, power)
            start = {"frequency": layer, "azimuth": first}
            yield start, labelled(block, coordinates="latitude longitude")


def _at(
    distances: NDArray[np.float64], profile: Profile, filled: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """Elevation, conductivity, permittivity, and 1 where the terrain nearby was filled in."""
    before = np.searchsorted(profile.distance, distances, side="right") - 1
    near_void = np.zeros(distances.size)
    if filled.any():
        near_void[np.interp(distances, profile.distance, filled) > 0] = 1
        # A void that falls between two stored distances still shows, at the nearer.
        midpoints = (distances[1:] + distances[:-1]) / 2
        near_void[np.searchsorted(midpoints, profile.distance[filled])] = 1
    ground = profile.conductivity[before], profile.permittivity[before]
    # The last sample of water is followed by one on the shore, whose height is not the water's.
    between = np.interp(distances, profile.distance, profile.elevation)
    elevation = np.where(is_water(*ground), profile.elevation[before], between)
    return np.stack([elevation, *ground, near_void])


def _count_flags(quality: NDArray[np.uint8]) -> dict[str, int]:
    return {
        str(flag.name).lower(): int(np.count_nonzero(quality & flag.value))
        for flag in Quality
        if flag is not Quality.BEYOND_RANGE
    }
