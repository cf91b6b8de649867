"""Raised antennas, against the two-ray formula and the residue series."""

import math
from itertools import pairwise

import numpy as np
import pytest

from groundwave.solver.constants import wavenumber
from groundwave.solver.flat_earth import two_rays
from groundwave.solver.ground import Ground, surface_impedance
from groundwave.solver.path import DB_PER_NEPER, solve_path
from groundwave.solver.raised import receiver
from groundwave.solver.residue_series import log_series
from groundwave.solver.settings import Settings
from tests.solver import cases

GROUND = Ground(0.005, 15)
HEIGHTS = [(0, 2), (50, 0), (10, 300), (50, 3000), (0, 10e3)]
every_case = pytest.mark.parametrize(("tx_height", "rx_height"), HEIGHTS)


def complex_field(result):
    return np.exp(result.attenuation / DB_PER_NEPER - 1j * result.phase_lag)


@every_case
@pytest.mark.parametrize("polarization", ["vertical", "horizontal"])
@pytest.mark.parametrize("frequency", [100e3, 3e6, 30e6])
def test_flat_earth(frequency, polarization, tx_height, rx_height):
    x = np.geomspace(1.1 * (tx_height + rx_height), 100e3, 40)
    settings = Settings(polarization, math.inf, tx_height, rx_height)
    result = solve_path(cases.level_profile(x, GROUND), frequency, settings, x)
    k, impedance = wavenumber(frequency), surface_impedance(frequency, *GROUND, polarization)
    direct_ray = np.exp(-1j * k * (rx_height - tx_height) ** 2 / (2 * x))
    expected = direct_ray * two_rays(k, complex(impedance), x, tx_height, rx_height)
    assert np.abs(complex_field(result) / expected - 1).max() < 0.01


@every_case
@pytest.mark.parametrize("frequency", [20e3, 400e3, 30e6])
def test_beyond_the_horizon(frequency, tx_height, rx_height):
    k, radius = wavenumber(frequency), 8.5e6
    nu = (k * radius / 2) ** (1 / 3)
    heights = (k * tx_height / nu, k * rx_height / nu)
    reduced = 0.2 + sum(map(math.sqrt, heights)) + np.linspace(0, 2, 20)
    q = -1j * nu * complex(surface_impedance(frequency, *GROUND, "vertical"))
    x = reduced * radius / nu
    settings = Settings("vertical", radius, tx_height, rx_height)
    result = solve_path(cases.level_profile(x, GROUND), frequency, settings, x)
    assert np.abs(complex_field(result) / np.exp(log_series(q, reduced, heights)) - 1).max() < 0.003


@pytest.mark.parametrize(("antenna", "top"), [("tx_height", 50), ("rx_height", 10e3)])
def test_no_jump_as_an_antenna_rises(antenna, top):
    profile = cases.coast_and_hills(8e3)

    def level(z):
        settings = Settings(tolerance=0.01, **{antenna: z})
        return solve_path(profile, 300e3, settings, [4e3]).attenuation[0]

    heights = [0, *np.geomspace(1e-3, top, 15)]
    for low, high in pairwise(heights):
        # Following the larger half of each change closes in on a step, if there is one.
        below, above = level(low), level(high)
        for _ in range(9):
            middle = (low + high) / 2
            between = level(middle)
            if abs(between - below) > abs(above - between):
                high, above = middle, between
            else:
                low, below = middle, between
        assert abs(above - below) < 0.05, low


def test_no_jump_where_the_flat_earth_takes_over_below_an_aircraft():
    x = np.arange(300, 1500, 1.0)
    result = solve_path(cases.hills(5e3), 1e6, Settings(rx_height=1000), x)
    assert np.abs(np.diff(result.attenuation)).max() < 0.05


@pytest.mark.parametrize(("frequency", "height"), [(100e3, 10), (1e6, 2), (3e6, 10), (30e6, 2)])
def test_the_height_gain_agrees_with_the_integral(monkeypatch, frequency, height):
    profile, settings = cases.coast_and_hills(20e3), Settings(rx_height=height)
    mixed = solve_path(profile, frequency, settings)
    monkeypatch.setattr(receiver, "_GAIN_SHARE", 0.0)
    integral = solve_path(profile, frequency, settings)
    assert 0 < cases.difference_db(mixed, integral).max() < 0.1


@pytest.mark.parametrize("polarization", ["vertical", "horizontal"])
def test_the_height_series_holds_to_a_tight_tolerance_on_hills(monkeypatch, polarization):
    profile, settings = cases.hills(5e3), Settings(polarization, rx_height=8, tolerance=0.002)
    mixed = solve_path(profile, 2e6, settings)
    monkeypatch.setattr(receiver, "_GAIN_SHARE", 0.0)
    difference = cases.difference_db(mixed, solve_path(profile, 2e6, settings))
    assert 0 < difference.max() < 2 * settings.tolerance
