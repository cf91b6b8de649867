"""The smooth-earth and Millington predictions that results are compared with."""

import math

import numpy as np
import pytest
from scipy.special import ai_zeros

from groundwave.solver.ground import NAMED_GROUNDS, SEA
from groundwave.solver.profile import Profile
from groundwave.solver.references.millington import millington
from groundwave.solver.references.smooth_earth import smooth_earth
from groundwave.solver.residue_series import roots
from groundwave.solver.settings import Settings
from tests.solver import cases


def test_roots_run_from_the_zeros_of_ai_prime_to_those_of_ai():
    of_ai, of_derivative = ai_zeros(30)[:2]
    turn, index = np.exp(-1j * np.pi / 3), np.arange(30)
    np.testing.assert_allclose(roots(0j, index), -of_derivative * turn, rtol=1e-9)
    np.testing.assert_allclose(roots(-1e9j, index), -of_ai * turn, rtol=1e-8)


@pytest.mark.parametrize("angle", [-135, -90, -45])
def test_no_root_is_skipped_or_found_twice(angle):
    q = np.geomspace(0.01, 1e3, 400)[:, None] * np.exp(1j * np.radians(angle))
    t = roots(q, np.arange(12))
    assert np.abs(np.diff(t, axis=0)).max() < 0.1
    assert np.abs(np.diff(t, axis=1)).min() > 0.3


def test_reference_series():
    for case in cases.smooth_cases():
        attenuation, lag = smooth_earth(case.distance, case.frequency, case.ground, case.settings)
        assert attenuation == pytest.approx(case.attenuation, abs=0.002), case
        assert np.abs(cases.wrapped(np.degrees(lag) - case.lag_degrees)).max() < 0.02, case


@pytest.mark.parametrize("heights", [(0, 0), (30, 3000)])
@pytest.mark.parametrize("frequency", [100e3, 5e6])
def test_phase_is_continuous_where_the_series_takes_over(frequency, heights):
    x = np.arange(30e3, 3000e3, 200.0)
    attenuation, lag = smooth_earth(x, frequency, SEA, Settings("vertical", 8.5e6, *heights))
    assert np.abs(np.diff(lag, 2)).max() < 0.005
    assert np.abs(np.diff(attenuation, 2)).max() < 0.005


def test_any_shape_of_distances_on_a_flat_earth():
    x = np.array([[5e3, 0.0], [1e3, 5e3]])
    attenuation, _ = smooth_earth(x, 1e6, NAMED_GROUNDS["dry"], Settings(earth_radius=math.inf))
    assert attenuation[0, 0] == attenuation[1, 1] < attenuation[1, 0] < attenuation[0, 1] == 0


@pytest.mark.parametrize("frequency", [100e3, 1e6, 10e6])
def test_millington_against_sums_made_from_lfmf(frequency):
    grounds = [NAMED_GROUNDS[name] for name in ("medium dry", "sea", "wet", "sea")]
    starts, settings = np.array([0, 20e3, 90e3, 130e3]), Settings()
    profile = Profile([*starts, 250e3], 0, *np.array([*grounds, SEA]).T)

    def one_way(sections, ends):
        def field(ground, x):
            attenuation = cases.lfmf_attenuation(x, frequency, ground, settings)[0]
            return attenuation - 20 * math.log10(x)

        total = sum(map(field, sections, ends)) - sum(map(field, sections[1:], ends[:-1]))
        return total + 20 * math.log10(ends[-1])

    for x in (10e3, 21e3, 100e3, 250e3):
        begun = starts[starts < x]
        crossed = grounds[: begun.size]
        expected = (one_way(crossed, [*begun[1:], x]) + one_way(crossed[::-1], x - begun[::-1])) / 2
        assert millington(profile, frequency, settings, [x])[0] == pytest.approx(expected, abs=0.05)
