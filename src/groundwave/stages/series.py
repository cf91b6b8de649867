"""The steps that write series.nc and area_series.nc, a few times at once."""

import pickle
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from groundwave._atomic import atomic_path
from groundwave._digests import digest
from groundwave.config.area import AreaSettings
from groundwave.config.receivers import Receiver
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.area import SIGNAL_COORDINATES, area_frame, blanked, signals_of
from groundwave.coverage.cells import Grid, Scattered
from groundwave.coverage.fans import area_grid, area_paths
from groundwave.coverage.fields import Values
from groundwave.coverage.gather import Block, described, even_slices, labelled, off_the_air
from groundwave.coverage.grid import GRID_MAPPING, Tile, tiles_of
from groundwave.coverage.scattered import StoredCorrections, correct, corrected_on
from groundwave.coverage.series import SERIES_VARIABLES, OnTile, Series, at_places
from groundwave.products import names
from groundwave.products.joint import station_flags
from groundwave.products.netcdf import Chunk, compressed, open_netcdf, write_netcdf
from groundwave.products.provenance import Provenance
from groundwave.products.series import (
    PLOTTED,
    receiver_figure,
    series_figure,
    time_axis,
    write_series_table,
)
from groundwave.service.derived import (
    Signals,
    derive,
    derive_joint,
    derive_together,
    varies_with_ground,
)
from groundwave.solver.arrays import Reals
from groundwave.stages.arguments import Stations
from groundwave.stages.workspace import InParts, Workspace
from groundwave.variables import VARIABLES

_VALUES_IN_CHUNK, _TIMES_IN_PART = 200_000, 32
_TYPES = {"time_of_flight": np.float64, "loran_delay": np.float64, "quality": np.uint8}
_PATH_COORDINATES = "receiver transmitter folder frequency latitude longitude distance"
_OF_A_SIGNAL = "signal", "time", "latitude", "longitude"


def _as_dataset(
    values: Values, dimensions: Sequence[str], transmitters: Sequence[Transmitter]
) -> xr.Dataset:
    """Return those of some values that a series keeps: its own four, and all that a study adds."""
    added = (n for n, each in VARIABLES.items() if each.section or each.name == "loran_delay")
    dataset = xr.Dataset()
    for name in (name for name in (*SERIES_VARIABLES, *added) if name in values):
        dataset[name] = described(name, dimensions, values[name].astype(_TYPES.get(name, "f4")))
        if VARIABLES[name].holds_stations:
            dataset[name].attrs |= station_flags(transmitters)
    return dataset


def tabulate_series(
    work: Workspace,
    series: Mapping[str, Path],
    scattering: Mapping[str, Path | None],
    table: Path,
    receivers: Sequence[Receiver],
    stations: Stations,
    figure: bool,
    provenance: Provenance,
) -> InParts:
    """Write series.nc on the paths of receivers.nc, with its table and its figure."""
    solved = [Series(series[each.folder]) for each in stations.solved]
    times, service, solver = solved[0].times, stations.service, stations.solver
    places = Scattered(*np.array([each.place for each in receivers]).T)
    heights = np.array([each.height_or(solver.rx_height) for each in receivers])
    with open_netcdf(table) as rows:
        frame = xr.Dataset(coords={n: rows[n].variable.load() for n in _PATH_COORDINATES.split()})
        frame.attrs = {key: rows.attrs[key] for key in {"acknowledgement"} & set(rows.attrs)}
    folders, frequencies = frame.folder.values, frame.frequency.values
    parts = even_slices(len(times), _VALUES_IN_CHUNK // frame.sizes["path"])

    def chunks(part: slice) -> list[Chunk]:
        signals = Signals()
        for index, site in enumerate(stations.solved):
            for frequency in site.frequencies:
                signal = at_places(
                    solved[index], times[part], places, heights, site, frequency, solver
                )
                if hills := scattering[site.folder]:
                    correct(signal.values, StoredCorrections(hills).at(frequency), frequency)
                signals[index, frequency] = derive(signal, service)
        derive_together(signals, stations.every, service, solver, stations.wanted)
        blank = np.zeros((folders.size, len(times[part])))
        every = {name: blank for signal in signals.values() for name in signal.values}
        found = off_the_air(_as_dataset(every, ("path", "time"), stations.every))
        for signal in signals.values():
            is_own = (folders == signal.site.folder) & (frequencies == signal.frequency)
            for name in signal.values.keys() & set(found.data_vars):
                found[name].values[is_own] = signal.values[name].T
        block = Block(labelled(found, coordinates=_PATH_COORDINATES), {"time": part.start})
        return compressed([block], {"time": parts[0].stop})

    results = yield chunks, parts
    frame = frame.reset_coords().assign_coords(time=time_axis(times))
    frame.attrs["title"] = "Ground wave at named points, under the weather"
    write_netcdf(frame, work.folder / names.SERIES, provenance.attributes(), results)
    with open_netcdf(work.folder / names.SERIES) as written:
        write_series_table(work.folder / names.SERIES_TABLE, written, stations.every)
        if figure:
            receiver_figure(written).save(work.folder / names.SERIES_FIGURE)
    return None


class _TileAtTime(NamedTuple):
    chunks: list[Chunk]
    sums: list[tuple[float, int]]  # for each plotted variable: its total, and its cells with values


class _SignalOnTile:
    """This gives one signal on one tile at any time, with all that the service adds."""

    def __init__(
        self,
        series: Series,
        scattering: Path | None,
        site: Transmitter,
        frequency: float,
        area: AreaSettings,
        cells: Grid,
        stations: Stations,
    ) -> None:
        self._series, self._channel = series, site.frequencies.index(frequency)
        self._frequency, self._service = frequency, stations.service
        rays = area_paths(site.place, area)
        self._on_tile = OnTile(rays, area_grid(area), cells, site, stations.solver)
        self._corrected = corrected_on(area_grid(area), scattering)
        self._inside = area.holds(*cells.places)
        self._steady = Values()  # such as the noise, which is slow to find

    def at(self, time: int) -> Values:
        signal = self._on_tile(self._series.at(time, self._channel), self._frequency)
        self._corrected(signal).values |= self._steady
        values = derive(signal, self._service, self._service.on_each_grid).values
        self._steady = {name: values[name] for name in values if not varies_with_ground(name)}
        return blanked(signal, self._inside).values


def combine_area_series(
    work: Workspace,
    series: Mapping[str, Path],
    scattering: Mapping[str, Path | None],
    area: AreaSettings,
    stations: Stations,
    has_joint: bool,
    figure: bool,
    provenance: Provenance,
) -> InParts:
    """Write area_series.nc. Each time's chunks are kept, so that only new times are gridded.

    What the stations give together is gridded as one more channel, after the signals.
    """
    solved = {folder: Series(path) for folder, path in series.items()}
    on_air = {(each.folder, frequency) for each, frequency in signals_of(stations.solved)}
    signals, grid = signals_of([*stations.base, *stations.solved]), area_grid(area)
    times, service = next(iter(solved.values())).times, stations.service
    tiles, sizes = tiles_of(grid, len(signals) + has_joint)

    def members(channel: int) -> list[tuple[Transmitter, float]]:
        """Return the signals on the air that a channel is made from."""
        own = signals[channel : channel + 1] or signals
        return [(site, frequency) for site, frequency in own if (site.folder, frequency) in on_air]

    @cache
    def recipe(channel: int) -> str:
        models = area, service, *(site for site, _ in members(channel))
        frequencies = [frequency for _, frequency in members(channel)]
        settings = [each.model_dump(mode="json") for each in models]
        hills = [each.name for site, _ in members(channel) if (each := scattering[site.folder])]
        return digest([settings, frequencies, hills, channel == len(signals), work.program])

    def file_of(tile: Tile, time: int) -> str:
        keys = [solved[site.folder].key_at(time) for site, _ in members(tile.channel)]
        return f"{digest([recipe(tile.channel), tile.rows.start, tile.columns.start, keys])}.pickle"

    def grid_some(part: tuple[Tile, slice]) -> int:
        tile, cells = part[0], Grid(grid.latitudes[part[0].rows], grid.longitudes[part[0].columns])

        @cache
        def on_tile(folder: str, frequency: float) -> _SignalOnTile:
            site = next(each for each in stations.solved if each.folder == folder)
            return _SignalOnTile(
                solved[folder], scattering[folder], site, frequency, area, cells, stations
            )

        def together(time: int) -> xr.Dataset:
            values_of = cache(lambda index, f: on_tile(stations.solved[index].folder, f).at(time))
            joint = derive_joint(
                cells, stations.solved, lambda i, f, n: values_of(i, f)[n], service
            )
            values = {name: each[np.newaxis] for name, each in joint.items()}
            return _as_dataset(values, _OF_A_SIGNAL[1:], stations.solved)

        def one_signal(time: int) -> xr.Dataset:
            site, frequency = signals[tile.channel]
            is_on = (site.folder, frequency) in on_air
            blank = dict.fromkeys([*SERIES_VARIABLES, *service.on_each_grid], np.zeros(cells.shape))
            values = on_tile(site.folder, frequency).at(time) if is_on else blank
            layers = {name: each[np.newaxis, np.newaxis] for name, each in values.items()}
            content = _as_dataset(layers, _OF_A_SIGNAL, ())
            return labelled(
                content if is_on else off_the_air(content), coordinates=SIGNAL_COORDINATES
            )

        new = [time for time in times[part[1]] if not work.reuse(file_of(tile, time))]
        for time in new:
            content = together(time) if tile.channel == len(signals) else one_signal(time)
            chunks = compressed([Block(labelled(content, grid_mapping=GRID_MAPPING), {})], sizes)
            plotted = (content[name].values for name in PLOTTED if name in content)
            sums = [(float(np.nansum(each)), int(np.isfinite(each).sum())) for each in plotted]
            with atomic_path(work.folder / file_of(tile, time)) as partial:
                partial.write_bytes(pickle.dumps(_TileAtTime(chunks, sums)))
        return len(new)

    parts = [(tile, some) for tile in tiles for some in even_slices(len(times), _TIMES_IN_PART)]
    gridded = sum((yield grid_some, parts))
    totals = np.zeros((len(signals), len(times), len(PLOTTED), 2))

    def placed(tile: Tile, index: int) -> list[Chunk]:
        chunks, sums = pickle.loads((work.folder / file_of(tile, times[index])).read_bytes())
        start: tuple[int, ...] = index, tile.rows.start, tile.columns.start
        if tile.channel < len(signals):
            totals[tile.channel, index] += sums
            start = tile.channel, *start
        return [each._replace(start=start) for each in chunks]

    def in_order() -> Iterator[list[Chunk]]:
        """A place's channels come together, so that the first part has every variable."""
        channels = len(signals) + has_joint
        for index in range(len(times)):
            for first in range(0, len(tiles), channels):
                yield [c for tile in tiles[first : first + channels] for c in placed(tile, index)]

    frame = area_frame(grid, signals).reset_coords().assign_coords(time=time_axis(times))
    frame.attrs["title"] = "Ground wave over an area, under the weather"
    write_netcdf(frame, work.folder / names.AREA_SERIES, provenance.attributes(), in_order())
    if figure:
        means: Reals = totals[..., 0] / np.where(totals[..., 1] > 0, totals[..., 1], np.nan)
        moments, labels = np.array(times, "datetime64[s]"), frame.signal_name.values.tolist()
        picture = series_figure(
            "The area's mean", moments, labels, means.transpose(2, 0, 1), len(labels)
        )
        picture.save(work.folder / names.AREA_SERIES_FIGURE)
    return {"tiles_gridded": gridded}
