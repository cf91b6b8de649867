"""What a dask worker does: solve a batch of radials or paths. It touches no file of the run."""

import time
from dataclasses import replace
from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from groundwave._memory import keep_freed_memory
from groundwave.coverage.axes import stored_distances
from groundwave.coverage.points import PointSolution, solve_point
from groundwave.coverage.store import solution_type, unpack_profile
from groundwave.solver.path import solve_path, warm_up
from groundwave.solver.settings import Settings


@cache
def prepare() -> None:
    warm_up()
    # Each core already has a radial, and a threaded sum would round by the number of threads.
    threadpool_limits(1)
    keep_freed_memory()


def solve_radials(
    frequency: float, settings: Settings, range_: float, spacing: float, radials: list[tuple[bytes]]
) -> tuple[list[bytes], float]:
    """Each packed profile's solution at the stored distances, and the seconds that all took."""
    prepare()
    started = time.thread_time()
    distances = stored_distances(range_, spacing)
    record = solution_type(distances.size)
    solutions = []
    for (packed,) in radials:
        solution = solve_path(unpack_profile(packed), frequency, settings, distances)
        solutions.append(np.array(tuple(solution), record).tobytes())
    return solutions, time.thread_time() - started


def solve_paths(
    settings: Settings, paths: list[tuple[bytes, float, list[float]]]
) -> tuple[list[list[PointSolution]], float]:
    """For each packed profile, receiver's height and frequencies; and the seconds that all took."""
    prepare()
    started = time.thread_time()
    solutions = []
    for packed, height, frequencies in paths:
        profile, raised = unpack_profile(packed), replace(settings, rx_height=height)
        solutions.append([solve_point(profile, frequency, raised) for frequency in frequencies])
    return solutions, time.thread_time() - started
