"""Heights and water on a map's grid, for shaded relief and the coastline."""

import numpy as np
from numpy.typing import ArrayLike

from groundwave.inputs.terrain_settings import TerrainSources
from groundwave.terrain.arrays import Flags, Floats
from groundwave.terrain.geodesy import METRES_PER_DEGREE, wrapped
from groundwave.terrain.placement import Box
from groundwave.terrain.runs import Track
from groundwave.terrain.surface import SurfaceReader

_SAMPLES_AT_ONCE = 500_000


def backdrop(
    sources: TerrainSources, latitudes: ArrayLike, longitudes: ArrayLike
) -> tuple[Floats, Flags]:
    """Elevation (m, NaN where unknown) and water, by latitude and longitude.

    Longitudes ascend, and may run past 180. Nothing is downloaded for a map's corners.
    """
    latitudes = np.clip(np.asarray(latitudes, float), -90, 90)
    longitudes = np.asarray(longitudes, float)
    area = Box(longitudes.min(), latitudes.min(), longitudes.max(), latitudes.max())
    spacing = np.ptp(longitudes) / max(longitudes.size - 1, 1) or 1.0
    elevation = np.empty((latitudes.size, longitudes.size))
    water = np.empty(elevation.shape, bool)
    reader = SurfaceReader(sources, area, download=False)
    at_once = max(_SAMPLES_AT_ONCE // longitudes.size, 1)
    try:
        for first in range(0, latitudes.size, at_once):
            rows = slice(first, first + at_once)
            longitude, latitude = np.meshgrid(wrapped(longitudes), latitudes[rows])
            step = spacing * METRES_PER_DEGREE * np.cos(np.radians(latitude))
            distance = step * np.arange(longitudes.size)
            track = Track(latitude.ravel(), longitude.ravel(), distance.ravel(), step.ravel())
            surface = reader.read(track)
            elevation[rows] = surface.height.reshape(latitude.shape)
            water[rows] = (surface.sea | surface.lake).reshape(latitude.shape)
    finally:
        reader.model.close()
    return elevation, water
