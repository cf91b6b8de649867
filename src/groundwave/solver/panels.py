"""Polynomials on one panel of the mesh: nodes, weights and interpolation.

A panel of width w starting at x₀ has the coordinate t in [0, 1]. On a plain panel x = x₀ + wt.
A root panel follows the source or a change of ground, where the field varies as √(x − x₀); there
x = x₀ + wt², which makes the field smooth in t. Tables are indexed [kind, ...].
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from groundwave.solver.arrays import Reals, Table

PLAIN, ROOT = 0, 1
MAX_ORDER = 8  # of the fast method
_HEIGHT_SAMPLES = 17
SAMPLE_FRACTIONS = (1 - np.cos(np.linspace(0, np.pi, _HEIGHT_SAMPLES))) / 2


class Rule(NamedTuple):
    """Gauss–Legendre collocation of one order."""

    nodes: Reals  # [node] t
    fractions: Table  # [kind, node] (x − x₀)/w
    weights: Table  # [kind, node] of ∫ dx, per unit w
    own_weights: Table  # [kind, node × target] of ∫ dx/√(target − x) up to the target, per unit √w
    legendre: Table  # [degree, node] Pₙ(2t − 1), from MAX_ORDER − 1 down, and 0 beyond the order
    to_powers: Table  # [power, node] values at the nodes → coefficients in 2t − 1
    to_highest: Table  # [2, power] coefficients in 2t − 1 → those of the two highest Pₙ(2t − 1)
    relief_fit: Table  # [power, sample] heights at SAMPLE_FRACTIONS → coefficients in 2t − 1


@cache
def rule_of_order(order: int) -> Rule:
    abscissae, weights = legendre.leggauss(order)
    nodes, weights = (abscissae + 1) / 2, weights / 2
    polynomials = legendre.legvander(abscissae, order - 1).T
    to_legendre = (2 * np.arange(order)[:, None] + 1) * polynomials * weights

    def lagrange(t: Reals) -> Reals:
        return np.asarray(legendre.legvander(2 * t - 1, order - 1) @ to_legendre)

    # t = tᵢ(1 − v²) and t = tᵢ sin(πv/2) take the singularity out of the two kinds of panel.
    v, v_weights = legendre.leggauss(4 * order)
    v, v_weights = (v + 1) / 2, v_weights / 2
    own_plain = [2 * np.sqrt(t) * v_weights @ lagrange(t * (1 - v**2)) for t in nodes]
    own_root = [np.pi * nodes * (v_weights @ lagrange(t * np.sin(np.pi * v / 2))) for t in nodes]
    tables = (
        nodes,
        np.array([nodes, nodes**2]),
        np.array([weights, 2 * nodes * weights]),
        np.array([own_plain, own_root]).transpose(0, 2, 1).reshape(2, -1),
        np.pad(polynomials[::-1], ((max(MAX_ORDER - order, 0), 0), (0, 0))),
        _legendre_to_powers(order) @ to_legendre,
        (to_legendre @ np.vander(abscissae, increasing=True))[-2:],
        _relief_fit(order),
    )
    return Rule(*map(np.ascontiguousarray, tables))


def _legendre_to_powers(size: int) -> Reals:
    matrix = np.zeros((size, size))
    for degree in range(size):
        matrix[: degree + 1, degree] = legendre.leg2poly(np.eye(size)[degree])
    return matrix


def _relief_fit(degree: int) -> Reals:
    """Return the polynomial that meets a panel's ends, with least squared error in slope.

    Sampling rough ground at the nodes alone would alias it; this fit only leaves out what the
    panel cannot hold, and the second mesh measures what that costs.
    """
    exact = np.linalg.inv(legendre.legvander(2 * SAMPLE_FRACTIONS - 1, _HEIGHT_SAMPLES - 1))
    fit = legendre.legint(legendre.legder(exact)[:degree], lbnd=-1)
    fit[0, 0] += 1
    return np.asarray(_legendre_to_powers(degree + 1) @ fit)
