"""The terrain on the plane round a site, where each place lies at its true distance and azimuth."""

from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from groundwave.config.ground import GroundSettings
from groundwave.config.terrain import TerrainSources
from groundwave.terrain.arrays import Floats
from groundwave.terrain.geodesy import bounds, destination
from groundwave.terrain.ground.reader import GroundReader
from groundwave.terrain.rasters.placement import Box
from groundwave.terrain.runs import Track
from groundwave.terrain.surface import SurfaceReader

_SAMPLES_IN_BAND = 100_000
_KNOTS = 9  # along each side. Exact geodesics are slow, and a spline through these is as good
_AROUND = 25e3  # m


class PlaneReader:
    """This reads heights on lattices, as profiles have them: with the sea and the lakes level."""

    def __init__(self, sources: TerrainSources, site: tuple[float, float], range_: float) -> None:
        """Nothing is read farther than `range_` m from the site."""
        self._site, self._surface = site, SurfaceReader(sources, Box(*bounds(*site, range_)))
        self.model = self._surface.model

    def close(self) -> None:
        self.model.close()

    def heights(self, east: Floats, north: Floats) -> Floats:
        """Return m above the sea by north and by east, or NaN. The axes are evenly spaced, in m."""
        knots = [np.linspace(axis[0], axis[-1], _KNOTS) for axis in (north, east)]
        place = knots[1] + 1j * knots[0][:, np.newaxis]
        azimuth = 90 - np.degrees(np.angle(place))
        latitude, longitude = np.radians(destination(*self._site, azimuth, abs(place)))
        # The vertical's direction is smooth everywhere, as a longitude is not near a pole or 180°.
        level = np.cos(latitude)
        vertical = level * np.cos(longitude), level * np.sin(longitude), np.sin(latitude)
        up, across = (
            make_interp_spline(own, np.eye(_KNOTS), k=5)(axis)
            for own, axis in zip(knots, (north, east), strict=True)
        )
        # BLAS may round differently from one machine to the next.
        along_rows = np.einsum("vjk,ck->vjc", vertical, across)
        heights: NDArray[Any] = np.empty((north.size, east.size), np.float32)
        count = max(1, _SAMPLES_IN_BAND // east.size)
        for rows in (slice(first, first + count) for first in range(0, north.size, count)):
            x, y, z = np.einsum("rj,vjc->vrc", up[rows], along_rows).reshape(3, -1)
            track = Track(
                np.degrees(np.arctan2(z, np.sqrt(x**2 + y**2))),
                np.degrees(np.arctan2(y, x)),
                np.tile(east - east[0], north[rows].size),
                np.full(x.size, east[1] - east[0]),
            )
            heights[rows] = self._surface.read(track).height.reshape(-1, east.size)
        return heights


def land_around(site: tuple[float, float], ground: GroundSettings) -> tuple[float, float]:
    """Return the median conductivity in S/m and permittivity of the land near a site."""
    azimuths, distances = np.arange(0, 360, 30), np.linspace(0, _AROUND, 6)
    latitude, longitude = destination(*site, azimuths[:, np.newaxis], distances)
    track = Track.of(latitude.ravel(), longitude.ravel(), np.tile(distances, azimuths.size))
    dry = np.zeros(latitude.size, bool)
    with closing(GroundReader(ground, Box(*bounds(*site, _AROUND)))) as reader:
        found = reader.read(track, np.zeros(dry.size), dry, dry, None)
    conductivity, permittivity = np.median(found.constants[:2], axis=1).tolist()
    return conductivity, permittivity
