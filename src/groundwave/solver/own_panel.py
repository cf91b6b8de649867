"""The small linear system by which a panel's nodes act on one another.

It depends on the ground alone, so the systems of many panels are built and factorised together,
with the panels along each row of a table: loops over a panel's few nodes would not vectorise.
"""

import math
from typing import Any

import numpy as np

from groundwave.solver.arrays import Complexes, Indices, Reals, Table
from groundwave.solver.jit import inlined, nested
from groundwave.solver.kernel import SUM_IMAG, SUM_REAL, X, Y, coupling, rotation
from groundwave.solver.panels import MAX_ORDER, PLAIN, ROOT

TOGETHER = 64
# The rows of the table: three for each node, seven for the panel, and two for each entry.
_X, _Y, _TANGENT, _IMPEDANCE = range(0, 4 * MAX_ORDER, MAX_ORDER)
_PLAIN_SCALE, _ROOT_SCALE, _CHORD, _COSINE, _SINE, _MATRIX = range(_IMPEDANCE + 2, _IMPEDANCE + 8)
SHAPE = _MATRIX + 2 * MAX_ORDER**2, TOGETHER + 8  # rows a power of two apart share cache lines


@nested
def factorise(
    first: int,
    count: int,
    order: int,
    ground: tuple[Reals, Indices, Complexes, Reals],
    own_weights: Table,
    k: float,
    targets: Table,
    table: Table,
) -> None:
    """Build the systems of `count` panels from `first`, and factorise each as L times U.

    They are close to lower triangular, so they need no pivoting. U has a diagonal of ones.
    """
    edges, kinds, impedances, tangents = ground
    panels, minus_turns = np.uint64(count), -k / (4 * math.pi)
    for p in range(count):
        panel = first + p
        for node in range(order):
            at = np.uint64(panel * order + node)
            table[_X + node, p], table[_Y + node, p] = targets[X, at], targets[Y, at]
            table[_TANGENT + node, p] = tangents[at]
        scale = -coupling(k).real * math.sqrt(edges[panel + 1] - edges[panel])
        table[_IMPEDANCE, p], table[_IMPEDANCE + 1, p] = (
            impedances[panel].real,
            impedances[panel].imag,
        )
        table[_ROOT_SCALE, p] = scale if kinds[panel] == ROOT else 0.0
        table[_PLAIN_SCALE, p] = scale - table[_ROOT_SCALE, p]
    # The smooth factor continues past the target, to d < 0; the weights stop at the target.
    for i in range(order):
        for j in range(i + 1):
            own = 1.0 * (i == j)
            for p in range(panels):
                rise = table[_Y + i, p] - table[_Y + j, p]
                chord = table[_CHORD, p] = rise / (table[_X + i, p] - table[_X + j, p] + own)
                table[_COSINE, p], table[_SINE, p] = rotation(minus_turns * rise * chord)
            # The chord between two nodes serves both ways, with the opposite phase.
            for sign in range(1, -2 if j < i else 0, -2):
                target, node = (i, j) if sign > 0 else (j, i)
                entry, pair = _entry(target, node), node * order + target
                plain, root = own_weights[PLAIN, pair], own_weights[ROOT, pair]
                for p in range(panels):
                    cosine, sine = table[_COSINE, p], sign * table[_SINE, p]
                    weight = plain * table[_PLAIN_SCALE, p] + root * table[_ROOT_SCALE, p]
                    tilt = (table[_TANGENT + node, p] - table[_CHORD, p]) * (1 - own)
                    value = complex(table[_IMPEDANCE, p] + tilt, table[_IMPEDANCE + 1, p])
                    value *= complex(weight * (cosine - sine), weight * (cosine + sine))
                    table[entry, p], table[entry + 1, p] = value.real + own, value.imag
    for pivot in range(order):
        diagonal = _entry(pivot, pivot)
        for p in range(panels):
            re, im = table[diagonal, p], table[diagonal + 1, p]
            size = 1 / (re * re + im * im)
            table[diagonal, p], table[diagonal + 1, p] = re * size, -im * size
        for j in range(pivot + 1, order):
            upper = _entry(pivot, j)
            for p in range(panels):
                value = _at(table, upper, p) * _at(table, diagonal, p)
                table[upper, p], table[upper + 1, p] = value.real, value.imag
            for i in range(pivot + 1, order):
                entry, lower = _entry(i, j), _entry(i, pivot)
                for p in range(panels):
                    value = _at(table, entry, p) - _at(table, lower, p) * _at(table, upper, p)
                    table[entry, p], table[entry + 1, p] = value.real, value.imag


@inlined
def solve_panel(table: Table, p: np.uint64, order: int, targets: Table, begin: int) -> None:
    """Turn the sums at a panel's targets into u, by the factors in column p."""
    first, count, one = np.uint64(begin), np.uint64(order), np.uint64(1)
    for i in range(count):
        u = _less_others(table, p, i, np.uint64(0), i, targets, first) * _at(table, _entry(i, i), p)
        targets[SUM_REAL, first + i], targets[SUM_IMAG, first + i] = u.real, u.imag
    for back in range(one, count):
        row = count - one - back
        u = _less_others(table, p, row, row + one, count, targets, first)
        targets[SUM_REAL, first + row], targets[SUM_IMAG, first + row] = u.real, u.imag


@inlined
def _less_others(
    table: Table, p: Any, i: Any, begin: Any, end: Any, targets: Table, first: Any
) -> complex:
    """Return node i's sum, less what nodes begin..end of its panel account for."""
    u = complex(targets[SUM_REAL, first + i], targets[SUM_IMAG, first + i])
    for j in range(begin, end):
        other = complex(targets[SUM_REAL, first + j], targets[SUM_IMAG, first + j])
        u -= _at(table, _entry(i, j), p) * other
    return u


@inlined
def _entry(i: Any, j: Any) -> np.uint64:
    return np.uint64(_MATRIX + 2 * (np.int64(i) * MAX_ORDER + np.int64(j)))


@inlined
def _at(table: Table, row: np.uint64, p: int | np.uint64) -> complex:
    return complex(table[row, p], table[row + np.uint64(1), p])
