"""The integral equation against answers from programs that share no code with it."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import groundwave
from groundwave.solver.ground import NAMED_GROUNDS, Ground
from groundwave.solver.path import solve_path
from groundwave.solver.settings import Settings
from tests.solver import cases

SMOOTH = cases.smooth_cases()


@pytest.mark.parametrize("case", cases.terrain_cases(), ids=lambda case: case.name)
def test_terrain_case_is_within_its_limits(case):
    result = groundwave.solve(
        groundwave.read_profile(cases.REFERENCE / f"{case.name}.profile.csv"),
        case.frequency,
        earth_radius=case.earth_radius,
        rx_height=case.rx_height,
    )
    misfit = case.misfit(result.distance, result.attenuation, result.phase_lag)
    assert np.all(np.array(misfit) <= case.limits)
    assert float(result.error_estimate.max()) <= 0.1


def solve_level(case, **changes):
    profile = cases.level_profile(case.distance, case.ground)
    return solve_path(profile, case.frequency, replace(case.settings, **changes), case.distance)


@pytest.mark.parametrize("frequency", sorted({case.frequency for case in SMOOTH}))
def test_smooth_earth_at_default_settings(frequency):
    for case in (case for case in SMOOTH if case.frequency == frequency):
        result = solve_level(case)
        slack = np.where(case.attenuation < -80, 3, 1)
        level_limit = 0.5 if case.raised else 0.1 * slack
        assert np.all(np.abs(result.attenuation - case.attenuation) <= level_limit), case
        lag_error = cases.wrapped(np.degrees(result.phase_lag) - case.lag_degrees)
        assert np.all(np.abs(lag_error) <= slack), case
        assert not result.quality.any(), case


def test_smooth_earth_to_four_figures_at_a_tight_tolerance():
    for case in SMOOTH:
        error = np.abs(solve_level(case, tolerance=0.001).attenuation - case.attenuation)
        assert error.max() <= 0.005, case


@pytest.mark.parametrize("polarization", ["vertical", "horizontal"])
@pytest.mark.parametrize("frequency", [10e3, 77.5e3, 518e3, 1.7e6, 5e6, 13.5e6, 30e6])
def test_lfmf_at_ground_level(frequency, polarization):
    distance = np.geomspace(1e3, 3000e3, 12)
    settings = Settings(polarization)
    compared = 0
    for ground in NAMED_GROUNDS.values():
        expected = cases.lfmf_attenuation(distance, frequency, ground, settings)
        result = solve_path(cases.level_profile(distance, ground), frequency, settings, distance)
        audible = expected > -100
        assert result.attenuation[audible] == pytest.approx(expected[audible], abs=0.1), ground
        compared += audible.sum()
    assert compared > 20


def test_lfmf_with_raised_antennas():
    # Nearer in, LFMF takes two terms of each height gain, which needs kz²/x to be small.
    distance = np.geomspace(20e3, 1000e3, 6)
    grounds = [NAMED_GROUNDS[name] for name in ("sea", "wet", "very dry")]
    for frequency, ground, heights in product([2e5, 3e6, 2e7], grounds, [(0, 2), (15, 10)]):
        settings = Settings(tx_height=heights[0], rx_height=heights[1])
        expected = cases.lfmf_attenuation(distance, frequency, ground, settings)
        result = solve_path(cases.level_profile(distance, ground), frequency, settings, distance)
        audible = expected > -100
        assert result.attenuation[audible] == pytest.approx(expected[audible], abs=0.5)


def test_itu_validation_vectors(shared):
    table = np.loadtxt(shared / "peers/lfmf_validation.csv", delimiter=",", skiprows=1)
    keys, groups = np.unique(table[:, [2, 7, 6]], axis=0, return_inverse=True)
    compared = 0
    for group, (megahertz, *ground) in enumerate(keys):
        rows = table[groups.ravel() == group]
        expected = rows[:, 10] - 109.538 + 20 * np.log10(rows[:, 5])
        distance, expected = 1e3 * rows[expected > -100, 5], expected[expected > -100]
        profile = cases.level_profile(distance, Ground(*ground))
        result = solve_path(profile, 1e6 * megahertz, Settings(), distance)
        assert result.attenuation == pytest.approx(expected, abs=0.1), (megahertz, ground)
        compared += distance.size
    assert compared > 2500


def test_fcc_am_curves(shared):
    curves = json.loads((shared / "peers/fcc_gwave_field.json").read_text())
    km = np.array(curves.pop("distance"), dtype=float)
    settings = Settings(earth_radius=8493e3)
    compared = 0
    for kilohertz in list(curves)[::8]:
        for millisiemens, field in curves[kilohertz].items():
            ground = Ground(float(millisiemens) / 1e3, 80 if float(millisiemens) == 5000 else 15)
            profile = cases.level_profile(1e3 * km, ground)
            result = solve_path(profile, 1e3 * float(kilohertz), settings, 1e3 * km)
            ours = 100 / km * 10 ** (result.attenuation / 20)
            # 0.1 dB, and the table is cut off after five decimals.
            within = np.abs(ours - field) <= 0.0116 * ours + 1e-5
            assert within[result.attenuation > -100].all(), (kilohertz, ground)
            compared += 1
    assert compared >= 300
