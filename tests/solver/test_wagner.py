"""Appendix B of Ott's report: its weights as printed, and its answers."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import groundwave
from groundwave.solver.flat_earth import sommerfeld
from groundwave.solver.path import solve_path
from groundwave.solver.problem import problem_of
from groundwave.solver.profile import Profile
from groundwave.solver.settings import Settings
from groundwave.solver.wagner import solve_wagner, start_weights, step_weights
from tests.solver import cases

three_points = st.lists(st.floats(0.2, 5), min_size=3, max_size=3).map(np.cumsum)
S = np.linspace(0.1, 12, 9)


@given(three_points)
def test_start_weights_are_r1_to_r12(points):
    x1, x2, x3 = points
    r1, r2, r3 = np.sqrt(points)
    d = r1 * r2 * r3 * (x1 * (r3 - r2) + x2 * (r1 - r3) + x3 * (r2 - r1))
    printed = [
        x2 * x3 * (r3 - r2),
        x1 * x3 * (r1 - r3),
        x1 * x2 * (r2 - r1),
        x1 * (r3**3 - r2**3) + x2 * (r1**3 - r3**3) + x3 * (r2**3 - r1**3),
        r2 * r3 * (x2 - x3),
        r1 * r3 * (x3 - x1),
        r1 * r2 * (x1 - x2),
        r1 * (r2**3 - r3**3) + r2 * (r3**3 - r1**3) + r3 * (r1**3 - r2**3),
        r2 * r3 * (r3 - r2),
        r1 * r3 * (r1 - r3),
        r1 * r2 * (r2 - r1),
        r1 * (x3 - x2) + r2 * (x1 - x3) + r3 * (x2 - x1),
    ]
    powers = np.polynomial.polynomial.polyfit(np.sqrt(S), start_weights(np.append(0, points), S), 3)
    np.testing.assert_allclose(powers[0], [1, 0, 0, 0], atol=1e-7)
    ours = powers[1:, [1, 2, 3, 0]].ravel()
    np.testing.assert_allclose(ours, np.array(printed) / d, rtol=1e-6, atol=1e-8)


@given(three_points)
def test_step_weights_are_r13_to_r21(points):
    a, b, x = points
    d = (a - b) * (x**2 - x * (a + b) + a * b)
    printed = [
        *(b * a * (a - b), x * a * (x - a), x * b * (b - x)),
        *(b**2 - a**2, a**2 - x**2, x**2 - b**2),
        *(a - b, x - a, b - x),
    ]
    powers = np.polynomial.polynomial.polyfit(S, step_weights(points, np.full(S.size, 2), S), 2)
    np.testing.assert_allclose(powers[:, ::-1].ravel(), np.array(printed) / d, rtol=1e-6)


def test_third_order_on_steps_of_any_width():
    # A tilted plane keeps the integral busy, and Sommerfeld's function is still the answer.
    problem = problem_of(Profile([0, 5e3], [0, 1e3]), 1e6, Settings(earth_radius=math.inf))
    expected = sommerfeld(problem.wavenumber, problem.impedances[0], 5e3)

    def error(steps):
        t = np.linspace(0, 1, steps + 1)
        x = 5e3 * (t + 0.03 * np.sin(6 * np.pi * t)) ** 4  # graded enough for the √x at the start
        return abs(solve_wagner(problem, x)[-1] / expected - 1)

    assert error(160) < 1e-4
    assert np.log2(error(40) / error(160)) / 2 > 2.5


@pytest.mark.parametrize(
    "case",
    [case for case in cases.terrain_cases() if not case.name.startswith("real_terrain")],
    ids=lambda case: case.name,
)
def test_reference_case_is_within_its_limits(case):
    result = groundwave.solve(
        cases.reference_profile(case.name),
        case.frequency,
        earth_radius=case.earth_radius,
        rx_height=case.rx_height,
        method="wagner",
    )
    misfit = case.misfit(result.distance, result.attenuation, result.phase_lag)
    assert np.all(np.array(misfit) <= case.limits)


COAST = Profile([0, 3e3, 8e3, 12e3], 0, [1e-3, 5, 1e-4, 1], [15, 70, 3, 80])


@pytest.mark.parametrize(
    ("profile", "frequency", "options"),
    [
        (cases.hills(6e3), 1e6, {}),
        (cases.coast_and_hills(10e3), 100e3, {}),
        (cases.hills(0.8e3), 10e6, {}),
        (cases.hills(3e3), 1e6, {"tx_height": 30, "rx_height": 10}),
        (cases.hills(1e3), 1e6, {"polarization": "horizontal"}),
        (COAST, 5e6, {}),
        (COAST, 1e6, {"polarization": "horizontal", "rx_height": 20}),
        (Profile(np.linspace(0, 1000e3, 50), 700, 0.01, 30), 200e3, {}),
    ],
    ids=["hills", "coast", "hf", "masts", "horizontal", "mixed", "mixed horizontal", "curved"],
)
def test_agrees_with_the_fast_method(profile, frequency, options):
    wagner = solve_path(profile, frequency, Settings(method="wagner", **options))
    fast = solve_path(profile, frequency, Settings(**options))
    assert wagner.error_estimate.max() <= 0.1
    assert 0 < cases.difference_db(wagner, fast).max() <= 0.1
