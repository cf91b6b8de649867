"""Results at named points, each solved along its own geodesic."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from groundwave.coverage.references import REFERENCE_ATTRIBUTES, reference_attenuation
from groundwave.coverage.variables import ATTRIBUTES, result_variables
from groundwave.inputs.product_settings import Receiver
from groundwave.inputs.terrain_settings import TerrainSources
from groundwave.inputs.transmitters import Transmitter
from groundwave.solver.constants import MAX_PATH_LENGTH, SPEED_OF_LIGHT
from groundwave.solver.errors import InputError
from groundwave.solver.path import Solution, solve_path
from groundwave.solver.quality import Quality
from groundwave.solver.quantities import field_strength
from groundwave.solver.settings import Settings
from groundwave.terrain.extract import extract_path
from groundwave.terrain.geodesy import polar

_SHORTEST_PATH = 1.0  # m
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
}
_COORDINATES = ("receiver", "transmitter", "folder", "frequency", "latitude", "longitude")


class PointSolution(NamedTuple):
    """What does not depend on power or antenna. Attenuations in dB, phase in rad."""

    attenuation: float = math.nan
    phase_lag: float = math.nan
    error_estimate: float = math.nan
    quality: int = 0
    smooth_earth: float = math.nan
    millington: float = math.nan


def at_height(settings: Settings, receiver: Receiver) -> Settings:
    if receiver.height is None:
        return settings
    return dataclasses.replace(settings, rx_height=receiver.height)


def solve_receiver(
    sources: TerrainSources,
    site: tuple[float, float],
    receiver: Receiver,
    frequencies: Sequence[float],
    settings: Settings,
) -> list[PointSolution]:
    """One solution for each frequency, of NaN and a flag where there is no path to solve."""
    place = receiver.latitude, receiver.longitude
    length = float(polar(*site, *place)[1])
    if not _SHORTEST_PATH <= length <= MAX_PATH_LENGTH:
        flag = Quality.NEAR_ANTENNA if length < _SHORTEST_PATH else Quality.BEYOND_RANGE
        return [PointSolution(quality=int(flag))] * len(frequencies)
    try:
        terrain = extract_path(sources, site, place)
    except InputError as error:
        raise InputError(f"the path to the receiver {receiver.name!r}: {error}") from None
    profile, settings = terrain.profile, at_height(settings, receiver)
    end = profile.distance[-1:]
    # On a radial the flag marks the place; a lone point has no neighbours to show it.
    filled = Quality.FILLED_TERRAIN if terrain.filled.any() else 0
    solutions = []
    for frequency in frequencies:
        attenuation, lag, error_estimate, quality, uniform, mixed = (
            values.item()
            for values in (
                *solve_path(profile, frequency, settings, end),
                *reference_attenuation(profile, frequency, settings, end),
            )
        )
        flags = int(quality) | int(filled)
        if flags & Quality.DEEP_SHADOW:
            attenuation = lag = error_estimate = math.nan
        solutions.append(PointSolution(attenuation, lag, error_estimate, flags, uniform, mixed))
    return solutions


def receiver_results(
    receivers: Sequence[Receiver],
    solved: Sequence[tuple[Transmitter, float, Sequence[PointSolution]]],
    settings: Settings,
) -> xr.Dataset:
    """A table along `path`: for each receiver in turn, each transmitter and frequency solved."""
    signals = [_columns(receivers, *signal, settings) for signal in solved]
    columns = {name: np.stack([each[name] for each in signals], 1).ravel() for name in signals[0]}
    if np.isnan(columns["measured"]).all():
        del columns["measured"], columns["residual"]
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
    solutions: Sequence[PointSolution],
    settings: Settings,
) -> dict[str, np.ndarray]:
    latitude, longitude = np.array([(each.latitude, each.longitude) for each in receivers]).T
    azimuth, distance = polar(transmitter.latitude, transmitter.longitude, latitude, longitude)
    power = transmitter.radiated_power(azimuth)
    heights = np.array([at_height(settings, each).rx_height for each in receivers])
    attenuation, lag, error, quality, uniform, mixed = np.array(solutions, dtype=float).T
    solution = Solution(attenuation, lag, error, quality.astype(np.uint8))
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
    measured = [
        each.measured if (each.transmitter, each.frequency) == signal else None
        for each in receivers
    ]
    measured_db = 20 * np.log10(np.array(measured, dtype=float) * 1e6)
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
    }
