"""Reference cases and real profiles, for the tests and the validation plots."""

import csv
import math
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundwave.solver.constants import effective_earth_radius
from groundwave.solver.ground import Ground
from groundwave.solver.path import solve_path
from groundwave.solver.profile import Profile
from groundwave.solver.settings import Settings

REFERENCE = Path(__file__).parents[1] / "reference"
LFMF_RADIUS = effective_earth_radius(315.0)


def _numbers(name):
    return np.loadtxt(REFERENCE / name, delimiter=",", skiprows=1)


def reference_profile(name):
    distance, *columns = _numbers(f"{name}.profile.csv").T
    return Profile(1e3 * distance, *columns)


class TerrainCase(NamedTuple):
    name: str
    frequency: float
    earth_radius: float
    rx_height: float
    limits: tuple  # rms dB, max dB, rms degrees

    @property
    def expected(self):
        """Distance in m, attenuation in dB, phase lag in degrees."""
        distance, attenuation, lag = _numbers(f"{self.name}.expected.csv").T
        return 1e3 * distance, attenuation, lag

    def misfit(self, distance, attenuation, lag_degrees):
        """The three figures of `limits`, for a result that includes the expected distances."""
        at, expected_attenuation, expected_lag = self.expected
        level = np.interp(at, distance, attenuation) - expected_attenuation
        phase = wrapped(np.interp(at, distance, lag_degrees) - expected_lag)
        return rms(level), np.abs(level).max(), rms(phase)


def terrain_cases():
    with (REFERENCE / "cases.csv").open() as file:
        return [
            TerrainCase(
                row["case"],
                float(row["frequency_hz"]),
                1e3 * float(row["earth_radius_km"]),
                float(row["rx_height_m"]),
                tuple(float(row[f"limit_{key}"]) for key in ("rms_db", "max_db", "rms_deg")),
            )
            for row in csv.DictReader(file)
        ]


class SmoothCase(NamedTuple):
    frequency: float
    ground: Ground
    settings: Settings
    distance: np.ndarray
    attenuation: np.ndarray
    lag_degrees: np.ndarray

    @property
    def raised(self):
        return self.settings.rx_height > 0


def smooth_cases():
    with (REFERENCE / "smooth_earth.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    cases = []
    for key, group in groupby(rows, lambda row: row[:6]):
        frequency, conductivity, permittivity, polarization, tx_height, rx_height = key
        distance, attenuation, lag = np.array([row[6:] for row in group], dtype=float).T
        settings = Settings(polarization, 8.5e6, float(tx_height), float(rx_height))
        ground = Ground(float(conductivity), float(permittivity))
        cases.append(
            SmoothCase(float(frequency), ground, settings, 1e3 * distance, attenuation, lag)
        )
    return cases


def level_profile(distance, ground):
    return Profile([0.0, np.max(distance)], 0.0, *ground)


@cache
def _long_profile():
    return reference_profile("real_terrain_1000km_100khz")


def hills(length, exaggeration=1.0):
    """The first part of the real 74.5 m terrain of the long reference path."""
    whole = _long_profile()
    part = whole.distance <= length
    return Profile(whole.distance[part], exaggeration * whole.elevation[part], 0.005, 15)


def coast_and_hills(length):
    """Those hills flooded to 450 m: ridges, with sea in the valleys between them."""
    dry = hills(length)
    elevation = np.maximum(dry.elevation - 450, 0)
    sea = (elevation == 0) & (np.append(elevation[1:], 0) == 0)
    return Profile(dry.distance, elevation, np.where(sea, 5, 0.003), np.where(sea, 70, 22))


def cliffs(seed):
    """A hostile profile of steps, with a frequency and a receiver's height to solve it for."""
    random, kind = np.random.default_rng(seed), seed % 4
    frequency, size = 10 ** random.uniform(4, 7), int(random.integers(20, 300))
    if kind == 0:
        x = np.cumsum(10 ** random.uniform(0, 3.3, size // 4))
    else:
        x = random.choice([10, 30, 74.5, 200]) * np.arange(size)
    if kind == 1 and random.random() < 0.5:
        long, short = 10 ** random.uniform(2, 4.5, 8), 10 ** random.uniform(-1, 2, 8)
        x = np.cumsum(np.where(np.arange(8) % 2, long, short))
    x, heights = x - x[0], np.zeros(x.size)
    if kind == 2:
        real = _long_profile().elevation[random.integers(0, 11000) :][:size]
        heights += real * x[1] / 74.5 * random.choice([0.2, 1])
    if kind == 3:
        heights += random.normal(size=size) * x[1] * 10 ** random.uniform(-2.5, -1)
    for _ in range(random.integers(0, 4)):
        beyond = heights[random.integers(1, x.size) :]
        beyond += random.choice([-1, 1]) * 10 ** random.uniform(-0.5, 2.3)
    heights -= heights.min()
    if random.random() < 0.4:
        heights = np.maximum(heights - np.quantile(heights, 0.3), 0)
    sea = (heights == 0) & (np.append(heights[1:], 0) == 0) & (random.random() < 0.6)
    ground = np.where(sea, 5, 10 ** random.uniform(-3, -2)), np.where(sea, 70, 15)
    return Profile(x, heights, *ground), frequency, float(random.choice([0, 0, 0, 2]))


def cliff_errors(seed):
    """The true error in dB at and between a `cliffs` profile's samples, and its estimate."""
    profile, frequency, height = cliffs(seed)
    rows = np.arange(profile.distance.size)
    x = np.interp(np.arange(0, rows[-1] + 0.1, 0.25), rows, profile.distance)
    result, converged = (
        solve_path(profile, frequency, Settings(rx_height=height, tolerance=tolerance), x)
        for tolerance in (0.1, 0.002)
    )
    known = (converged.error_estimate < 0.005) & (converged.attenuation > -115)
    phase = np.radians(wrapped(np.degrees(result.phase_lag - converged.phase_lag)))
    error = np.hypot(result.attenuation - converged.attenuation, 20 / math.log(10) * phase)
    return error[known], result.error_estimate[known]


def lfmf_attenuation(distance, frequency, ground, settings):
    """NTIA's LFMF, as attenuation in dB. It needs the earth radius of Ns = 315."""
    from ITS.Propagation import LFMF

    assert settings.earth_radius == LFMF_RADIUS
    polarization = getattr(LFMF.Polarization, settings.polarization.capitalize())

    def attenuation(km):
        result = LFMF.LFMF(
            *(settings.tx_height, settings.rx_height, frequency / 1e6, 1e3, 315.0, km),
            *(ground.permittivity, ground.conductivity, polarization),
        )
        return result.E__dBuVm - 109.538 + 20 * math.log10(km)

    return np.array([attenuation(x / 1e3) for x in np.atleast_1d(distance)])


def wrapped(degrees):
    return (degrees + 180) % 360 - 180


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def difference_db(one, other):
    """Level and phase together: 0.1 stands for 0.1 dB or 0.66°."""
    phase = 20 / math.log(10) * (one.phase_lag - other.phase_lag)
    return np.hypot(one.attenuation - other.attenuation, phase)


def landscape_errors(scene):
    """The errors in dB and degrees, and model_error."""
    grounds = (scene[name] for name in ("elevation_m", "conductivity", "permittivity"))
    solved = [
        solve_path(
            Profile(scene["distance_m"], height, *ground),
            float(scene["frequency_hz"]),
            Settings(earth_radius=np.inf),
        )
        for height, *ground in zip(*grounds, strict=True)
    ]
    lag = np.degrees([each.phase_lag for each in solved]) - scene["phase_lag_deg"]
    loss = np.array([each.attenuation for each in solved]) - scene["attenuation_db"]
    return loss, (lag + 180) % 360 - 180, np.array([each.model_error for each in solved])


def calibration(errors, spread):
    """The share of errors within twice their stated spread, and the rms of their ratio."""
    ratio = (errors / spread)[np.isfinite(errors)]
    return np.mean(abs(ratio) <= 2), np.sqrt(np.mean(ratio**2))
