"""A batch of paths, solved from bytes to bytes."""

import json
import math
import time
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from groundwave._process import use_one_thread
from groundwave.paths.axes import stored_distances
from groundwave.paths.bounds import at_bound
from groundwave.paths.packing import from_plain, stops_of, unpack_profile
from groundwave.paths.problems import PackedBatch
from groundwave.paths.store import sector_bytes, solution_type
from groundwave.solver.compiling import load_kernels
from groundwave.solver.path import solve_path
from groundwave.solver.profile import Profile
from groundwave.solver.quality import Quality
from groundwave.solver.references.millington import reference_attenuation
from groundwave.solver.settings import Settings


class PointSolution(NamedTuple):
    """The solution at the end of a path. Attenuations are in dB, and the phase in rad."""

    attenuation: float = math.nan
    phase_lag: float = math.nan
    error_estimate: float = math.nan
    quality: int = 0
    model_error: float = math.nan
    smooth_earth: float = math.nan
    millington: float = math.nan


@cache
def prepare() -> None:
    """Load the solver, so that the first batch's time says what the next will take."""
    load_kernels(raised=False)
    use_one_thread()


def solve_batch(batch: PackedBatch) -> tuple[bytes, float]:
    """Return a file of solutions by their keys, and the seconds of processor time they took."""
    prepare()
    started, solutions = time.thread_time(), {}
    frequency, solver, distances = batch.conditions
    shared_stops = stored_distances(*distances) if distances else None
    for problem in batch.problems:
        path, settings = batch.paths[problem.path], replace(solver, rx_height=problem.height)
        profile = unpack_profile(path.content)
        stops = stops_of(path.content) if shared_stops is None else shared_stops
        if problem.side:
            profile = at_bound(profile, from_plain(path.uncertainty).reshape(2, -1), problem.side)
            stops = stops if stops.size else profile.distance[-1:]
        if stops.size:
            solved = tuple(solve_path(profile, frequency, settings, stops))
            solutions[problem.key] = np.array(solved, solution_type(stops.size)).tobytes()
        else:
            solutions[problem.key] = json.dumps(solve_point(profile, frequency, settings)).encode()
    return sector_bytes(solutions), time.thread_time() - started


def solve_point(profile: Profile, frequency: float, settings: Settings) -> PointSolution:
    end = profile.distance[-1:]
    attenuation, lag, error_estimate, quality, scatter, uniform, mixed = (
        values.item()
        for values in (
            *solve_path(profile, frequency, settings, end),
            *reference_attenuation(profile, frequency, settings, end),
        )
    )
    if int(quality) & Quality.DEEP_SHADOW:
        attenuation = lag = error_estimate = scatter = math.nan
    return PointSolution(attenuation, lag, error_estimate, int(quality), scatter, uniform, mixed)
