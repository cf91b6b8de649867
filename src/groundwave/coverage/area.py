"""A transmitter's field over an area, and the frame and blocks of area.nc."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import lru_cache

import numpy as np
import xarray as xr

from groundwave.config.area import AreaSettings
from groundwave.config.transmitters import Transmitter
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
from groundwave.paths.bounds import band_of
from groundwave.paths.pathset import Rays
from groundwave.paths.store import Profiles, SolvedPaths
from groundwave.readers.units import format_frequency
from groundwave.solver.arrays import Mask
from groundwave.solver.path import Solution
from groundwave.solver.quality import Quality
from groundwave.solver.settings import Settings
from groundwave.variables import VARIABLES

SIGNAL_COORDINATES = "transmitter frequency folder signal_name"


class FanField:
    """The field on a grid from the paths that cover it. It holds one frequency at a time."""

    def __init__(
        self,
        rays: Fan | Spokes,
        grid: Grid,
        site: Transmitter,
        settings: Settings,
        paths: SolvedPaths,
        water_at: WaterAt | None = None,
    ) -> None:
        @lru_cache(maxsize=1)
        def field(frequency: float) -> Field:
            solved = values_at_stops(rays, paths, frequency)
            if isinstance(rays, Fan):
                radials = radials_of_fan(rays, frequency, solved)
                if water_at and frequency > SHORES_MATTER_FROM:
                    radials.update(_grounds_of_fan(rays, paths.profiles))
                return RadialField(radials, site, settings, water_at)
            values = _at_cells(rays, grid, solved)
            solution = Solution._make(values.pop(name) for name in Solution._fields)
            return PathField(grid, {frequency: solution}, site, settings, bands={frequency: values})

        self._field = field

    def at(self, points: Points, frequency: float, names: Collection[str] = ()) -> Signal:
        return self._field(frequency).at(points, frequency, names)


def values_at_stops(
    rays: Rays, paths: SolvedPaths, frequency: float, first: int = 0
) -> Iterator[Values]:
    """Yield the fields of each ray's solution at its stops, with any band.

    The rays are stored from the number `first`. As at a receiver, filled terrain anywhere on the
    way is flagged, since the map will not show it.
    """
    profiles, solutions = paths.profiles, paths.solutions[frequency]
    for number in range(first, first + rays.azimuths.size):
        record = solutions.along(number)
        values = {name: record[name] for name in Solution._fields}
        if profiles.entries[number].is_filled:
            profile, filled = profiles.with_filled(number)
            behind = rays.stops(number - first) >= profile.distance[filled.argmax()]
            values["quality"] = record["quality"] | behind * np.uint8(Quality.FILLED_TERRAIN)
        if profiles.notes.has_bounds:
            band = band_of(record, solutions.at_bounds(number), frequency)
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
        profile = profiles.profile(index)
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
        return blanked(signal_at(cells, frequency), area.holds(*cells.places))

    return masked if area.outline else signal_at


def blanked(signal: Signal, inside: Mask) -> Signal:
    """Return a signal, with no values at the points that are not inside."""
    for name, each in signal.values.items():
        blank = Quality.BEYOND_RANGE.value if VARIABLES[name].holds_flags else np.nan
        signal.values[name] = np.where(inside, each, blank)
    return signal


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
