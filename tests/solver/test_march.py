"""The compiled march: its order, its compression and its vector instructions."""

import math
import re

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundwave.solver import crosses, kernel
from groundwave.solver.flat_earth import sommerfeld
from groundwave.solver.mesh import Mesh, first_mesh, split
from groundwave.solver.methods import solve_fast
from groundwave.solver.problem import problem_of
from groundwave.solver.profile import Profile
from groundwave.solver.settings import Settings
from groundwave.solver.surface import on_ground
from tests.solver import cases


def field(problem, mesh, order, accuracy, x):
    surface, work = solve_fast(problem, mesh, order, accuracy, math.inf)
    return on_ground(surface, problem.wavenumber, problem.curvature, 0.0, x)[0], work


@given(
    frequency=st.floats(4, 7.45).map(lambda power: 10**power),
    conductivity=st.floats(-5, 0.7).map(lambda power: 10**power),
    polarization=st.sampled_from(["vertical", "horizontal"]),
)
def test_flat_earth_gives_sommerfelds_function(frequency, conductivity, polarization):
    profile = Profile([0, 50e3], 0.0, conductivity, 10)
    problem = problem_of(profile, frequency, Settings(polarization, math.inf))
    x = np.geomspace(1, 2e3 if polarization == "horizontal" else 50e3, 50)
    expected = sommerfeld(problem.wavenumber, problem.impedances[0], x)
    computed, _ = field(problem, first_mesh(problem, 1e-4, 1000), 8, 0.0, x)
    assert np.abs(computed / expected - 1).max() < 1e-3


@pytest.mark.parametrize("order", [6, 8])
def test_error_falls_with_a_high_power_of_the_width(order):
    problem = problem_of(Profile([0, 100e3]), 1e6, Settings(earth_radius=math.inf))
    x = np.linspace(20e3, 100e3, 400)
    expected = sommerfeld(problem.wavenumber, problem.impedances[0], x)
    near = first_mesh(problem, 1e-7, 1000)
    near = near.head(np.searchsorted(near.edges, 15e3))
    mesh = Mesh(np.append(near.edges, [40e3, 100e3]), np.append(near.kinds, [0, 0]))
    errors = []
    for _ in range(3):
        errors.append(np.abs(field(problem, mesh, order, 0.0, x)[0] / expected - 1).max())
        mesh = split(mesh, mesh.edges[1:] > near.edges[-1], problem.relief.knots)
    assert np.log2(errors[0] / errors[2]) / 2 > order - 2.5


@pytest.mark.parametrize(
    ("frequency", "length"), [(100e3, 200e3), (1e6, 100e3), (10e6, 40e3), (30e6, 20e3)]
)
@pytest.mark.parametrize("accuracy", [1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 3e-10])
def test_compressed_march_equals_the_direct_sum(frequency, length, accuracy):
    profile = cases.coast_and_hills(length)
    problem = problem_of(profile, frequency, Settings())
    mesh, x = first_mesh(problem, 0.003, 10**5), np.array(profile.distance[1:])
    direct, direct_work = field(problem, mesh, 8, 0.0, x)
    fast, work = field(problem, mesh, 8, accuracy, x)
    assert np.abs(fast - direct).max() < 10 * accuracy
    assert work < direct_work


def test_compression_is_not_fooled_by_crowded_nodes_beside_a_cliff():
    profile, frequency, _ = cases.cliffs(4364)
    problem = problem_of(profile, frequency, Settings())
    mesh, x = first_mesh(problem, 0.0115, 1000), np.array(profile.distance[1:])
    direct, fast = (field(problem, mesh, 8, accuracy, x)[0] for accuracy in (0.0, 1e-4))
    assert np.abs(fast - direct).max() < 10 * 1e-4


def test_work_is_nearly_in_proportion_to_the_length():
    def work(length):
        problem = problem_of(cases.hills(length), 100e3, Settings())
        return solve_fast(problem, first_mesh(problem, 0.01, 10**5), 8, 1e-4, math.inf)[1]

    # A direct sum would take 100 times as many kernel values; N log N would take about 15.
    assert work(1000e3) < 20 * work(100e3)


@pytest.mark.parametrize(("real", "limit"), [(np.float64, 1e-12), (np.float32, 1e-6)])
def test_rotation_matches_the_library(real, limit):
    @numba.njit
    def rotate(turns):
        return np.array([complex(*kernel.rotation(each)) for each in turns])

    turns = np.random.default_rng(1).uniform(-3, 3, 5000).astype(real)
    assert np.abs(rotate(turns) - np.exp(2j * np.pi * turns.astype(float))).max() < limit


TABLE, SINGLES, COUNT = numba.float64[:, ::1], numba.float32[:, ::1], numba.uint64
INDEX, REAL = numba.int64, numba.float64


@pytest.mark.parametrize(
    ("loop", "arguments", "bits"),
    [
        (kernel.add_direct, (TABLE, INDEX, INDEX, TABLE, INDEX, INDEX, REAL), 64),
        (crosses._set_column, (TABLE, INDEX, COUNT, COUNT, COUNT, REAL), 64),
        (crosses._set_column, (SINGLES, INDEX, COUNT, COUNT, COUNT, numba.float32), 32),
    ],
    ids=["sources", "targets", "single"],
)
def test_inner_loops_are_vectorised(loop, arguments, bits):
    fresh = numba.njit(arguments, fastmath=loop.targetoptions["fastmath"], error_model="numpy")
    code = fresh(loop.py_func).inspect_llvm(arguments)
    assert re.search(rf"call .*@llvm\.sqrt\.(nx)?v\d+f{bits}", code)
