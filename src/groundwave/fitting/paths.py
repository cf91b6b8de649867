"""What a worker does for a fit: solve a batch of paths to their ends. No file is touched."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groundwave.coverage.solutions import result_variables
from groundwave.paths.packing import unpack_profile
from groundwave.paths.solving import prepare
from groundwave.solver.arrays import Reals
from groundwave.solver.path import DB_PER_NEPER, solve_path
from groundwave.solver.sensitivity import log_sensitivity
from groundwave.solver.settings import Settings

PathProblem = tuple[bytes, float, float]  # a packed profile, Hz, and the receiver's height in m
SOLVED = "attenuation", "asf", "model_error"


def solve_ends(settings: Settings, batch: Sequence[PathProblem]) -> list[list[float]]:
    """Return each path's attenuation (dB), ASF (µs) and model error (dB)."""
    prepare()
    rows = []
    for packed, frequency, height in batch:
        profile, own = unpack_profile(packed), replace(settings, rx_height=height)
        end = profile.distance[-1:]
        found = result_variables(solve_path(profile, frequency, own, end), end, frequency, own, 1e3)
        rows.append([found[name].item() for name in SOLVED])
    return rows


def sense_ends(settings: Settings, batch: Sequence[PathProblem]) -> list[Reals]:
    """Return each path's sensitivities in dB: of its level at each sample, and then of its lag."""
    prepare()
    found = (
        DB_PER_NEPER
        * log_sensitivity(unpack_profile(packed), frequency, replace(settings, rx_height=height))
        for packed, frequency, height in batch
    )
    return [np.append(each.real, -each.imag) for each in found]
