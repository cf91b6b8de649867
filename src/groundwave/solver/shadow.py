"""A rough continuation of the field where it is too weak to solve for.

Far past the horizon only the first term of the residue series is left, so ln A changes by
−it₁ν/a in each metre, with the t₁ of the ground there. On a flat earth A falls as 1/x. Terrain
and the recovery at a coast are ignored, and every such point is flagged.
"""

import numpy as np

from groundwave.solver.arrays import Complexes, Reals
from groundwave.solver.problem import Problem, fock_length
from groundwave.solver.residue_series import roots


def continue_into_shadow(problem: Problem, start: float, x: Reals) -> Complexes:
    """Return the change in ln A from `start` to each later distance, all in m."""
    if problem.curvature == 0:
        return np.log(start / x).astype(complex)
    unit = fock_length(problem)
    impedances, section_ground = np.unique(problem.impedances, return_inverse=True)
    first_roots = roots(-1j * impedances / (unit * problem.curvature), 0)[section_ground]
    limits = np.append(problem.section_starts, problem.relief.knots[-1])
    decay = np.append(0, np.cumsum(-1j * first_roots * np.diff(limits) / unit))
    return np.asarray(np.interp(x, limits, decay) - np.interp(start, limits, decay))
