"""Results at named points, each solved along its own geodesic."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from groundwave.config.receivers import Receiver
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.points import PointSolution
from groundwave.coverage.references import REFERENCE_ATTRIBUTES
from groundwave.coverage.variables import ATTRIBUTES, result_variables
from groundwave.solver.constants import MAX_PATH_LENGTH, SPEED_OF_LIGHT
from groundwave.solver.path import Solution
from groundwave.solver.quality import Quality
from groundwave.solver.quantities import field_strength
from groundwave.solver.settings import Settings
from groundwave.terrain.geodesy import polar

_FIELD_UNITS, _DECIBELS = (ATTRIBUTES[name]["units"] for name in ("field_strength", "attenuation"))
_ATTRIBUTES: dict[str, Mapping[str, Any]] = {
    **ATTRIBUTES,
    **REFERENCE_ATTRIBUTES,
    "receiver": {"long_name": "name of the receiver"},
    "transmitter": {"long_name": "name of the transmitter"},
    "folder": {"long_name": "the transmitter's folder, which no other shares"},
    "height": {
        "long_name": "height of the receiver above the ground",
        "standard_name": "height",
        "units": "m",
        "positive": "up",
    },
    "total_delay": {"long_name": "distance over c in vacuum, plus secondary delay", "units": "us"},
    "measured": {"long_name": "measured field strength, in dB(uV/m)", "units": _FIELD_UNITS},
    "residual": {"long_name": "measured less predicted field strength, in dB", "units": _DECIBELS},
    "measured_asf": {"long_name": "measured additional secondary factor", "units": "us"},
    "asf_residual": {"long_name": "measured less predicted ASF", "units": "us"},
    "problem": {"long_name": "why the terrain of the path could not be read"},
}
_COORDINATES = ("receiver", "transmitter", "folder", "frequency", "latitude", "longitude")


def receiver_results(
    receivers: Sequence[Receiver],
    solved: Sequence[tuple[Transmitter, float, Mapping[int, PointSolution]]],
    settings: Settings,
    problems: Mapping[str, Mapping[int, str]],
) -> xr.Dataset:
    """Return a table along `path`: for each receiver in turn, each signal that was solved.

    Solutions are by the receiver's index. One that has none lies at the antenna or too far away, or
    else has a problem, which is found by the transmitter's folder and that index.
    """
    signals = [_columns(receivers, *each, settings, problems[each[0].folder]) for each in solved]
    columns = {name: np.stack([each[name] for each in signals], 1).ravel() for name in signals[0]}
    if np.isnan(columns["measured"]).all():
        del columns["measured"], columns["residual"]
    if np.isnan(columns["measured_asf"]).all():
        del columns["measured_asf"], columns["asf_residual"]
    if not any(columns["problem"]):
        del columns["problem"]
    variables = {
        name: ("path", values, {k: v for k, v in _ATTRIBUTES[name].items() if k != "axis"})
        for name, values in columns.items()
    }
    return xr.Dataset(variables, attrs={"title": "Ground wave at named points"}).set_coords(
        _COORDINATES
    )


def _columns(
    receivers: Sequence[Receiver],
    transmitter: Transmitter,
    frequency: float,
    solutions: Mapping[int, PointSolution],
    settings: Settings,
    problems: Mapping[int, str],
) -> dict[str, np.ndarray]:
    latitude, longitude = np.array([(each.latitude, each.longitude) for each in receivers]).T
    azimuth, distance = polar(transmitter.latitude, transmitter.longitude, latitude, longitude)
    power = transmitter.radiated_power(azimuth)
    heights = np.array([each.height_or(settings.rx_height) for each in receivers])
    problem = np.array([problems.get(index, "") for index in range(heights.size)], dtype=object)
    is_out_of_reach = (distance > MAX_PATH_LENGTH) | (problem != "")
    no_path = np.where(is_out_of_reach, Quality.BEYOND_RANGE, Quality.NEAR_ANTENNA)
    rows = [solutions.get(i) or PointSolution(quality=flag) for i, flag in enumerate(no_path)]
    attenuation, lag, error, quality, scatter, uniform, mixed = np.array(rows, dtype=float).T
    solution = Solution(attenuation, lag, error, quality.astype(np.uint8), scatter)
    results: dict[str, np.ndarray] = {}
    # The sea path behind ASF is taken at the receiver's own height.
    for height in np.unique(heights).tolist():
        same = heights == height
        part = result_variables(
            Solution(*(values[same] for values in solution)),
            np.minimum(distance[same], MAX_PATH_LENGTH),
            frequency,
            dataclasses.replace(settings, rx_height=height),
            power[same],
        )
        for name, values in part.items():
            results.setdefault(name, np.empty(heights.size, values.dtype))[same] = values
    signal = transmitter.folder, frequency
    readings = [
        (each.measured, each.measured_asf)
        if (each.transmitter, each.frequency) == signal
        else (None, None)
        for each in receivers
    ]
    measured, measured_asf = np.array(readings, dtype=float).T * 1e6
    measured_db = 20 * np.log10(measured)
    return {
        "receiver": np.array([each.name for each in receivers], dtype=object),
        "transmitter": np.full(heights.size, transmitter.name, dtype=object),
        "folder": np.full(heights.size, transmitter.folder, dtype=object),
        "frequency": np.full(heights.size, frequency),
        "latitude": latitude,
        "longitude": longitude,
        "height": heights,
        "azimuth": azimuth,
        "distance": distance,
        **results,
        "total_delay": distance / SPEED_OF_LIGHT * 1e6 + results["secondary_delay"],
        "smooth_earth": field_strength(uniform, distance, power),
        "millington": field_strength(mixed, distance, power),
        "measured": measured_db,
        "residual": measured_db - results["field_strength"],
        "measured_asf": measured_asf,
        "asf_residual": measured_asf - results["asf"],
        "problem": problem,
    }
