"""One block of the kernel, added through a few of its rows and columns.

The kernel between sources and targets that lie apart has low rank. Adaptive cross approximation
(Bebendorf, 2000) finds that rank. It works on a `block_copy`, in single precision wherever the
error allowed is well above its rounding: that is over twice as fast. Its own rows of that table
come in pairs, real and imaginary.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from groundwave.solver.arrays import Complexes, SingleTable, Table
from groundwave.solver.block_copy import (
    INDEX_BITS,
    Block,
    add_every_pair,
    copy_block,
    larger_with_index,
    rounded_terms,
)
from groundwave.solver.jit import ZERO, inlined, linked, smaller
from groundwave.solver.kernel import (
    A_IMAG,
    A_REAL,
    B_IMAG,
    B_REAL,
    SUM_IMAG,
    SUM_REAL,
    X,
    Y,
    from_source,
    propagate,
)

MAX_RANK = 48
_MIN_SIDE = 20  # (sources × targets)/(sources + targets), below which crosses save nothing
NEEDS_DOUBLE = -MAX_RANK - 1
_SUM, _PROBE = 2, 4  # these two pairs use the targets' entries alone
_USED, _CROSSES = 6, 7  # the first holds the x of each cross's row
_FAR_ENOUGH = 0.3  # of the greatest distance between a target and the rows already used
_CANDIDATES = 9
ROWS = _CROSSES + 2 * MAX_RANK
_LARGEST_SINGLE = 1e6  # times the error allowed: a float32 is good to about 1e-7
_DOUBLE_ROUNDING = 1e-14
_NEGLIGIBLE = 1e-12  # of the error allowed: its square is still a normal float32

AddSingle = Callable[[Table, Table, Block, float, float, SingleTable, Complexes], int]
AddDouble = Callable[[Table, Table, Block, float, float, Table, Complexes], int]


def _add_crosses(
    sources: Table,
    targets: Table,
    block: Block,
    turns_per_m: float,
    accuracy: float,
    table: Any,
    inverses: Complexes,
) -> int:
    """Add a block through its crosses and return their number; negative if it was not added.

    A cross is a row of the block and a column, less the earlier crosses. The next row is the one
    where the crosses explain a probe column worst. Following the last column instead, as is
    usual, can stop early on closely spaced nodes.
    """
    first, last, begin, end = block
    columns, rows, real = last - first, end - begin, table.dtype.type
    unit, scale = accuracy / math.sqrt(targets[X, end - 1]), real(turns_per_m)
    zero, (middle, stop) = np.uint64(0), copy_block(sources, targets, block, unit, table)
    for i in range(middle, stop):
        table[_SUM, i] = table[_SUM + 1, i] = 0.0
    # A row's sum may cancel by chance, so its largest entry is also counted this many times.
    repeats = math.sqrt(columns) if columns < 256 else columns / 16
    most = columns * rows // (columns + rows)
    most, allowed = most if most < MAX_RANK else MAX_RANK, 1.0

    if table.itemsize == 4:
        if not _NEGLIGIBLE < rounded_terms(table, middle, stop, scale) * repeats < _LARGEST_SINGLE:
            return NEEDS_DOUBLE
        if is_small(columns, rows):
            add_every_pair(table, middle, targets, begin, end, unit, scale)
            return 0

    # The coarse and fine marches probe different ground, so a miss shows in their difference.
    probe = np.uint64((0.6 + 0.35 * (last * 37 % 101) / 101) * columns)
    row, rank = middle, ZERO
    while True:
        pair = _CROSSES + 2 * rank
        x, y = table[X, row], table[Y, row]
        for j in range(middle):
            table[pair, j], table[pair + 1, j] = from_source(table, j, x, y, scale)
        _subtract_earlier(table, rank, zero, middle, row, inverses)
        total_re = total_im = real(0)
        best = np.int32(0)
        for j in range(middle):
            re, im = table[pair, j], table[pair + 1, j]
            total_re, total_im = total_re + re, total_im + im
            # As a pivot, the probe would be explained exactly and show nothing more.
            best = larger_with_index(best, real(0) if j == probe else re * re + im * im, j)
        column = np.uint64(best & INDEX_BITS)
        pivot = complex(table[pair, column], table[pair + 1, column])
        size = math.sqrt(pivot.real * pivot.real + pivot.imag * pivot.imag)
        if rank == 0:
            allowed += _DOUBLE_ROUNDING * columns * size
            _set_column(table, ZERO + _PROBE, probe, middle, stop, scale)
        elif abs(total_re) + abs(total_im) + repeats * size <= allowed:
            # A row beside a used one is explained whatever the rest are, so it proves little.
            checked, row = row, _lonelier(table, row, middle, rows, rank)
            if row == checked:
                break
            continue
        if (rank == most - 1) | (not size > 0):
            return -most
        inverse = inverses[rank] = pivot.conjugate() * (1 / (size * size))
        _set_column(table, pair, column, middle, stop, scale)
        _subtract_earlier(table, rank, middle, stop, column, inverses)

        weight = complex(total_re, total_im) * inverse
        share = complex(table[pair, probe], table[pair + 1, probe]) * inverse
        w_re, w_im = real(weight.real), real(weight.imag)
        s_re, s_im = real(share.real), real(share.imag)
        best = np.int32(0)
        for i in range(middle, stop):
            re, im = table[pair, i], table[pair + 1, i]
            table[_SUM, i] += w_re * re - w_im * im
            table[_SUM + 1, i] += w_re * im + w_im * re
            left_re = table[_PROBE, i] = table[_PROBE, i] - s_re * re + s_im * im
            left_im = table[_PROBE + 1, i] = table[_PROBE + 1, i] - s_re * im - s_im * re
            best = larger_with_index(best, left_re * left_re + left_im * left_im, i)
        table[_USED, rank], row = x, np.uint64(best & INDEX_BITS)
        rank += 1

    for i in range(np.uint64(rows)):
        targets[SUM_REAL, np.uint64(begin) + i] += unit * table[_SUM, middle + i]
        targets[SUM_IMAG, np.uint64(begin) + i] += unit * table[_SUM + 1, middle + i]
    return rank


add_single = linked(_add_crosses, "add_single", table=SingleTable)
add_double = linked(_add_crosses, "add_double", table=Table)


@inlined
def is_small(columns: int, rows: int) -> bool:
    """Say whether a block is quicker to sum pair by pair, which it need not lie apart for."""
    return columns * rows <= _MIN_SIDE * (columns + rows)


@inlined
def _lonelier(table: Any, row: np.uint64, first: np.uint64, rows: int, rank: int) -> np.uint64:
    """Return a target much farther than this row's from all that were used, or else the row."""
    loneliest, farthest = row, 0.0
    for candidate in range(-1, _CANDIDATES):
        i = (
            first + np.uint64(candidate * (rows - 1) // (_CANDIDATES - 1))
            if candidate >= 0
            else row
        )
        apart = 1.0
        for cross in range(rank):
            x, used = table[X, i], table[_USED, cross]
            apart = smaller(apart, np.float64(abs(x - used) / (x + used)))
        if apart > farthest:
            loneliest, farthest = i, apart / _FAR_ENOUGH if i == row else apart
    return loneliest


@inlined
def _set_column(
    table: Any, pair: int, j: np.uint64, begin: np.uint64, end: np.uint64, turns_per_m: float
) -> None:
    x, y = table[X, j], table[Y, j]
    a_re, a_im, b_re, b_im = table[A_REAL, j], table[A_IMAG, j], table[B_REAL, j], table[B_IMAG, j]
    for i in range(begin, end):
        field = propagate(table[X, i] - x, table[Y, i] - y, a_re, a_im, b_re, b_im, turns_per_m)
        table[pair, i], table[pair + 1, i] = field


@inlined
def _subtract_earlier(
    table: Any, rank: int, begin: np.uint64, end: np.uint64, at: np.uint64, inverses: Complexes
) -> None:
    """Take from entries begin..end of the newest cross what the earlier ones already explain."""
    newest, real = _CROSSES + 2 * rank, table.dtype.type
    # Two at a time halves the loads and stores of the newest.
    for cross in range(0, rank, 2):
        both = cross + 1 < rank
        p, q = _CROSSES + 2 * cross, _CROSSES + 2 * (cross + both)
        f = complex(table[p, at], table[p + 1, at]) * inverses[cross]
        g = complex(table[q, at], table[q + 1, at]) * inverses[cross + both]
        f_re, f_im, g_re, g_im = (
            real(f.real),
            real(f.imag),
            real(g.real * both),
            real(g.imag * both),
        )
        for i in range(begin, end):
            p_re, p_im, q_re, q_im = table[p, i], table[p + 1, i], table[q, i], table[q + 1, i]
            table[newest, i] -= f_re * p_re - f_im * p_im + g_re * q_re - g_im * q_im
            table[newest + 1, i] -= f_re * p_im + f_im * p_re + g_re * q_im + g_im * q_re
