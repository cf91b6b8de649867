"""What a worker does for a fit: solve a batch of paths to their ends. No file is touched."""

from collections.abc import Sequence
from dataclasses import replace

from groundwave.coverage.solutions import result_variables
from groundwave.paths.packing import unpack_profile
from groundwave.paths.solving import prepare
from groundwave.solver.path import solve_path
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
