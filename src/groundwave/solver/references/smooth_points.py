"""The smooth earth between antennas on the ground, for many unlike paths at once.

With the symbols of `residue_series`, and r = w′/w,

    A = √(πX/i) · (1/2πi) ∮ exp(−iXt)/(r(t) − q) dt

round all the roots. r does not depend on the ground, so one table of it on the contour serves every
path within an octave of X, and no root is needed. The contour is a hyperbola, on which the
trapezoid rule converges fast (Weideman and Trefethen, Mathematics of Computation 76, 2007). Far out
that sum cancels, and the first two terms of the series serve instead.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from groundwave.solver.arrays import Complexes, Reals
from groundwave.solver.constants import wavenumber
from groundwave.solver.flat_earth import sommerfeld
from groundwave.solver.residue_series import TURN, estimated_roots

# Octaves are named by log₂ of their greatest X. Nearer, the earth's curve costs under 0.0003 dB.
_FLAT, _LAST_OCTAVE = -10, 2
_TURNING = -1  # to this octave the phase lag is under a turn; beyond, the first root counts turns
# The hyperbola's size, angle and step. They minimise the rule's error, which is under 1e-5 dB.
_NODES, _SIZE, _ANGLE, _STEP = 28, 29.7, 1.003, 0.1157
_ROOT_CENTRES = 1.0 - 1.3j, 1.9 - 3.1j  # each root stays within 1 of these
_DEGREE, _NEWTON_STEPS = 20, 3
_AT_ONCE = 4096  # paths, so that the work stays in the processor's cache


def log_attenuations(
    distance: ArrayLike, frequency: ArrayLike, impedance: ArrayLike, earth_radius: float
) -> Complexes:
    """Return ln A, whose phase counts every turn, for distances in m and frequencies in Hz.

    The arguments broadcast. The impedance Δ is that of one bare ground, with a phase within ±45°.
    """
    whole = np.broadcast_arrays(distance, wavenumber(1.0) * np.asarray(frequency), impedance)
    result = np.full(whole[0].size, complex(np.nan, np.nan))
    columns = [each.ravel() for each in whole]
    known = np.flatnonzero(np.isfinite(sum(columns)))
    for start in range(0, known.size, _AT_ONCE):
        own = known[start : start + _AT_ONCE]
        metres, k, delta = (each[own] for each in columns)
        result[own] = _of_paths(metres, k, delta, earth_radius)
    return result.reshape(whole[0].shape)


def _of_paths(distance: Reals, k: Reals, impedance: Complexes, radius: float) -> Complexes:
    nu = np.cbrt(k * radius / 2) if math.isfinite(radius) else np.zeros(k.size)
    x, q = nu * distance / radius, -1j * nu * impedance
    octaves = np.ceil(np.log2(np.maximum(x, 2.0**_FLAT)))
    result, guide = np.empty(x.size, complex), np.full(x.size, -np.pi / 2)
    turning, far, flat = octaves > _TURNING, octaves > _LAST_OCTAVE, octaves == _FLAT
    result[turning] = _log_term(x[turning], q[turning], 0)
    guide[turning] = result[turning].imag
    result[far] += np.log1p(np.exp(_log_term(x[far], q[far], 1) - result[far]))
    result[flat] = np.log(sommerfeld(k[flat], impedance[flat], distance[flat]))
    for octave in np.unique(octaves[~(far | flat)]).tolist():
        own = octaves == octave
        result[own] = np.log(_round_the_roots(x[own], q[own], octave))
    return np.asarray(result + 2j * np.pi * np.rint((guide - result.imag) / (2 * np.pi)))


def _round_the_roots(x: Reals, q: Complexes, octave: float) -> Complexes:
    t, weights, r, apex = _contour(octave)
    terms = np.exp(np.multiply.outer(x, -1j * t)) * weights / (r - q[:, np.newaxis])
    return np.asarray(np.sqrt(np.pi * x / 1j) * terms.sum(axis=1) / (apex - q))


@cache
def _contour(octave: float) -> tuple[Complexes, Complexes, Complexes, complex]:
    """Return the nodes, their weights, r at them, and r at the apex.

    The integrand's value at the apex is taken off, since a constant adds nothing but rounding.
    """
    from scipy.special import airye  # slow to import

    angles = 1j * _STEP * (np.arange(_NODES) - (_NODES - 1) / 2) - _ANGLE
    size = _SIZE / 2**octave
    t = 1j * size * (1 + np.sin(np.append(angles, -_ANGLE)))
    w, slope = airye(t * TURN)[:2]
    *r, apex = TURN * slope / w
    weights = -size * _STEP * np.cos(angles) / (2j * np.pi) * (apex - np.array(r))
    return t[:-1], weights, np.array(r), complex(apex)


def _log_term(x: Reals, q: Complexes, index: int) -> Complexes:
    """Return the logarithm of one term of the residue series."""
    t, (of_w, of_slope) = estimated_roots(q, index), _taylor_series(index)
    for _ in range(_NEWTON_STEPS):
        w, slope = (polynomial.polyval(t - _ROOT_CENTRES[index], c) for c in (of_w, of_slope))
        t = t - (slope - q * w) / (t * w - q * slope)
    return np.asarray(0.5 * np.log(np.pi * x) - 0.25j * np.pi - 1j * x * t - np.log(t - q * q))


@cache
def _taylor_series(index: int) -> tuple[Complexes, Complexes]:
    """Return those of w and w′ about a root's centre, from w″ = tw. Ai itself is much slower."""
    from scipy.special import airy

    centre = _ROOT_CENTRES[index]
    w, slope = airy(centre * TURN)[:2]
    terms = [0, w, TURN * slope]
    for n in range(_DEGREE - 1):
        terms.append((centre * terms[-2] + terms[-3]) / ((n + 1) * (n + 2)))
    return np.array(terms[1:]), np.asarray(polynomial.polyder(terms[1:]))
