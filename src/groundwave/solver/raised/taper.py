"""Where the ground just below a raised antenna is left out.

At a distance d from an antenna of height z, the field on the ground has the phase Φ = kz²/2d,
which winds without bound as d → 0. That ground only exchanges steep rays with the antenna, so it
is faded out by ½ erfc((Φ − Φ₁)/σ). What a fade of this shape leaks into shallow rays is about
exp(−σ²/4): 1e-11 of the free-space field.
"""

import math

import numpy as np

from groundwave.solver.arrays import Reals
from groundwave.solver.jit import compiled, inlined

_SIGMA = 10.0
_HALF_WIDTH = 4.6 * _SIGMA
# Rays up to this slope are kept whole.
STEEPEST_RAY = 2.0


@inlined
def fade_start(wavenumber: float, height: float) -> float:
    """Return the phase Φ in rad below which nothing is faded."""
    return wavenumber * height * STEEPEST_RAY / 2


@inlined
def fade_end(start: float) -> float:
    """Return the phase Φ in rad beyond which nothing is left."""
    return start + 2 * _HALF_WIDTH


@inlined
def fade(phase: float, start: float) -> float:
    return 1.0 if phase <= start else 0.5 * math.erfc((phase - start - _HALF_WIDTH) / _SIGMA)


@compiled
def source_fade(wavenumber: float, height: float, x: Reals) -> Reals:
    """Return the share of a transmitter's field kept on the ground at each distance in m."""
    start, kept = fade_start(wavenumber, height), np.empty(x.size)
    for i in range(x.size):
        kept[i] = fade(wavenumber * height**2 / (2 * x[i]), start)
    return kept
