"""The kernel of Ott's equation with no reference impedance, in loops that vectorise.

In the unknown u = f·exp(−iky²/2x)/√x the equation is

    u(x) = g(x) − √(i/λ) ∫₀ˣ u(ξ) (y′(ξ) + Δ(ξ) − s) exp(−iks²d/2) / √d dξ

with d = x − ξ in m and s = (y(x) − y(ξ))/d. A quadrature node of weight w is a point source of
strength b = −√(i/λ)·w·u, and adds (a − s·b)·exp(−iks²d/2)/√d to u(x), where a = (y′ + Δ)·b.

Sources and targets are tables with a row for each real quantity, so that every loop reads
contiguous memory.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from groundwave.solver.arrays import Reals, Table
from groundwave.solver.jit import inlined

X, Y = 0, 1
A_REAL, A_IMAG, B_REAL, B_IMAG = 2, 3, 4, 5  # the other rows of a table of sources
SUM_REAL, SUM_IMAG = 2, 3  # the other rows of a table of targets


def _even_series(function: Callable[[Reals], Reals], terms: int, real: type) -> tuple[float, ...]:
    """Coefficients in r² of an even function on |r| ≤ ½, highest first."""
    fit = Chebyshev.interpolate(lambda square: function(np.sqrt(square)), terms - 1, (0, 0.25))
    return tuple(map(real, fit.convert(kind=Polynomial).coef[::-1]))


def _half_turn(terms: int, real: type) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return the series of √2 sin(πr)/r and of √2 cos(πr)."""
    sine = _even_series(lambda r: math.sqrt(2) * np.pi * np.sinc(r), terms, real)
    return sine, _even_series(lambda r: math.sqrt(2) * np.cos(np.pi * r), terms + 1, real)


_DOUBLE, _SINGLE = _half_turn(7, float), _half_turn(5, np.float32)


@inlined
def coupling(k: float) -> complex:
    """−√(i/λ) in 1/√m."""
    return (-1 - 1j) * math.sqrt(k / (4 * math.pi))


@inlined
def rotation(turns: Any) -> tuple[Any, Any]:
    """cos and sin of 2π·turns. The library's own would not vectorise.

    They are within 1e-12, or within 1e-6 for a float32.
    """
    r = turns - np.rint(turns)
    q = r * r
    if isinstance(turns, np.float32):
        (s4, s3, s2, s1, s0), (c5, c4, c3, c2, c1, c0) = _SINGLE
        sine = r * ((((s4 * q + s3) * q + s2) * q + s1) * q + s0)
        cosine = ((((c5 * q + c4) * q + c3) * q + c2) * q + c1) * q + c0
    else:
        (s6, s5, s4, s3, s2, s1, s0), (c7, c6, c5, c4, c3, c2, c1, c0) = _DOUBLE
        sine = r * ((((((s6 * q + s5) * q + s4) * q + s3) * q + s2) * q + s1) * q + s0)
        cosine = ((((((c7 * q + c6) * q + c5) * q + c4) * q + c3) * q + c2) * q + c1) * q + c0
    return np.float32(1) - sine * sine, sine * cosine


@inlined
def propagate(
    d: float, rise: float, a_re: float, a_im: float, b_re: float, b_im: float, turns_per_m: float
) -> tuple[float, float]:
    """(a − s·b)·exp(−iks²d/2)/√d as real and imaginary parts; turns_per_m is k/4π."""
    inverse = np.float32(1) / d
    slope = rise * inverse
    spreading = math.sqrt(inverse)
    cosine, sine = rotation(turns_per_m * rise * slope)
    re, im = (a_re - slope * b_re) * spreading, (a_im - slope * b_im) * spreading
    return re * cosine + im * sine, im * cosine - re * sine


@inlined
def set_strength(sources: Table, j: int | np.uint64, a: complex, b: complex) -> None:
    sources[A_REAL, j], sources[A_IMAG, j] = a.real, a.imag
    sources[B_REAL, j], sources[B_IMAG, j] = b.real, b.imag


@inlined
def from_source(
    sources: Table, j: int | np.uint64, x: float, y: float, turns_per_m: float
) -> tuple[float, float]:
    """Return what source j adds at (x, y). Unsigned indices spare numba a test for sign."""
    return propagate(
        x - sources[X, j],
        y - sources[Y, j],
        sources[A_REAL, j],
        sources[A_IMAG, j],
        sources[B_REAL, j],
        sources[B_IMAG, j],
        turns_per_m,
    )


@inlined
def add_direct(
    sources: Table, first: int, last: int, targets: Table, begin: int, end: int, turns_per_m: float
) -> None:
    """Add sources first..last to targets begin..end, pair by pair."""
    for i in range(begin, end):
        x, y = targets[X, i], targets[Y, i]
        total_re = total_im = 0.0
        for j in range(np.uint64(first), np.uint64(last)):
            re, im = from_source(sources, np.uint64(j), x, y, turns_per_m)
            total_re += re
            total_im += im
        targets[SUM_REAL, i] += total_re
        targets[SUM_IMAG, i] += total_im
