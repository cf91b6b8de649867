"""Heights and water on a map's grid, for shaded relief and the coastline."""

import numpy as np
from numpy.typing import ArrayLike

from groundwave.config.terrain import TerrainSources
from groundwave.solver.constants import METRES_PER_DEGREE
from groundwave.terrain.arrays import Flags, Floats
from groundwave.terrain.geodesy import wrapped
from groundwave.terrain.rasters.placement import Box
from groundwave.terrain.runs import Track
from groundwave.terrain.surface import SurfaceReader

_SAMPLES_IN_BAND = 50_000
_AS_ON_A_RADIAL = 50.0  # m that a sample stands for
_SAMPLES_IN_LINE = 15


def backdrop(
    sources: TerrainSources, latitudes: ArrayLike, longitudes: ArrayLike
) -> tuple[Floats, Flags]:
    """Return elevation (m, NaN where unknown) and water, by latitude and longitude.

    Longitudes ascend, and may run past 180. Nothing is downloaded for a map's corners.
    """
    latitudes = np.clip(np.asarray(latitudes, float), -90, 90)
    longitudes = np.asarray(longitudes, float)
    elevation = np.empty((latitudes.size, longitudes.size))
    water = np.empty(elevation.shape, bool)
    rows = max(_SAMPLES_IN_BAND // longitudes.size, 1)
    area = Box(longitudes.min(), latitudes.min(), longitudes.max(), latitudes.max())
    reader = SurfaceReader(sources, area, download=False)
    try:
        for band in (slice(first, first + rows) for first in range(0, latitudes.size, rows)):
            elevation[band], water[band] = _read_band(reader, latitudes[band], longitudes)
    finally:
        reader.model.close()
    return elevation, water


def _read_band(
    reader: SurfaceReader, latitudes: Floats, longitudes: Floats
) -> tuple[Floats, Flags]:
    spacing = np.ptp(longitudes) / max(longitudes.size - 1, 1) or 1.0
    longitude, latitude = np.meshgrid(wrapped(longitudes), latitudes)
    step = spacing * METRES_PER_DEGREE * np.cos(np.radians(latitude))
    distance = step * np.arange(longitudes.size)
    surface = reader.read(
        Track(latitude.ravel(), longitude.ravel(), distance.ravel(), step.ravel())
    )
    water = surface.sea | surface.lake
    return surface.height.reshape(latitude.shape), water.reshape(latitude.shape)


def water_at(sources: TerrainSources, latitudes: Floats, longitudes: Floats) -> Flags:
    """Return a row that says which of some places are on the sea, and one for lakes."""
    east = longitudes[0] + wrapped(longitudes - longitudes[0])
    area = Box(east.min(), latitudes.min(), east.max(), latitudes.max()).padded(0.01, 0.01)
    reader = SurfaceReader(sources, area, download=False)
    try:
        # An inlet is told by a level run of samples, so each place is the middle of a short line.
        along = _AS_ON_A_RADIAL * np.arange(
            1 if sources.terrain.is_smooth else _SAMPLES_IN_LINE, dtype=float
        )
        starts = range(0, east.size, _SAMPLES_IN_BAND // along.size)
        bands = (slice(first, first + starts.step) for first in starts)
        return np.hstack([_middles(reader, latitudes[b], east[b], along) for b in bands])
    finally:
        reader.model.close()


def _middles(reader: SurfaceReader, latitudes: Floats, longitudes: Floats, along: Floats) -> Flags:
    """Return the rows of `water_at`, from lines that run east through the places."""
    middle, north = along.size // 2, latitudes.repeat(along.size)
    distance = np.tile(along, latitudes.size)
    degree = METRES_PER_DEGREE * np.maximum(np.cos(np.radians(north)), 0.01)
    east = longitudes.repeat(along.size) + (distance - along[middle]) / degree
    surface = reader.read(Track(north, wrapped(east), distance, 0 * north + _AS_ON_A_RADIAL))
    return np.array([surface.sea & ~surface.lake, surface.lake])[:, middle :: along.size]
