"""What the receiving antenna sees of a solved surface, wherever the two antennas stand."""

from functools import partial

import numpy as np

from groundwave.solver.arrays import Complexes, Mask, Reals
from groundwave.solver.problem import Problem, is_raised, source_height
from groundwave.solver.raised.field_integral import field_above_ground
from groundwave.solver.raised.height_series import height_gain
from groundwave.solver.surface import GroundField, on_ground

_GAIN_SHARE = 0.05  # of the relative error, for what the height gain neglects


def received(
    problem: Problem, surface: GroundField, x: Reals, error: float, accuracy: float
) -> Complexes:
    """f at the receiver, referred to the chord, at increasing distances in m."""
    k, tx_height, height = problem.wavenumber, source_height(problem), problem.rx_height
    f, rise = on_ground(surface, k, problem.curvature, tx_height, x)
    if is_raised(problem, height):
        gain, neglected = height_gain(problem, surface, x)
        high: Mask = ~(neglected < _GAIN_SHARE * min(error, 0.01))
        np.multiply(f, gain, out=f, where=~high)
        if high.any():
            at = partial(field_above_ground, problem, surface, x[high], rise[high], accuracy)
            f[high] = at(height)
            if np.abs(problem.impedances).max() > 1:
                # Over such ground the field is a small remainder, and the surface's error shows
                # in it. The same error is all that there is below the ground.
                f[high] -= at(-height)
    elif height > 0:
        section = np.searchsorted(problem.section_starts, x) - 1
        f *= 1 + 1j * k * problem.impedances[section] * height
    if problem.tx_height > tx_height:
        f *= 1 + 1j * k * problem.impedances[0] * problem.tx_height
    return f
