"""Heights and water on a map's grid, for shaded relief and the coastline."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from groundwave.config.terrain import TerrainSources
from groundwave.terrain.arrays import Flags, Floats
from groundwave.terrain.geodesy import METRES_PER_DEGREE, wrapped
from groundwave.terrain.rasters.placement import Box
from groundwave.terrain.runs import Track
from groundwave.terrain.surface import SurfaceReader

_SAMPLES_IN_BAND = 50_000

# Does the work for each part, and gives the results with their indices in any order.
Share = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[tuple[int, Any]]]


def backdrop(
    sources: TerrainSources,
    latitudes: ArrayLike,
    longitudes: ArrayLike,
    share: Share = lambda work, parts: enumerate(map(work, parts)),
) -> tuple[Floats, Flags]:
    """Elevation (m, NaN where unknown) and water, by latitude and longitude.

    Longitudes ascend, and may run past 180. Nothing is downloaded for a map's corners.
    """
    latitudes = np.clip(np.asarray(latitudes, float), -90, 90)
    longitudes = np.asarray(longitudes, float)
    elevation = np.empty((latitudes.size, longitudes.size))
    water = np.empty(elevation.shape, bool)
    rows = max(_SAMPLES_IN_BAND // longitudes.size, 1)
    bands = [slice(first, first + rows) for first in range(0, latitudes.size, rows)]
    reader = _BandReader(sources, latitudes, longitudes)
    try:
        for index, found in share(reader, bands):
            elevation[bands[index]], water[bands[index]] = found
    finally:
        reader.surface.model.close()
    return elevation, water


class _BandReader:
    def __init__(self, sources: TerrainSources, latitudes: Floats, longitudes: Floats) -> None:
        self._given = sources, latitudes, longitudes
        area = Box(longitudes.min(), latitudes.min(), longitudes.max(), latitudes.max())
        self.surface = SurfaceReader(sources, area, download=False)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process opens the sources for itself."""
        return _BandReader, self._given

    def __call__(self, rows: slice) -> tuple[Floats, Flags]:
        _, latitudes, longitudes = self._given
        spacing = np.ptp(longitudes) / max(longitudes.size - 1, 1) or 1.0
        longitude, latitude = np.meshgrid(wrapped(longitudes), latitudes[rows])
        step = spacing * METRES_PER_DEGREE * np.cos(np.radians(latitude))
        distance = step * np.arange(longitudes.size)
        track = Track(latitude.ravel(), longitude.ravel(), distance.ravel(), step.ravel())
        surface = self.surface.read(track)
        water = surface.sea | surface.lake
        return surface.height.reshape(latitude.shape), water.reshape(latitude.shape)
