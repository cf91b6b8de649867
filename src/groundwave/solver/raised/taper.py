"""Where the ground just below a raised antenna is left out.

At a distance d from an antenna of height z, the field on the ground has the phase Φ = kz²/2d,
which winds without bound as d → 0. That ground only exchanges steep rays with the antenna, so it
is faded out over 100 rad of Φ. The fade is the integral of (1 − t²)²⁴: it is close to an error
function, and vectorises. It leaks about 1e-10 of the free-space field into shallow rays.
"""

import math

import numpy as np

from groundwave.solver.arrays import Reals
from groundwave.solver.jit import compiled, inlined

_HALF_WIDTH = 50.0  # rad
_TERMS = 25
_SERIES = np.array([math.comb(2 * n, n) / 4**n for n in reversed(range(_TERMS))])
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
    """Return ½ − ½t Σ C(2n, n)·((1 − t²)/4)ⁿ, where t goes from −1 to 1 across the fade."""
    t = (phase - start) * (1 / _HALF_WIDTH) - 1
    t = -1.0 if t < -1 else 1.0 if t > 1 else t
    total = 0.0
    for term in range(_TERMS):
        total = total * (1 - t * t) + _SERIES[term]
    return (1 - t * total) / 2


@compiled
def set_source_fade(wavenumber: float, height: float, x: Reals, kept: Reals) -> None:
    """Give the share of a transmitter's field kept on the ground at each distance in m."""
    for i in range(x.size):
        kept[i] = fade(wavenumber * height * height / (2 * x[i]), fade_start(wavenumber, height))
