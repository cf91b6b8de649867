"""The steps that find what hills scatter to one transmitter's receivers, or over its area."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundwave.config.area import AreaSettings
from groundwave.config.scattering import Antenna
from groundwave.config.terrain import TerrainSources
from groundwave.coverage.cells import Grid, Points, Scattered
from groundwave.coverage.fans import Fan, Spokes, area_grid, area_paths
from groundwave.coverage.grid import tiles_of
from groundwave.coverage.polar import PolarSampler
from groundwave.coverage.scattered import CORRECTION, Corrections, StoredCorrections
from groundwave.paths.pathset import Site
from groundwave.paths.store import Profiles
from groundwave.readers.units import format_frequency
from groundwave.scattering.correction import Scatterer
from groundwave.scattering.green import Green
from groundwave.scattering.lattices import groups_of
from groundwave.scattering.ridge import by_ridges
from groundwave.solver.arrays import Complexes, Indices, Reals
from groundwave.solver.constants import SPEED_OF_LIGHT
from groundwave.solver.ground import surface_impedance
from groundwave.stages.workspace import InParts, Notes, Workspace
from groundwave.terrain.geodesy import destination, wrapped
from groundwave.terrain.plane import PlaneReader, land_around

log = logging.getLogger(__name__)

_FADED = 0.9  # a weight below this is flagged
_WHY_FADED = {
    "cells": "the terrain's cells are over half a wavelength wide; give finer terrain",
    "height": "they are too far above the ground; give a lower height",
    "terrain": "the terrain ends near them; give terrain that reaches further",
}


class _Found(NamedTuple):
    corrections: Corrections
    faded: Counter[str]  # how many points, by the field of `Weights` that is the cause
    tiles: set[str]  # the user's terrain files that were read


class _Part(NamedTuple):
    channel: int  # the index of its frequency
    where: Indices | tuple[slice, slice]  # among all the points


class _Hills:
    """The terrain round one transmitter, from which some stored paths start."""

    def __init__(
        self, profiles: Profiles, site: Site, sources: TerrainSources, antenna: Antenna
    ) -> None:
        self._profiles, self._site, self._sources, self._antenna = profiles, site, sources, antenna
        self._range = max((each.length for each in profiles.entries.values()), default=0.0)
        self.green = cache(self._green)

    def _green(self, frequency: float) -> Green:
        ground = land_around(self._site, self._sources.ground)
        impedance = complex(surface_impedance(frequency, *ground, "vertical"))
        return Green(SPEED_OF_LIGHT / frequency, impedance)

    def ridges(self, path: int, frequency: float, stops: Reals | None = None) -> Complexes:
        """Return δ₁ at some distances along a path, or at its end."""
        distance, elevation = (profile := self._profiles.profile(path)).distance, profile.elevation
        at = distance[-1:] if stops is None else stops
        return by_ridges(self.green(frequency), distance, elevation, at)

    def at(self, points: Scattered, frequency: float, ridges: Complexes, heights: Reals) -> _Found:
        """Return the corrections at some points, which have their δ₁ and their heights in m."""
        green = self.green(frequency)
        foot = np.float32(self._profiles.profile(next(iter(self._profiles.entries))).elevation[0])
        with closing(PlaneReader(self._sources, self._site, self._range + green.reach)) as terrain:
            scatterer = Scatterer(green, self._antenna, lambda *axes: terrain.heights(*axes) - foot)
            cells = terrain.model.finest_cell(points.latitudes, wrapped(points.longitudes))
            found = scatterer.correction(on_plane(self._site, points), ridges, cells, heights)
            tiles = terrain.model.take_files()
        corrections = np.empty(ridges.size, CORRECTION)
        corrections["log"], corrections["error_left"] = found.log, found.error_left
        corrections["is_faded"] = found.weights.total < _FADED
        causes = np.argmin(found.weights, axis=0)[corrections["is_faded"]]
        return _Found(corrections, Counter(found.weights._fields[each] for each in causes), tiles)


def on_plane(site: Site, points: Points) -> Complexes:
    azimuth, distance = points.seen_from(site)
    return np.asarray(distance * np.exp(1j * np.radians(90 - azimuth)))


def at_receivers(
    work: Workspace,
    profiles: Path,
    site: Site,
    frequencies: Sequence[float],
    heights: Sequence[float],
    sources: TerrainSources,
    antenna: Antenna,
) -> InParts:
    """Store the correction at the end of each path. `heights` in m are by its number."""
    stored = Profiles(profiles)
    hills, numbers = _Hills(stored, site, sources, antenna), np.array(list(stored.entries), np.intp)
    rays = np.zeros((2, len(heights)))
    rays[:, numbers] = np.reshape([each[1:3] for each in stored.entries.values()], (-1, 2)).T
    ends = Scattered(*destination(*site, *rays))

    def parts_at(channel: int) -> Iterator[_Part]:
        """Receivers that share their widest lattice are one part."""
        band = hills.green(frequencies[channel]).bands(0)[0]
        for group in groups_of(on_plane(site, ends)[numbers], band.spacing, band.reach):
            yield _Part(channel, numbers[np.sort(group)])

    def find(part: _Part) -> _Found:
        frequency, own = frequencies[part.channel], np.asarray(part.where)
        ridges = np.concatenate([hills.ridges(each, frequency) for each in own.tolist()])
        points = Scattered(ends.latitudes[own], ends.longitudes[own])
        return hills.at(points, frequency, ridges, np.array(heights)[own])

    parts = [each for channel in range(len(frequencies)) for each in parts_at(channel)]
    results = yield find, parts
    return _store(
        work, antenna, frequencies, (len(heights),), zip(parts, results, strict=True), "receivers"
    )


def over_area(
    work: Workspace,
    profiles: Path,
    site: Site,
    frequencies: Sequence[float],
    height: float,
    area: AreaSettings,
    sources: TerrainSources,
    antenna: Antenna,
) -> InParts:
    """Store the correction at each cell of an area, for a receiver at a height in m."""
    grid, hills = area_grid(area), _Hills(Profiles(profiles), site, sources, antenna)

    @lru_cache(maxsize=1)
    def ridges_at(frequency: float) -> Callable[[Grid], Complexes]:
        return _ridges_on(grid, site, area_paths(site, area), hills, frequency)

    def find(part: _Part) -> _Found:
        cells = Grid(*(axis[own] for axis, own in zip(grid, part.where, strict=True)))
        frequency, inside = frequencies[part.channel], area.holds(*cells.places)
        points = Scattered(*(each[inside] for each in np.broadcast_arrays(*cells.places)))
        ridges = ridges_at(frequency)(cells)[inside]
        found = hills.at(points, frequency, ridges, np.full(ridges.size, height))
        corrections = np.zeros(cells.shape, CORRECTION)
        corrections[inside] = found.corrections
        return found._replace(corrections=corrections)

    tiles = sorted(tiles_of(grid, len(frequencies))[0], key=lambda each: each.channel)
    parts = [_Part(each.channel, (each.rows, each.columns)) for each in tiles]
    results = yield find, parts
    return _store(work, antenna, frequencies, grid.shape, zip(parts, results, strict=True), "cells")


def _ridges_on(
    grid: Grid, site: Site, rays: Fan | Spokes, hills: _Hills, frequency: float
) -> Callable[[Grid], Complexes]:
    """Return a function that gives δ₁ on part of a grid, interpolated just as the solutions are."""
    along = (hills.ridges(path, frequency, rays.stops(path)) for path in range(rays.azimuths.size))
    if isinstance(rays, Spokes):
        every = np.concatenate(list(along))[rays.cells.argsort()].reshape(grid.shape)
        return lambda cells: every[grid.index_of(cells)]
    polar = np.empty((rays.azimuths.size, rays.distances.size), np.complex64)
    for row, (start, stop), values in zip(polar, rays.spans, along, strict=True):
        row[:] = np.pad(values, (start, row.size - stop), "edge")

    def at(cells: Grid) -> Complexes:
        sampler = PolarSampler(rays.azimuths, rays.distances, *cells.seen_from(site))
        return np.nan_to_num(sampler.values(polar.real) + 1j * sampler.values(polar.imag))

    return at


def _store(
    work: Workspace,
    antenna: Antenna,
    frequencies: Sequence[float],
    shape: tuple[int, ...],
    results: Iterator[tuple[_Part, _Found]],
    points: str,
) -> Notes:
    """Write the parts, and say where the correction fades and why."""
    arrays = StoredCorrections.create(work.folder, antenna, frequencies, shape)
    faded, tiles = [Counter[str]() for _ in frequencies], set[str]()
    for part, found in results:
        arrays[part.channel][part.where] = found.corrections
        faded[part.channel] += found.faded
        tiles |= found.tiles
    for array, frequency, counts in zip(arrays, frequencies, faded, strict=True):
        array.flush()
        for cause, count in counts.items():
            log.warning(
                "scattering fades out at %s of %s %s at %s, which keep more of the radial's answer,"
                " since %s",
                *(f"{count:,}", f"{array.size:,}", points, format_frequency(frequency)),
                _WHY_FADED[cause],
            )
    return {"tiles_read": sorted(tiles)}
