"""One transmitter's solutions at many times, kept in blocks so that a new time costs only itself.

A block is some times that were solved together, in one file for each sector of the paths. Each
holds an array by time, frequency, `ROWS` and stop. A time is known by a key made from its weather.
"""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from groundwave._atomic import atomic_path
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.cells import Grid, Points, Repeated
from groundwave.coverage.fans import Fan, Spokes
from groundwave.coverage.fields import PathField, RadialField, Signal
from groundwave.coverage.solutions import in_shadow
from groundwave.coverage.weathered import ROWS
from groundwave.physics import time_of_flight
from groundwave.physics.noise import SEASONS
from groundwave.solver.arrays import Reals
from groundwave.solver.constants import MAX_PATH_LENGTH
from groundwave.solver.path import Solution
from groundwave.solver.quality import Quality
from groundwave.solver.settings import Settings
from groundwave.terrain.weather.store import State

SERIES_VARIABLES = ("field_strength", "asf", "time_of_flight", "quality")
_MOST_TIMES, _CELLS_IN_BLOCK = 512, 20_000_000
_DAYS_IN_SEASON = 92


class Index(NamedTuple):
    """Where each time's solutions lie."""

    sectors: int
    paths: list[int]  # the indices of those that were solved, in the order of their stops
    rows: dict[str, tuple[str, int]]  # a block and the place within it, by a time's key
    keys: dict[str, str]  # by the time, in s since 1970
    unknown: dict[
        str, dict[str, float]
    ]  # by a time's key: the share of a path that lacks each input

    @classmethod
    def read(cls, path: Path) -> "Index":
        """A lost or damaged one only has the times solved again."""
        with suppress(OSError, ValueError, TypeError):
            return cls(*json.loads(path.read_bytes()))
        return cls(0, [], {}, {}, {})

    def write(self, path: Path) -> None:
        with atomic_path(path) as partial:
            partial.write_text(json.dumps(self))

    def files(self, block: str) -> list[str]:
        return [f"{block}.{sector}.npy" for sector in range(self.sectors)]


def in_blocks(states: Mapping[str, State], cells: int) -> Iterator[list[str]]:
    """Yield the keys of times that can be held together, if each has so many cells of weather."""
    alike: dict[tuple[str, ...], list[str]] = {}
    for key, state in states.items():
        alike.setdefault(tuple(grid for grid, _ in state.values()), []).append(key)
    size = int(np.clip(_CELLS_IN_BLOCK // cells, 1, _MOST_TIMES))
    for keys in alike.values():
        yield from (keys[first : first + size] for first in range(0, len(keys), size))


def by_season(times: Sequence[int]) -> list[list[int]]:
    """Return the times in each season. More than one a day are thinned evenly."""
    moments = np.array(times)
    months = moments.astype("datetime64[s]").astype("datetime64[M]").astype(int)
    seasons = (moments[(months + 1) % 12 // 3 == each] for each in range(len(SEASONS)))
    return [
        own[
            np.linspace(0, own.size - 1, min(own.size, _DAYS_IN_SEASON)).round().astype(int)
        ].tolist()
        for own in seasons
    ]


class Series:
    """This reads one transmitter's solutions. `path` is that of their index."""

    def __init__(self, path: Path) -> None:
        self.index, self._folder = Index(*json.loads(path.read_bytes())), path.parent
        self.times = list(map(int, self.index.keys))
        self._block = lru_cache(maxsize=1)(self._open)

    def key_at(self, time: int) -> str:
        return self.index.keys[str(time)]

    def at(self, time: int, channel: int) -> Reals:
        """Return one time's array by row and stop."""
        block, row = self.index.rows[self.key_at(time)]
        return np.hstack([np.empty((len(ROWS), 0)), *(s[row, channel] for s in self._block(block))])

    def _open(self, block: str) -> list[Reals]:
        return [np.load(self._folder / name, "r") for name in self.index.files(block)]


def at_places(
    series: Series,
    times: Sequence[int],
    places: Points,
    heights: Reals,
    site: Transmitter,
    frequency: float,
    settings: Settings,
) -> Signal:
    """Return a signal by time and place, from the paths to them. One with no path has no values."""
    points = Repeated(places, len(times))
    rows, channel = np.full((len(ROWS), *points.shape), np.nan), site.frequencies.index(frequency)
    rows[..., series.index.paths] = np.stack([series.at(each, channel) for each in times], 1)
    return _on_own_paths(rows, points, points, site, frequency, settings, heights)


def _on_own_paths(
    rows: Reals,
    places: Points,
    points: Points,
    site: Transmitter,
    frequency: float,
    settings: Settings,
    heights: Reals | None = None,
) -> Signal:
    level, lag, air, flags = rows
    quality = np.nan_to_num(flags, nan=Quality.BEYOND_RANGE).astype(np.uint8)
    blank = np.where(in_shadow(quality), np.nan, 0.0)
    solution = Solution(level + blank, lag + blank, blank, quality, blank)
    tall = None if heights is None else np.broadcast_to(heights, level.shape)
    signal = PathField(places, {frequency: solution}, site, settings, tall).at(points, frequency)
    return _with_time_of_flight(signal, air[places.index_of(points)])


def _with_time_of_flight(signal: Signal, refractivity: Reals) -> Signal:
    metres, delay = np.minimum(signal.distance, MAX_PATH_LENGTH), signal.values["secondary_delay"]
    signal.values["time_of_flight"] = 1e6 * time_of_flight(metres, 1e-6 * delay, refractivity)
    return signal


class OnTile:
    """This lays any time's solutions on one tile of an area, which is placed only once."""

    def __init__(
        self, paths: Fan | Spokes, grid: Grid, tile: Grid, site: Transmitter, settings: Settings
    ) -> None:
        self._paths, self._grid, self._tile = paths, grid, tile
        self._site, self._settings = site, settings
        if isinstance(paths, Spokes):
            self._stop = paths.cells.argsort().reshape(grid.shape)
            return
        (starts, ends), columns = paths.spans.T[..., np.newaxis], np.arange(paths.distances.size)
        firsts = np.cumsum(ends - starts, axis=0) - (ends - starts)
        self._stop = firsts + columns.clip(starts, ends - 1) - starts  # no cell reads the padding
        self._field = RadialField(xr.Dataset(), site, settings)

    def __call__(self, solutions: Reals, frequency: float) -> Signal:
        signal = self._at(solutions, frequency, ())
        if isinstance(self._paths, Spokes):
            return signal
        air = self._field.at(self._tile, frequency, ["refractivity"]).values["refractivity"]
        return _with_time_of_flight(signal, air)

    def field(self, solutions: Reals, frequency: float) -> Signal:
        """Return a signal that need have nothing but its field strength, which is quicker."""
        return self._at(solutions, frequency, ["field_strength"])

    def _at(self, solutions: Reals, frequency: float, names: Collection[str]) -> Signal:
        rows = solutions[:, self._stop]
        if isinstance(self._paths, Spokes):
            return _on_own_paths(
                rows, self._grid, self._tile, self._site, frequency, self._settings
            )
        level, lag, air, flags = rows[:, np.newaxis]
        values = {"attenuation": level, "phase_lag": np.degrees(lag), "refractivity": air}
        axes = {
            "frequency": [frequency],
            "azimuth": self._paths.azimuths,
            "distance": self._paths.distances,
        }
        values |= {"quality": flags.astype(np.uint8)}
        self._field.radials = xr.Dataset({k: (tuple(axes), v) for k, v in values.items()}, axes)
        return self._field.at(self._tile, frequency, names)
