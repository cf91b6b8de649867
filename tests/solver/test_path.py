"""Properties that hold on any path."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundwave.solver.ground import NAMED_GROUNDS
from groundwave.solver.path import Solution, solve_path
from groundwave.solver.profile import Profile
from groundwave.solver.quality import Quality
from groundwave.solver.settings import Settings
from tests.solver import cases

seeds = st.integers(0, 2**32 - 1)
frequencies = st.floats(4, 7.477).map(lambda power: 10**power)
polarizations = st.sampled_from(["vertical", "horizontal"])
GROUNDS = np.array(list(NAMED_GROUNDS.values()))


def rolling(seed):
    """A smooth random landscape, as a function of distance."""
    rng = np.random.default_rng(seed)
    lengths, phases = rng.uniform(2e3, 15e3, 4), rng.uniform(0, 2 * np.pi, 4)
    return lambda x: 300 + np.sin(2 * np.pi * x[:, None] / lengths + phases) @ (0.008 * lengths)


def end_of(solution):
    return Solution(*(column[-1] for column in solution))


@given(seeds, frequencies, polarizations, st.sampled_from([(0, 0), (0, 40), (25, 5)]))
def test_a_reversed_path_gives_the_same_signal(seed, frequency, polarization, heights):
    x = np.linspace(0, 20e3, 201)
    elevation = rolling(seed)(x)
    sections = np.repeat(
        GROUNDS[np.random.default_rng(seed).integers(3, len(GROUNDS), size=4)], 50, 0
    )

    def solve(step):
        ground = np.vstack([sections[::step], sections[:1]])
        options = Settings(polarization, 8.5e6, *heights[::step], tolerance=0.01)
        return end_of(solve_path(Profile(x, elevation[::step], *ground.T), frequency, options))

    forth, back = solve(1), solve(-1)
    allowed = max(0.02, 2 * (forth.error_estimate + back.error_estimate))
    assert abs(forth.attenuation - back.attenuation) <= allowed
    assert abs(cases.wrapped(np.degrees(forth.phase_lag - back.phase_lag))) <= 6.6 * allowed


@given(seeds, frequencies)
def test_sampling_of_a_smooth_profile_does_not_matter(seed, frequency):
    sparse = np.linspace(0, 30e3, 301)
    jitter = np.random.default_rng(seed).uniform(-4, 4, 2001) * np.sin(np.linspace(0, np.pi, 2001))
    dense = np.linspace(0, 30e3, 2001) + jitter
    one, other = (
        solve_path(Profile(x, rolling(seed)(x)), frequency, Settings(), sparse[:-1])
        for x in (sparse, dense)
    )
    assert cases.difference_db(one, other).max() < 0.1


def test_values_do_not_depend_on_the_distances_asked_for():
    profile = cases.coast_and_hills(30e3)
    everywhere = solve_path(profile, 10e6, Settings())
    assert everywhere.phase_lag.max() > 4 * np.pi
    order = [400, 0, 17, 400, 250]
    few = solve_path(profile, 10e6, Settings(), profile.distance[order])
    for some, whole in zip(few, everywhere, strict=True):
        np.testing.assert_allclose(some, whole[order], rtol=1e-12)


def test_terrain_beyond_a_point_does_not_change_it():
    short, long = (solve_path(cases.hills(x), 1e6, Settings(), [9e3]) for x in (10e3, 80e3))
    assert cases.difference_db(short, long) < 0.1


def test_a_tilted_plane_is_a_flat_earth():
    flat_earth = Settings(earth_radius=math.inf)
    level, tilted = (solve_path(Profile([0, 20e3], [0, top]), 1e6, flat_earth) for top in (0, 2e3))
    assert tilted.attenuation[1] == pytest.approx(level.attenuation[1], abs=0.01)
    extra_path = 2e3**2 / (2 * 20e3)
    extra_lag = 2 * np.pi * 1e6 / 299_792_458 * extra_path
    assert tilted.phase_lag[1] - level.phase_lag[1] == pytest.approx(extra_lag, abs=0.001)


def assert_sane(solution):
    assert all(np.isfinite(column).all() for column in solution)
    assert solution.attenuation[solution.quality == 0].max(initial=0) < 15
    assert np.all(solution.error_estimate >= 0)


STRIPES = np.arange(1001) % 2
AWKWARD = {
    "two points": Profile([0, 1e3]),
    "a millimetre": Profile([0, 1e-3]),
    "a wall": Profile([0, 1], [0, 100]),
    "cliffs": Profile([0, 5e3, 5e3 + 1e-3, 1e4, 1e4 + 1, 2e4], [0, 0, 300, 300, 0, 0]),
    "a thousand changes": Profile(100.0 * np.arange(1001), 0, *GROUNDS[8 * STRIPES].T),
    "5000 km": Profile([0, 5000e3], 0, 0.003, 22),
    "a perfect conductor": Profile([0, 100e3], 0, 1e12, 1),
    "a perfect dielectric": Profile([0, 100e3], 0, 0, 2),
}


@pytest.mark.parametrize("polarization", ["vertical", "horizontal"])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_profiles_give_finite_answers(name, polarization):
    for frequency in (10e3, 1e6, 30e6):
        assert_sane(solve_path(AWKWARD[name], frequency, Settings(polarization)))


@settings(max_examples=60)
@given(
    seeds,
    frequencies,
    polarizations,
    st.sampled_from([0, 1e-4, 0.1, 50]),
    st.sampled_from([0, 1e-4, 2, 300, 10e3]),
    st.sampled_from([2e6, 8.5e6, math.inf]),
)
def test_any_legal_profile_gives_finite_answers(seed, frequency, polarization, tx, rx, radius):
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 12)
    x = np.append(0, np.cumsum(10 ** rng.uniform(-2.9, 4.5, size - 1)))
    elevation = rng.uniform(-30, 60, size) * rng.integers(0, 2, size)
    profile = Profile(x, elevation, *GROUNDS[rng.integers(len(GROUNDS), size=size)].T)
    assert_sane(solve_path(profile, frequency, Settings(polarization, radius, tx, rx)))


def test_the_transmitters_own_position_is_flagged_and_has_no_loss():
    first = Solution(*(c[0] for c in solve_path(Profile([0, 1e3]), 1e6, Settings(rx_height=10))))
    assert first[:4] == (0, 0, 0, Quality.NEAR_ANTENNA)
