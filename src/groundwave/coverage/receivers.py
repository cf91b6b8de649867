"""Results at named points, each solved along its own geodesic."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from groundwave.config.receivers import Receiver, RoutePoint
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.cells import Scattered
from groundwave.coverage.fields import PathField, Signal
from groundwave.coverage.gather import described, off_the_air
from groundwave.coverage.scattered import StoredCorrections, correct
from groundwave.paths.bounds import Band
from groundwave.paths.solving import PointSolution
from groundwave.solver.constants import MAX_PATH_LENGTH, SPEED_OF_LIGHT
from groundwave.solver.path import Solution
from groundwave.solver.quality import Quality
from groundwave.solver.quantities import field_strength
from groundwave.solver.settings import Settings
from groundwave.variables import ANTENNA

_COORDINATES = ("receiver", "transmitter", "folder", "frequency", "latitude", "longitude")


def receiver_table(signals: Sequence[Signal]) -> xr.Dataset:
    """Return a table along `path`: for each receiver in turn, each signal."""
    blank = np.full(signals[0].distance.shape, np.nan)
    names = dict.fromkeys(name for signal in signals for name in signal.values)
    columns = {
        name: np.stack([each.values.get(name, blank) for each in signals], 1).ravel()
        for name in names
    }
    if not any(columns["problem"]):
        del columns["problem"]
    variables = {name: described(name, ["path"], values) for name, values in columns.items()}
    table = xr.Dataset(variables, attrs={"title": "Ground wave at named points"})
    return table.set_coords(_COORDINATES)


def on_paths_of(
    table: xr.Dataset, count: int, base: Sequence[tuple[Transmitter, float]]
) -> xr.Dataset:
    """Return the table of so many receivers in the rows of a base study, and then any others."""
    rows = np.arange(table.sizes["path"]).reshape(count, -1)
    labels = (table[name].values[rows[0]].tolist() for name in ("folder", "frequency"))
    own = {signal: column for column, signal in enumerate(zip(*labels, strict=True))}
    columns = []
    for site, frequency in base:
        if (site.folder, frequency) in own:
            columns.append(rows[:, own.pop((site.folder, frequency))])
            continue
        blank = off_the_air(table.isel(path=rows[:, 0]))
        for name, value in (
            ("transmitter", site.name),
            ("folder", site.folder),
            ("frequency", frequency),
        ):
            blank.coords[name] = xr.full_like(blank[name], value).variable
        columns.append(table.sizes["path"] + np.arange(count))
        table = xr.concat([table, blank], "path")
    return table.isel(path=np.append(np.column_stack(columns), rows[:, list(own.values())]))


def receiver_signal(
    receivers: Sequence[Receiver],
    site: Transmitter,
    frequency: float,
    solutions: Mapping[int, PointSolution],
    settings: Settings,
    problems: Mapping[int, str],
    band: Band,
    scattering: StoredCorrections | None = None,
) -> Signal:
    """Return one signal at every receiver, with the labels and measurements of its table.

    Solutions and problems are by the receiver's index. One that has neither lies at the antenna,
    or too far away.
    """
    points = Scattered(*np.array([each.place for each in receivers]).T)
    azimuth, distance = points.seen_from(site.place)
    heights = np.array([each.height_or(settings.rx_height) for each in receivers])
    problem = np.array([problems.get(index, "") for index in range(heights.size)], dtype=object)
    is_out_of_reach = (distance > MAX_PATH_LENGTH) | (problem != "")
    no_path = np.where(is_out_of_reach, Quality.BEYOND_RANGE, Quality.NEAR_ANTENNA)
    rows = [solutions.get(i) or PointSolution(quality=flag) for i, flag in enumerate(no_path)]
    attenuation, lag, error, quality, scatter, uniform, mixed = np.array(rows, dtype=float).T
    solution = Solution(attenuation, lag, error, quality.astype(np.uint8), scatter)
    solved = PathField(points, {frequency: solution}, site, settings, heights, {frequency: band})
    signal = solved.at(points, frequency)
    results, power = signal.values, solved.power_at(points, frequency)
    if scattering:
        correct(results, scattering.at(frequency), frequency)
        results[ANTENNA] = np.full(heights.size, scattering.antenna, object)
    signal.values = {
        "receiver": np.array([each.name for each in receivers], dtype=object),
        "transmitter": np.full(heights.size, site.name, dtype=object),
        "folder": np.full(heights.size, site.folder, dtype=object),
        "frequency": np.full(heights.size, frequency),
        "latitude": points.latitudes,
        "longitude": points.longitudes,
        "height": heights,
        "azimuth": azimuth,
        "distance": distance,
        **results,
        "total_delay": distance / SPEED_OF_LIGHT * 1e6 + results["secondary_delay"],
        "smooth_earth": field_strength(uniform, distance, power),
        "millington": field_strength(mixed, distance, power),
        "problem": problem,
    }
    if any(isinstance(each, RoutePoint) for each in receivers):
        routes = [
            (p.route, p.chainage) if isinstance(p, RoutePoint) else ("", np.nan) for p in receivers
        ]
        names, chainages = zip(*routes, strict=True)
        signal.values |= {"route": np.array(names, object), "chainage": np.array(chainages)}
    readings = [
        (each.measured, each.measured_asf)
        if (each.transmitter, each.frequency) == (site.folder, frequency)
        else (None, None)
        for each in receivers
    ]
    field, asf = np.array(readings, dtype=float).T * 1e6
    if np.isfinite(field).any():
        level = 20 * np.log10(field)
        signal.values |= {"measured": level, "residual": level - results["field_strength"]}
    if np.isfinite(asf).any():
        signal.values |= {"measured_asf": asf, "asf_residual": asf - results["asf"]}
    return signal
