import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from groundwave.solver.profile import Profile
from groundwave.solver.relief import MAX_SLOPE, heights_at, relief_of, slopes_at


@pytest.mark.parametrize("size", [2, 3, 4, 5, 40])
def test_land_is_a_cubic_spline(size):
    rng = np.random.default_rng(size)
    x = np.append(0, np.cumsum(rng.uniform(60, 110, size - 1)))
    heights = rng.uniform(100, 140, size)
    relief, spline = relief_of(Profile(x, heights)), CubicSpline(x, heights)
    between = np.linspace(0, x[-1], 300)
    np.testing.assert_allclose(heights_at(relief, between), spline(between), atol=1e-9)
    np.testing.assert_allclose(slopes_at(relief, between), spline(between, 1), atol=1e-9)


@pytest.mark.parametrize(("level", "water"), [(0, (5, 70)), (372, (0.003, 80))])
def test_water_stays_level_up_to_a_steep_shore(level, water):
    x = 100.0 * np.arange(12)
    ground = np.where(x[:, None] < 600, water, (0.001, 15))
    relief = relief_of(Profile(x, level + np.where(x <= 600, 0, 150), *ground.T))
    np.testing.assert_array_equal(heights_at(relief, np.linspace(0, 600, 99)), level)


@pytest.mark.parametrize("face", [1e-3, 1.0, 200.0])
def test_a_cliff_between_distant_samples_raises_no_false_hills(face):
    relief = relief_of(Profile([0, 10e3, 10e3 + face, 20e3], [0, 0, 300, 300]))
    x = np.linspace(0, 20e3, 4001)
    heights = heights_at(relief, x)
    np.testing.assert_allclose(heights[x < 9.85e3], 0, atol=1e-6)
    np.testing.assert_allclose(heights[x > 10.2e3], 300, atol=1e-6)
    assert np.abs(slopes_at(relief, x)).max() <= 1.5 * MAX_SLOPE + 1e-6


def test_uneven_samples_of_a_slope_stay_on_it():
    x = np.array([0, 10, 20, 5e3, 5.01e3, 30e3])
    between = np.linspace(0, 30e3, 500)
    np.testing.assert_allclose(heights_at(relief_of(Profile(x, x / 50)), between), between / 50)
