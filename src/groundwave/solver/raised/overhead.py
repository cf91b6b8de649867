"""Points so near a raised antenna that the direct ray is steeper than 45°.

The integral equation cannot follow such rays, and the terrain hardly matters to them. They take
the flat-earth answer, blended into the integral's so that there is no step between the two.
"""

import numpy as np

from groundwave.solver.arrays import Complexes, Reals
from groundwave.solver.flat_earth import two_rays
from groundwave.solver.problem import Problem, is_raised, source_height
from groundwave.solver.raised.taper import STEEPEST_RAY


def overhead_distance(problem: Problem) -> float:
    """Return the distance in m within which the flat earth alone is used.

    The blend ends at twice it.
    """
    rx_height = problem.rx_height if is_raised(problem, problem.rx_height) else 0.0
    return (source_height(problem) + rx_height) / STEEPEST_RAY


def blend_overhead(problem: Problem, x: Reals, f: Complexes) -> Complexes:
    """f with the points near the transmitter replaced or blended, in level and in phase."""
    start = overhead_distance(problem)
    near = x < 2 * start
    if not near.any():
        return f
    flat = two_rays(
        problem.wavenumber, problem.impedances[0], x[near], problem.tx_height, problem.rx_height
    )
    t = np.clip(x[near] / start - 1, 0, 1)
    blended = f.copy()
    blended[near] = flat * np.where(t > 0, f[near] / flat, 1) ** (t * t * (3 - 2 * t))
    return blended
