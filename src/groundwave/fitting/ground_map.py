"""The raster that a fit fills, the configured ground on it, and profiles read from it."""

import math
from collections.abc import Sequence
from contextlib import closing

import numpy as np

from groundwave.config.ground import GroundSettings
from groundwave.coverage.cells import grid_over
from groundwave.fitting.readings import Path
from groundwave.solver.arrays import Indices, Mask, Reals
from groundwave.solver.constants import METRES_PER_DEGREE
from groundwave.solver.ground import is_water
from groundwave.solver.profile import Profile, sited, siting_of
from groundwave.terrain.geodesy import destination, wrapped
from groundwave.terrain.ground.layers import with_cover
from groundwave.terrain.ground.reader import GroundReader, as_one_value, merged_patches
from groundwave.terrain.rasters.placement import Box
from groundwave.terrain.runs import Track

LEAST, MOST = 5e-5, 0.15  # S/m, that a fit may give
_TRACK_POINTS = 200


class GroundMap:
    """A grid that reaches `margin` m beyond the `mapped` paths, by latitude and longitude."""

    def __init__(
        self,
        paths: Sequence[Path],
        mapped: Indices,
        ground: GroundSettings,
        margin: float,
        zoned: int | None = None,
    ) -> None:
        """`zoned` is the place in `ground.layers` of a layer whose zones are wanted."""
        self._ground, self._middle = ground, paths[0].site.longitude
        self.tracks = np.array(
            [self.places(paths[i], np.linspace(0, 1, _TRACK_POINTS)) for i in mapped]
        )
        (south, west), (north, east) = self.tracks.min(axis=(0, 2)), self.tracks.max(axis=(0, 2))
        self.narrowing = math.cos(math.radians((south + north) / 2))
        up, across = (
            margin / METRES_PER_DEGREE,
            min(margin / METRES_PER_DEGREE / self.narrowing, 60),
        )
        box = Box(west - across, max(south - up, -90), east + across, min(north + up, 90))
        longer = max(box.north - box.south, (box.east - box.west) * self.narrowing)
        # The fitted raster stands in for any layers under it, so it must hold their detail.
        self.cell = longer * METRES_PER_DEGREE / (1200 if ground.layers else 500)
        self.grid = grid_over(*box, self.cell)
        self.shape = self.grid.latitudes.size, self.grid.longitudes.size
        with closing(GroundReader(ground, box)) as reader:
            self._has_maps = bool(reader.layers)
            self.configured, self.uncertainty, self.is_water, self.zone = self._read(reader, zoned)
        self._cells = [self.cells(*self.places(p, p.profile.distance / p.length)) for p in paths]
        self._paths, self.permittivity = paths, ground.land.permittivity

    def places(self, path: Path, fractions: Reals) -> tuple[Reals, Reals]:
        """Return latitudes and longitudes along a path. The longitudes do not jump at 180°."""
        knots = np.linspace(0, 1, 65)
        start = path.site.latitude, path.site.longitude
        latitude, longitude = destination(*start, path.azimuth, knots * path.length)
        longitude = self.unwrapped(longitude)
        return np.interp(fractions, knots, latitude), np.interp(fractions, knots, longitude)

    def unwrapped(self, longitude: Reals) -> Reals:
        return self._middle + wrapped(longitude - self._middle)

    def cells(self, latitude: Reals, longitude: Reals) -> Indices:
        """Return the flat index of the cell that holds each point."""
        rows, columns = (
            np.rint((values - axis[0]) / (axis[1] - axis[0])).astype(np.intp).clip(0, axis.size - 1)
            for values, axis in zip((latitude, longitude), self.grid, strict=True)
        )
        return rows * self.shape[1] + columns

    def conductivity(self, change: Reals) -> Reals:
        """Return the raster in S/m for a change in ln σ. It is NaN where it must not count."""
        ends = np.minimum(self.configured, LEAST), np.maximum(self.configured, MOST)
        values = np.clip(self.configured * np.exp(change), *ends)
        values = values.astype(np.float32).astype(float)  # as the file will hold them
        values[self.is_water | ((change == 0) & self._has_maps)] = np.nan
        return values

    def profile(self, index: int, conductivity: Reals) -> Profile:
        """Return a path's profile as a run would read it, with the raster as its first layer."""
        old, values = self._paths[index].profile, conductivity.take(self._cells[index])
        water = is_water(old.conductivity, old.permittivity)
        grounds = np.zeros((5, values.size))
        grounds[3:], grounds[: len(old.grounds)] = [[0.0], [1.0]], old.grounds
        fitted = ~water & ~np.isnan(values)
        grounds[:, fitted] = np.array(with_cover(self._ground.land))[:, np.newaxis]
        grounds[0, fitted] = values[fitted]
        track = Track.of(values, values, old.distance)
        grounds = grounds[:, merged_patches(track, as_one_value(grounds), ~fitted)]
        new = Profile(old.distance, old.elevation, grounds[0], grounds[1], cover=grounds[2:])
        return sited(new, siting_of(old))

    def _read(self, reader: GroundReader, zoned: int | None) -> tuple[Reals, Reals, Mask, Reals]:
        """Return the configured σ, ln of its uncertainty, land cover's water, and the zones."""
        latitude, longitude = (v.ravel() for v in np.meshgrid(*self.grid, indexing="ij"))
        values = np.full(latitude.size, max(self._ground.land.conductivity, LEAST / 10))
        water, zone = np.zeros(values.size, bool), np.full(values.size, np.nan)
        uncertainty = reader.uncertainty(len(self._ground.layers), latitude, wrapped(longitude))
        pending = np.arange(values.size)
        for number, layer in enumerate(reader.layers):
            where = latitude[pending], wrapped(longitude[pending])
            found = layer.ground(*where)
            known, wet = ~np.isnan(found[0]), is_water(found[0], found[1])
            values[pending[known & ~wet]], water[pending] = found[0, known & ~wet], known & wet
            uncertainty[pending[known]] = reader.uncertainty(
                number, where[0][known], where[1][known]
            )
            if number == zoned:
                zone[pending] = layer.source.zones(*where)
            pending = pending[~known]
        shape = self.shape
        return (
            values.reshape(shape),
            uncertainty.reshape(shape),
            water.reshape(shape),
            zone.reshape(shape),
        )
