"""A site and azimuths made into profiles."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundwave.config.terrain import COPERNICUS, TerrainSources
from groundwave.errors import InputError
from groundwave.solver.constants import SHORTEST_PATH
from groundwave.terrain import geodesy
from groundwave.terrain.arrays import Floats
from groundwave.terrain.credits import credits
from groundwave.terrain.elevation import Progress
from groundwave.terrain.geodesy import Geodesic
from groundwave.terrain.ground.reader import GroundReader, patch_length
from groundwave.terrain.lines import SurfaceLine, lines_along
from groundwave.terrain.rasters.placement import Box
from groundwave.terrain.rasters.tiles import square_keys
from groundwave.terrain.runs import SAME_PLACE, Track
from groundwave.terrain.sections import TerrainProfile, profiles_over
from groundwave.terrain.statistics import Statistics, missing_land, warnings
from groundwave.terrain.surface import Surface, SurfaceReader

log = logging.getLogger(__name__)

Lengths = float | list[float]

_SAMPLES_AT_ONCE = 500_000
_KNOTS_AT_ONCE = 50_000
_MOST_SAMPLES = 1_000_000  # on one radial
_SHORTEST_STEP = 1.0  # m
_LONGEST_STEP = 250.0  # m
_LONGEST_STEP_WITH_MAPS = 100.0
_STEPS_ON, _LONGEST_RUN_ON = 16, 4000.0  # m


class MissingLandError(InputError):
    """A path crosses land for which no source has a height."""


def extract_radials(
    sources: TerrainSources,
    latitude: float,
    longitude: float,
    azimuths: Iterable[float],
    range: float,
    progress: Progress | None = None,
) -> Iterator[TerrainProfile]:
    """Yield the profiles in order, a few at a time in memory.

    `progress` gets a line for each download.

    Warnings are logged with the last profile.
    """
    azimuths = list(azimuths)
    with Extraction(sources, latitude, longitude, range, progress) as extraction:
        for number, profile in enumerate(extraction.profiles(azimuths), 1):
            if number == len(azimuths):
                statistics = extraction.take_statistics()
                for warning in warnings(statistics, sources):
                    log.warning("%s", warning)
                notices = credits(sources, bool(statistics.stand_ins))
                profile = replace(profile, credits=notices)
            yield profile


def extract_path(
    sources: TerrainSources,
    start: tuple[float, float],
    end: tuple[float, float],
    progress: Progress | None = None,
) -> TerrainProfile:
    """Return the profile between two points, each a latitude and a longitude."""
    azimuth, distance = geodesy.polar(*start, *end)
    if distance < SHORTEST_PATH:
        raise InputError(f"the path starts and ends at {geodesy.place(*start)}; give two places")
    (profile,) = extract_radials(sources, *start, [float(azimuth)], float(distance), progress)
    return profile


def area_around(latitude: float, longitude: float, range: float) -> Box:
    """Return all that paths of up to `range` m from a site may read."""
    return Box(*geodesy.bounds(latitude, longitude, range + _LONGEST_RUN_ON))


class Extraction:
    """The sources opened for one site, with counts of what has been read from them."""

    def __init__(
        self,
        sources: TerrainSources,
        latitude: float,
        longitude: float,
        range: float,
        progress: Progress | None = None,
        download: bool = True,
    ) -> None:
        self.sources = sources
        self.site = (latitude, longitude)
        self.range = range
        self.area = area_around(latitude, longitude, range)
        self.surface = SurfaceReader(sources, self.area, progress, download)
        self.ground = GroundReader(sources.ground, self.area)
        self.nearer = "shorten the range"  # how the user can keep clear of missing terrain
        self._statistics = Statistics()

    def __enter__(self) -> "Extraction":
        return self

    def __exit__(self, *_: object) -> None:
        self.surface.model.close()
        self.ground.close()

    def profiles(self, azimuths: list[float], length: Lengths = 0.0) -> Iterator[TerrainProfile]:
        """Yield profiles out to the range, or to a shorter `length` in m, for all or for each."""
        for lines in self._batches(azimuths, length):
            yield from profiles_over(lines, self.site, self.ground)

    def surfaces(self, azimuths: list[float], length: Lengths = 0.0) -> Iterator[SurfaceLine]:
        """Yield what `profiles` assigns the ground to."""
        return chain.from_iterable(self._batches(azimuths, length))

    def _batches(self, azimuths: list[float], length: Lengths) -> Iterator[list[SurfaceLine]]:
        left = iter(azimuths)
        for track in self.tracks(azimuths, length, run_on=True):
            surface = self.read_surface(track)
            missing = np.isnan(surface.height) & track.counted
            if missing.any() and self.sources.terrain.missing == "error":
                raise MissingLandError(self.missing_land(self._statistics))
            own = list(islice(left, track.starts.size))
            yield list(lines_along(track, own, surface, self.surface))

    def count(self, azimuths: list[float], lengths: Lengths) -> Statistics:
        """Return what some paths meet, without making their profiles."""
        for track in self.tracks(azimuths, lengths):
            surface = self.read_surface(track)
            self.ground.read(track, surface.height, surface.sea, surface.lake, surface.salt)
        return self.take_statistics()

    def read_surface(self, track: Track) -> Surface:
        surface = self.surface.read(track)
        self._statistics.add(track, surface)
        return surface

    def take_statistics(self) -> Statistics:
        """Return what has been met since the last call."""
        statistics, self._statistics = self._statistics, Statistics()
        statistics.take_surface(self.surface)
        statistics.take_ground(self.ground)
        return statistics

    def missing_land(self, statistics: Statistics, nearer: str = "") -> str:
        model = self.surface.model
        return missing_land(statistics, self.site, self.sources, model, nearer or self.nearer)

    def most_samples(self, azimuths: list[float]) -> int:
        """Return the most samples that any of these radials will have. No heights are read."""
        radials = self._distances(azimuths, self.range)
        return max(int(distance.searchsorted(end)) + 1 for _, distance, end in radials)

    def tracks(
        self, azimuths: list[float], length: Lengths = 0.0, run_on: bool = False
    ) -> Iterator[Track]:
        """Yield the samples of successive radials, in batches of bounded size.

        With `run_on` they go a little past each end, since the ground there shapes the last hill,
        patch and inlet.
        """
        lines: list[tuple[NDArray[Any], ...]] = []
        size = 0
        for geodesic, distance, end in self._distances(azimuths, length or self.range):
            lines.append(self._line(geodesic, distance, end, run_on))
            size += lines[-1][0].size
            if size >= _SAMPLES_AT_ONCE:
                yield Track.of(*map(np.concatenate, zip(*lines, strict=True)))
                lines, size = [], 0
        if lines:
            yield Track.of(*map(np.concatenate, zip(*lines, strict=True)))

    def _line(
        self, geodesic: Geodesic, regular: Floats, end: float, run_on: bool
    ) -> tuple[NDArray[Any], ...]:
        """Return the arguments of `Track.of` for one path."""
        last, beyond = regular.searchsorted([end - SAME_PLACE, end + SAME_PLACE])
        step = regular[beyond] - regular[beyond - 1]
        reach = min(max(_STEPS_ON * step, 2 * float(patch_length(end))), _LONGEST_RUN_ON) * run_on
        onward = regular[beyond : regular.searchsorted(end + reach)]
        distance = np.concatenate([regular[:last], [end], onward])
        latitude, longitude = geodesic.at(distance)
        index, size = np.arange(distance.size), distance.size
        if any(source.path in COPERNICUS for source in self.sources.terrain.sources):
            # No tile is downloaded for what lies past the end.
            squares = square_keys(latitude[last:], longitude[last:])
            size = last + int(np.append(squares != squares[0], True).argmax())
        line = latitude, longitude, distance, index <= last, (index == last) & (last == beyond)
        return tuple(each[:size] for each in line)

    def _distances(
        self, azimuths: list[float], length: Lengths
    ) -> Iterator[tuple[Geodesic, Floats, float]]:
        """Yield distances that divide each span between knots as finely as the cells near it.

        The spans are whole, so that paths of any length share their samples. Each length follows.
        """
        coast = self.sources.coast
        has_maps = coast.land or coast.own_lakes or coast.shore == "fine"
        longest = _LONGEST_STEP_WITH_MAPS if has_maps else _LONGEST_STEP
        lengths = np.broadcast_to(length, len(azimuths)).tolist()
        shortest = max(_SHORTEST_STEP, max(lengths) / _MOST_SAMPLES)
        at_once = max(int(_KNOTS_AT_ONCE / (max(lengths) / geodesy.KNOT_SPACING + 2)), 1)
        paths = [(a, end + _LONGEST_RUN_ON) for a, end in zip(azimuths, lengths, strict=True)]
        for first in range(0, len(azimuths), at_once):
            batch = [Geodesic.past(*self.site, *path) for path in paths[first : first + at_once]]
            cells = self.surface.model.finest_cell(
                np.concatenate([geodesic.latitude for geodesic in batch]),
                np.concatenate([geodesic.longitude for geodesic in batch]),
            )
            starts = np.cumsum([geodesic.knots.size for geodesic in batch])[:-1]
            own = zip(batch, np.split(cells, starts), lengths[first : first + at_once], strict=True)
            for geodesic, cell, end in own:
                step = np.clip(np.minimum(cell[:-1], cell[1:]), shortest, longest)
                ends = np.append(0, np.cumsum(np.ceil(np.diff(geodesic.knots) / step)))
                yield geodesic, np.interp(np.arange(ends[-1] + 1), ends, geodesic.knots), end
