"""A transmitter's field over an area, and the frame and blocks of area.nc."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import lru_cache

import numpy as np
import xarray as xr

from groundwave.config.area import AreaSettings
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.bounds import band_of
from groundwave.coverage.cells import Grid, Points
from groundwave.coverage.fans import Fan, Spokes
from groundwave.coverage.fields import (
    SHORES_MATTER_FROM,
    Field,
    PathField,
    RadialField,
    Signal,
    Values,
    WaterAt,
)
from groundwave.coverage.gather import Block, described, labelled
from groundwave.coverage.grid import GRID_MAPPING, Tile, grid_frame
from groundwave.coverage.solutions import in_shadow
from groundwave.coverage.store import Profiles, Solutions, solution_type
from groundwave.readers.units import format_frequency
from groundwave.solver.path import Solution
from groundwave.solver.quality import Quality
from groundwave.solver.settings import Settings
from groundwave.variables import VARIABLES

SIGNAL_COORDINATES = "transmitter frequency folder signal_name"


class SolvedPaths:
    """The field on a grid from the paths that cover it. It holds one frequency at a time."""

    def __init__(
        self,
        paths: Fan | Spokes,
        grid: Grid,
        site: Transmitter,
        settings: Settings,
        profiles: Profiles,
        solutions: Solutions,
        water_at: WaterAt | None = None,
    ) -> None:
        @lru_cache(maxsize=1)
        def field(frequency: float) -> Field:
            solved = solved_paths(
                paths, site.frequencies.index(frequency), frequency, profiles, solutions
            )
            if isinstance(paths, Fan):
                radials = radials_of_fan(paths, frequency, solved)
                if water_at and frequency > SHORES_MATTER_FROM:
                    radials.update(_grounds_of_fan(paths, profiles))
                return RadialField(radials, site, settings, water_at)
            values = _at_cells(paths, grid, solved)
            solution = Solution._make(values.pop(name) for name in Solution._fields)
            return PathField(grid, {frequency: solution}, site, settings, bands={frequency: values})

        self._field = field

    def at(self, points: Points, frequency: float, names: Collection[str] = ()) -> Signal:
        return self._field(frequency).at(points, frequency, names)


def solved_paths(
    paths: Fan | Spokes,
    channel: int,
    frequency: float,
    profiles: Profiles,
    solutions: Solutions,
    first: int = 0,
) -> Iterator[Values]:
    """Yield the fields of each path's solution at its stops, with any band.

    They are stored from the index `first`.
    As at a receiver, filled terrain anywhere on the way is flagged, since the map will not show it.
    """
    has_bounds = profiles.notes().has_bounds
    for index in range(first, first + paths.azimuths.size):
        stops = paths.stops(index - first)
        (record,) = np.frombuffer(solutions.solution(index, channel), solution_type(stops.size))
        values = {name: record[name] for name in Solution._fields}
        if profiles.has_filled(index):
            profile, filled = profiles.radial(index)
            behind = stops >= profile.distance[filled.argmax()]
            values["quality"] = record["quality"] | behind * np.uint8(Quality.FILLED_TERRAIN)
        if has_bounds:
            band = band_of(record, solutions.at_bounds(index, channel, stops.size), frequency)
            values |= {name: each.astype(np.float32) for name, each in band.items()}
        yield values


def radials_of_fan(fan: Fan, frequency: float, solved: Iterator[Values]) -> xr.Dataset:
    """Return those variables of radials.nc that are interpolated. No cell reads their padding."""
    found, shape = Values(), (fan.azimuths.size, fan.distances.size)
    for row, values in enumerate(solved):
        start, stop = fan.spans[row]
        for name, each in values.items():
            if not row:
                found[name] = np.empty(shape, each.dtype)
            own = found[name][row]
            own[:start], own[start:stop], own[stop:] = each[0], each, each[-1]
    np.degrees(found["phase_lag"], out=found["phase_lag"])
    dimensions = ("frequency", "azimuth", "distance")
    return xr.Dataset(
        {name: (dimensions, each[np.newaxis]) for name, each in found.items()},
        dict(zip(dimensions, ([frequency], fan.azimuths, fan.distances), strict=True)),
    )


def _grounds_of_fan(fan: Fan, profiles: Profiles) -> xr.Dataset:
    grounds = np.empty((2, fan.azimuths.size, fan.distances.size), np.float32)
    for index in range(fan.azimuths.size):
        profile = profiles.radial(index)[0]
        before = profile.distance.searchsorted(fan.distances, "right") - 1
        grounds[:, index] = profile.grounds[:2, before]
    names = "conductivity", "permittivity"
    return xr.Dataset(
        {n: (("azimuth", "distance"), g) for n, g in zip(names, grounds, strict=True)}
    )


def _at_cells(spokes: Spokes, grid: Grid, solved: Iterator[Values]) -> Values:
    records, order = list(solved), spokes.cells.argsort()
    found = {
        name: np.concatenate([each[name] for each in records])[order].reshape(grid.shape)
        for name in records[0]
    }
    blank = np.where(in_shadow(found["quality"]), np.nan, 0.0)
    return {name: blank + values for name, values in found.items()} | {"quality": found["quality"]}


def within(
    area: AreaSettings, signal_at: Callable[[Grid, float], Signal]
) -> Callable[[Grid, float], Signal]:
    """Return a function that gives signals with no values outside the area's outline."""

    def masked(cells: Grid, frequency: float) -> Signal:
        signal, inside = signal_at(cells, frequency), area.holds(*cells.places)
        for name, each in signal.values.items():
            blank = Quality.BEYOND_RANGE.value if VARIABLES[name].holds_flags else np.nan
            signal.values[name] = np.where(inside, each, blank)
        return signal

    return masked if area.outline else signal_at


def signal_block(source: xr.Dataset, channel: int, tile: Tile) -> Block:
    """Return a tile of area.nc, from one frequency of a transmitter's own grid."""
    part = source.isel(frequency=[channel], latitude=tile.rows, longitude=tile.columns)
    part = part.drop_vars([*part.coords, GRID_MAPPING]).rename_dims(frequency="signal").load()
    start = {"signal": tile.channel, "latitude": tile.rows.start, "longitude": tile.columns.start}
    return Block(labelled(part, coordinates=SIGNAL_COORDINATES), start)


def signals_of(transmitters: Sequence[Transmitter]) -> list[tuple[Transmitter, float]]:
    """Return each transmitter with each of its frequencies, once however often it is listed."""
    signals = {(s.folder, f): (s, f) for s in transmitters for f in s.frequencies}
    return list(signals.values())


def area_frame(grid: Grid, signals: Sequence[tuple[Transmitter, float]]) -> xr.Dataset:
    """Return the axes of area.nc."""
    sites, frequencies = map(list, zip(*signals, strict=True))
    names = [f"{s.folder} {format_frequency(f)}" for s, f in zip(sites, frequencies, strict=True)]
    labels = {
        "signal": np.arange(len(sites), dtype=np.int32),
        "signal_name": np.array(names, object),
        "transmitter": np.array([each.name for each in sites], object),
        "folder": np.array([each.folder for each in sites], object),
        "frequency": frequencies,
    }
    coordinates = {name: described(name, ["signal"], values) for name, values in labels.items()}
    return (
        grid_frame(grid).assign_coords(coordinates).assign_attrs(title="Ground wave over an area")
    )
