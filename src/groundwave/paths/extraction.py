"""Terrain made into surfaces, and those into profiles, in sectors that any process can take."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from groundwave.config.terrain import TerrainSources
from groundwave.errors import InputError
from groundwave.paths.bounds import in_runs
from groundwave.paths.packing import pack_profile, plain_bytes
from groundwave.paths.pathset import PathSet, Site
from groundwave.paths.store import PackedPath, Profiles
from groundwave.paths.surfaces import pack_surface, unpack_surface
from groundwave.solver.arrays import Reals
from groundwave.solver.constants import SHORTEST_PATH
from groundwave.terrain.extract import Extraction, MissingLandError, area_around
from groundwave.terrain.geodesy import polar
from groundwave.terrain.ground.reader import GroundReader
from groundwave.terrain.rasters.placement import Box
from groundwave.terrain.sections import TerrainProfile, profiles_over
from groundwave.terrain.statistics import Statistics

_SAMPLES_IN_SECTOR = 250_000
_AZIMUTHS_TRIED = 8
_RECEIVERS_IN_SECTOR = 32


class Reading(NamedTuple):
    """Some paths that were read together, with what was met on them."""

    paths: Mapping[int, PackedPath]  # by number
    statistics: Statistics
    problem: str = ""  # why a receiver has no path


class SurfaceExtractor(ExitStack):
    """This reads the surfaces of a set of paths. It keeps the terrain round one origin open."""

    def __init__(self, paths: PathSet, sources: TerrainSources) -> None:
        super().__init__()
        self._paths, self._sources = paths, sources
        self._open: dict[int, Extraction] = {}

    def sectors(self) -> list[list[int]]:
        """Divide the paths into runs of about equal work. Each has one origin."""
        paths, size = self._paths, _RECEIVERS_IN_SECTOR
        if not paths.receivers:
            azimuths = paths.origins[0].rays.azimuths
            tried = azimuths[:: -(-azimuths.size // _AZIMUTHS_TRIED)]
            size = max(1, _SAMPLES_IN_SECTOR // self._around(0).most_samples(tried.tolist()))
        by_origin = (paths.usable(origin).tolist() for origin in range(len(paths.origins)))
        return [own[at : at + size] for own in by_origin for at in range(0, len(own), size)]

    def read(self, numbers: Sequence[int]) -> Reading:
        """Read some paths of one origin together."""
        paths = self._paths
        terrain = self._around(paths.origin_of(numbers[0]))
        rays = paths.azimuths[numbers].tolist(), paths.lengths[numbers].tolist()
        lines = zip(numbers, terrain.surfaces(*rays), strict=True)
        packed = {path: PackedPath(pack_surface(line, paths.stops(path))) for path, line in lines}
        return Reading(packed, terrain.take_statistics())

    def read_to_receiver(self, number: int) -> Reading:
        """Read one path. Missing terrain costs only that receiver, unless it is at the site."""
        try:
            return self.read([number])
        except MissingLandError:
            terrain = self._around(0)
            statistics = terrain.take_statistics()
            if statistics.nearest_missing[0] == 0:
                raise InputError(terrain.missing_land(statistics)) from None
            return Reading({}, Statistics(), terrain.missing_land(statistics))
        except InputError as error:
            name = self._paths.receivers[number]
            raise InputError(f"the path to the receiver {name!r}: {error}") from None

    def _around(self, origin: int) -> Extraction:
        if origin not in self._open:
            self.close()
            paths = self._paths
            longest = float(paths.lengths[paths.usable(origin)].max())
            terrain = Extraction(self._sources, *paths.origins[origin].place, longest)
            terrain.nearer = paths.cure
            self._open = {origin: self.enter_context(terrain)}
        return self._open[origin]


def stored_sectors(surfaces: Profiles) -> list[list[int]]:
    """Return the paths in each file of a folder."""
    sectors: dict[str, list[int]] = {}
    for number, entry in surfaces.entries.items():
        sectors.setdefault(entry.sector, []).append(number)
    return list(sectors.values())


def area_under(surfaces: Profiles) -> Box:
    """Return all that some stored paths may cross."""
    _, latitudes, longitudes = np.array(surfaces.notes.origins).T
    longest = max((each.length for each in surfaces.entries.values()), default=SHORTEST_PATH)
    spread = polar(latitudes[0], longitudes[0], latitudes, longitudes)[1].max()
    return area_around(latitudes[0], longitudes[0], longest + spread)


def origin_of(stored: Profiles, path: int) -> Site:
    return next((north, east) for first, north, east in stored.notes.origins[::-1] if first <= path)


def with_ground(surfaces: Profiles, ground: GroundReader, numbers: Sequence[int]) -> Reading:
    """Return the profiles that a ground makes of one sector's surfaces. No terrain is read."""
    lines, stops = zip(*(unpack_surface(surfaces.packed(n).content) for n in numbers), strict=True)
    profiles = profiles_over(lines, origin_of(surfaces, numbers[0]), ground)
    packed, statistics = list(map(_packed, profiles, stops)), Statistics()
    statistics.take_ground(ground)
    return Reading(dict(zip(numbers, packed, strict=True)), statistics)


def _packed(found: TerrainProfile, stops: Reals) -> PackedPath:
    filled = np.packbits(found.filled).tobytes() if found.filled.any() else b""
    packed = PackedPath(pack_profile(found.profile, stops), filled)
    if found.uncertainty is None or not found.uncertainty[:-1].any():
        return packed
    return packed._replace(uncertainty=plain_bytes(in_runs(found.uncertainty)))
