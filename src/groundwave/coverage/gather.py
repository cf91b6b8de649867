"""A transmitter's profiles and solutions, gathered into datasets a sector at a time."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from groundwave.config.solver import OwnRadials
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.solutions import result_variables
from groundwave.paths.axes import radial_azimuths, stored_distances
from groundwave.paths.bounds import band_of
from groundwave.paths.store import SolvedPaths, solution_type
from groundwave.solver.path import Solution
from groundwave.solver.profile import Profile
from groundwave.solver.quality import Quality
from groundwave.solver.settings import Settings
from groundwave.terrain.geodesy import radial_points
from groundwave.variables import VARIABLES

# One block is one chunk of the file: small enough that reading a single radial stays quick.
_POINTS_IN_BLOCK = 200_000
# A sector is held at all its frequencies together, so it narrows as they grow in number.
_POINTS_IN_SECTOR = 800_000
# Rounding positions to 0.1 mm clears the low bits, which would not compress.
_POSITION_STEP = 2.0**-30


class Block(NamedTuple):
    """A piece of some variables that is one chunk of their file."""

    content: xr.Dataset
    start: dict[str, int]  # its first index in each dimension; 0 if not given


def even_slices(count: int, most: int) -> list[slice]:
    """Return the fewest slices of at most `most` items. All but the last are of one length."""
    size = math.ceil(count / math.ceil(count / max(most, 1)))
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]


def sectors_of(frame: xr.Dataset) -> list[slice]:
    """Runs of radials, each a block at every frequency."""
    points = min(_POINTS_IN_BLOCK, _POINTS_IN_SECTOR // frame.frequency.size)
    return even_slices(frame.azimuth.size, points // frame.distance.size)


def described(name: str, dimensions: Sequence[Any], values: Any) -> xr.Variable:
    """Return a standard variable with its CF attributes."""
    return xr.Variable(dimensions, values, VARIABLES[name].attributes)


def labelled(block: xr.Dataset, **attributes: str) -> xr.Dataset:
    """Return the block, with these attributes added to each of its data variables."""
    for name in block.data_vars:
        block.variables[name].attrs.update(attributes)
    return block


def off_the_air(results: xr.Dataset) -> xr.Dataset:
    """Return results like these for a signal that is not sent: no values, and a flag."""
    blank = results.copy()
    for name, each in results.data_vars.items():
        if VARIABLES[str(name)].holds_flags:
            blank[name] = xr.full_like(each, Quality.BEYOND_RANGE.value)
        elif each.dtype.kind == "f":
            blank[name] = xr.full_like(each, np.nan)
    return blank


def result_block(values: Mapping[str, NDArray[Any]], dimensions: tuple[str, str]) -> xr.Dataset:
    """Return the variables of one frequency, in their stored types."""
    variables = {}
    for name, each in values.items():
        stored = np.asarray(each, np.uint8 if VARIABLES[name].holds_flags else np.float32)
        variables[name] = described(name, ("frequency", *dimensions), stored[np.newaxis])
    return xr.Dataset(variables)


def radial_frame(transmitter: Transmitter, radials: OwnRadials) -> xr.Dataset:
    """Return the axes and attributes of radials.nc."""
    axes = {
        "frequency": list(transmitter.frequencies),
        "azimuth": radial_azimuths(radials.count),
        "distance": stored_distances(radials.range, radials.spacing),
    }
    return xr.Dataset(
        coords={name: described(name, [name], values) for name, values in axes.items()},
        attrs={
            "title": f"Ground wave of {transmitter.name} along radials",
            "transmitter_name": transmitter.name,
            "transmitter_latitude": transmitter.latitude,
            "transmitter_longitude": transmitter.longitude,
            "range": radials.range,
        },
    )


def radial_blocks(
    transmitter: Transmitter,
    frame: xr.Dataset,
    settings: Settings,
    paths: SolvedPaths,
    sector: slice,
) -> list[Block]:
    """Return one sector of radials.nc, on the axes of `frame`."""
    dimensions = ("azimuth", "distance")
    azimuths, distances = frame.azimuth.values[sector], frame.distance.values
    indices = range(sector.start, sector.stop)
    sampled = [_at(distances, *paths.profiles.with_filled(each)) for each in indices]
    *ground, filled = np.stack(sampled, axis=1)
    points = radial_points(transmitter.latitude, transmitter.longitude, azimuths, distances)
    terrain = xr.Dataset(
        {
            name: described(name, dimensions, values.astype(np.float32))
            for name, values in zip(
                ("elevation", "conductivity", "permittivity"), ground, strict=True
            )
        },
        coords={
            name: described(name, dimensions, np.round(values / _POSITION_STEP) * _POSITION_STEP)
            for name, values in zip(("latitude", "longitude"), points, strict=True)
        },
    )
    blocks = [Block(terrain, {"azimuth": sector.start})]

    for channel, frequency in enumerate(frame.frequency.values):
        solutions = paths.solutions[frequency]
        stored = b"".join(map(solutions.content, indices))
        records = np.frombuffer(stored, solution_type(distances.size))
        quality = records["quality"] | (filled * Quality.FILLED_TERRAIN).astype(np.uint8)
        solution = Solution._make(records[name].astype(float) for name in Solution._fields)
        solution = solution._replace(quality=quality)
        band = None
        if paths.profiles.notes.has_bounds:
            others = map(solutions.at_bounds, indices)
            bands = [band_of(*each, frequency) for each in zip(records, others, strict=True)]
            band = {name: np.array([each[name] for each in bands]) for name in bands[0]}
        power = transmitter.power_toward(azimuths[:, np.newaxis], distances, frequency, settings)
        values = result_variables(solution, distances, frequency, settings, power, band)
        results = result_block(values, dimensions)
        blocks.append(Block(results, {"frequency": channel, "azimuth": sector.start}))
    for block in blocks:
        labelled(block.content, coordinates="latitude longitude")
    return blocks


def flag_counts(blocks: Sequence[Block]) -> dict[str, int]:
    """Return how many points have each flag that a radial can have."""
    flags = [block.content.quality.values for block in blocks if "quality" in block.content]
    return {
        str(flag.name).lower(): sum(int(np.count_nonzero(each & flag.value)) for each in flags)
        for flag in Quality
        if flag not in Quality.BEYOND_RANGE | Quality.SCATTERING_FADED
    }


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
    elevation = np.interp(distances, profile.distance, profile.elevation)
    return np.stack([elevation, *ground, near_void])
