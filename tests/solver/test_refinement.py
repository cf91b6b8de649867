"""The error estimate is honest, the tolerance drives the mesh, and failures are flagged."""

import math
from dataclasses import replace

import numpy as np
import pytest
import rasterio

from groundwave.solver.ground import SEA
from groundwave.solver.mesh import first_mesh
from groundwave.solver.methods import SCHEMES
from groundwave.solver.path import solve_path
from groundwave.solver.problem import problem_of
from groundwave.solver.profile import Profile
from groundwave.solver.quality import Quality
from groundwave.solver.references.smooth_earth import smooth_earth
from groundwave.solver.settings import Settings
from tests.solver import cases

FREQUENCIES = [100e3, 1e6, 10e6, 30e6]


def assert_honest(profile, frequency, settings):
    result = solve_path(profile, frequency, settings)
    converged = solve_path(profile, frequency, replace(settings, tolerance=0.002))
    # No work is spent below −120 dB, so only above it is there a converged answer to compare with.
    known = converged.attenuation > -115
    assert np.mean(converged.error_estimate[known] < 0.01) > 0.99
    error = np.abs(result.attenuation - converged.attenuation)
    assert np.mean((error <= 2 * result.error_estimate + 0.02)[known]) >= 0.95
    met = result.quality & Quality.TOLERANCE_NOT_MET == 0
    assert np.mean(met[known]) > 0.95
    assert np.mean(error[met & known] <= settings.tolerance) >= 0.99


@pytest.mark.parametrize("frequency", FREQUENCIES)
@pytest.mark.parametrize(
    "profile",
    [cases.hills(30e3), cases.hills(12e3, exaggeration=2.5), cases.coast_and_hills(30e3)],
    ids=["hills", "steep", "coast"],
)
def test_estimate_is_honest(profile, frequency):
    assert_honest(profile, frequency, Settings())


@pytest.mark.parametrize(
    "settings",
    [
        Settings(tolerance=1.0),
        Settings(tolerance=0.02),
        Settings(tx_height=30, rx_height=2),
        Settings(rx_height=500),
        Settings("horizontal", tx_height=10, rx_height=10),
    ],
    ids=["loose", "tight", "mast", "aloft", "horizontal"],
)
def test_estimate_is_honest_at_other_settings(settings):
    assert_honest(cases.coast_and_hills(20e3), 2e6, settings)


@pytest.mark.parametrize("frequency", FREQUENCIES)
@pytest.mark.parametrize(
    ("name", "line", "step"),
    [
        ("N49W124.tif", np.s_[600, 500:1000], 60.0),
        ("N49W123.tif", np.s_[300:650, 200], 92.6),
        ("los_angeles_dem_geoid.tif", np.s_[100, :], 25.6),
    ],
)
def test_estimate_is_honest_in_real_mountains(shared, name, line, step, frequency):
    with rasterio.open(shared / "samples/dem" / name) as raster:
        heights = raster.read(1, masked=True).astype(float).filled(np.nan)[line]
    x, known = step * np.arange(heights.size), np.isfinite(heights)
    assert_honest(Profile(x, np.interp(x, x[known], heights[known])), frequency, Settings())


def panels(profile, frequency, error=0.01):
    return first_mesh(problem_of(profile, frequency, Settings()), error, 10**6).edges


def test_mesh_is_coarse_over_water_and_follows_the_tolerance():
    land = cases.hills(50e3)
    x = 74.5 * np.arange(2 * land.distance.size)
    at_sea = x >= land.distance[-1]
    heights = np.append(land.elevation, np.full(land.distance.size, land.elevation[-1]))
    profile = Profile(x, heights, np.where(at_sea, 5, 0.005), np.where(at_sea, 70, 15))
    edges = panels(profile, 1e6)
    assert np.sum(edges > 51e3) < np.sum(edges < 50e3) / 10
    assert panels(profile, 1e6, 1e-4).size > 1.5 * edges.size


def test_a_lone_ridge_on_a_wide_plain_is_not_missed():
    x = np.arange(0, 200e3, 50.0)
    ridge = Profile(x, 60 * np.exp(-(((x - 123.4e3) / 150) ** 2)), 0.01, 15)
    plain = Profile(x, 0.0, 0.01, 15)
    result, without = (solve_path(profile, 3e6, Settings()) for profile in (ridge, plain))
    assert cases.difference_db(result, without)[x > 123e3].max() > 3
    converged = solve_path(ridge, 3e6, Settings(tolerance=0.001))
    assert cases.difference_db(result, converged).max() < 0.1


@pytest.mark.parametrize("frequency", [1e6, 30e6])
def test_noise_in_deep_shadow_never_passes_for_signal(frequency):
    x = np.linspace(0, 5000e3, 501)
    result = solve_path(Profile(x, 0.0, 0.003, 22), frequency, Settings())
    series = smooth_earth(x, frequency, cases.Ground(0.003, 22), Settings())[0]
    lost = result.quality & Quality.DEEP_SHADOW > 0
    assert lost[series < -300].all()
    assert not lost[series > -110].any()
    assert result.attenuation[lost].max() < -110
    assert np.all(result.quality[lost] & Quality.TOLERANCE_NOT_MET)
    error = np.abs(result.attenuation - series)
    assert np.all(error <= 2 * result.error_estimate + 0.02)


def count_solved_lengths(monkeypatch, **changes):
    """Record how far each march goes."""
    lengths = []
    scheme = SCHEMES["fast"]

    def solve(problem, mesh, *arguments):
        lengths.append(mesh.edges[-1])
        return scheme.solve(problem, mesh, *arguments)

    monkeypatch.setitem(SCHEMES, "fast", scheme._replace(solve=solve, **changes))
    return lengths


def test_a_hopeless_path_is_not_refined_to_its_end(monkeypatch):
    lengths = count_solved_lengths(monkeypatch)
    result = solve_path(Profile([0, 300e3, 5000e3]), 30e6, Settings())
    assert result.quality[-1] & Quality.DEEP_SHADOW
    assert max(lengths) < 1000e3


@pytest.mark.parametrize("cap", [{"most_panels": 60}, {"most_work": 1e5}])
def test_a_cap_is_flagged_where_it_bites(monkeypatch, cap):
    profile = cases.hills(30e3)
    free = solve_path(profile, 10e6, Settings())
    count_solved_lengths(monkeypatch, **cap)
    capped = solve_path(profile, 10e6, Settings())
    flagged = capped.quality & Quality.NODE_LIMIT > 0
    assert flagged.any()
    assert not np.any(free.quality & Quality.NODE_LIMIT)
    assert np.all(capped.error_estimate[flagged] > 0.1)
    assert np.abs(capped.attenuation - free.attenuation)[~flagged].max() < 0.2


def test_points_outside_the_model_are_flagged():
    x = np.arange(0, 10e3, 50.0)
    profile = Profile(x, np.where(x < 5e3, 0, 100), *SEA)
    quality = solve_path(profile, 1e6, Settings(earth_radius=math.inf)).quality
    np.testing.assert_array_equal(quality & Quality.NEAR_ANTENNA > 0, x < 300)
    np.testing.assert_array_equal(quality & Quality.STEEP_SLOPE > 0, (x >= 4950) & (x <= 6000))
    aloft = solve_path(profile, 1e6, Settings(rx_height=1000)).quality
    np.testing.assert_array_equal(aloft & Quality.NEAR_ANTENNA > 0, x < 5000)


@pytest.mark.parametrize(
    "profile",
    [Profile([0, 0.03, 90e3], [0, 0.08, 0]), Profile([0, 90e3, 90e3 + 0.5], [0, 0, 0.3])],
    ids=["transmitter", "receiver"],
)
def test_a_tiny_step_under_an_antenna_is_followed(profile):
    result, converged = (solve_path(profile, 20e3, Settings(tolerance=t)) for t in (0.1, 0.0003))
    assert np.all(cases.difference_db(result, converged) <= 2 * result.error_estimate + 0.02)


# At a corner in each of these, the two meshes are wrong alike, by up to three times the tolerance.
@pytest.mark.parametrize("seed", [184, 1557, 2149, 2183, 2401, 2929, 4448, 4806, 5333])
def test_estimate_is_honest_at_the_corner_of_a_cliff(seed):
    error, estimate = cases.cliff_errors(seed)
    assert np.all(error <= 2 * estimate + 0.02)
    assert error.max() <= 0.1
