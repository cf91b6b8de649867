"""Sums over many sources at many targets, in time proportional to their number.

The kernel between sources and targets that lie apart has low rank. Adaptive cross approximation
(Bebendorf, 2000) finds that rank from a few rows and columns of the block.
"""

import numpy as np

from groundwave.solver.arrays import Reals
from groundwave.solver.jit import inlined, nested
from groundwave.solver.kernel import (
    A_IMAG,
    A_REAL,
    B_IMAG,
    B_REAL,
    SUM_IMAG,
    SUM_REAL,
    X,
    Y,
    add_direct,
    from_source,
    propagate,
)

_MAX_RANK = 48
_MAX_SIDE = 16384
_MIN_SIDE = 24  # direct sums are quicker where (sources × targets)/(sources + targets) is less
_WIDTH_PER_GAP = 5.0
_CUT = 0.25
_INDEX_BITS = np.int64(_MAX_SIDE - 1)


@nested
def workspace(size: int) -> Reals:
    """Room for the crosses of any block among this many sources and targets."""
    return np.empty(2 * (_MAX_RANK + 1) * (2 * min(size, _MAX_SIDE) + 16))


@nested
def add_block(
    sources: Reals,
    first: int,
    last: int,
    targets: Reals,
    begin: int,
    end: int,
    turns_per_m: float,
    accuracy: float,
    room: Reals,
) -> int:
    """Add sources first..last to the later targets begin..end. Returns the kernel values used.

    An accuracy of 0 sums every pair directly.
    """
    pending = [(first, last, begin, end)]
    work = 0
    while pending:
        first, last, begin, end = pending.pop()
        columns, rows = last - first, end - begin
        if accuracy == 0 or columns * rows <= _MIN_SIDE * (columns + rows):
            add_direct(sources, first, last, targets, begin, end, turns_per_m)
            work += columns * rows
            continue
        source_width = sources[X, last - 1] - sources[X, first]
        target_width = targets[X, end - 1] - targets[X, begin]
        gap = targets[X, begin] - sources[X, last - 1]
        apart = min(source_width, target_width) <= _WIDTH_PER_GAP * gap
        if apart and max(columns, rows) <= _MAX_SIDE:
            rank = _add_crosses(
                sources, first, last, targets, begin, end, turns_per_m, accuracy, room
            )
            work += 3 * abs(rank) * (columns + rows)
            if rank >= 0:
                continue
        # Cutting near the gap leaves one large part that lies apart, and one small that does not.
        share = 0.5 if apart else _CUT
        if columns >= rows if apart else source_width >= target_width:
            cut = last - 4 * int(share * columns / 4)
            pending.append((first, cut, begin, end))
            pending.append((cut, last, begin, end))
        else:
            cut = begin + 4 * int(share * rows / 4)
            pending.append((first, last, cut, end))
            pending.append((first, last, begin, cut))
    return work


@nested
def _add_crosses(
    sources: Reals,
    first: int,
    last: int,
    targets: Reals,
    begin: int,
    end: int,
    turns_per_m: float,
    accuracy: float,
    room: Reals,
) -> int:
    """Add a block through its crosses and return their number; negative if too many were needed.

    Each cross is stored as a row of the block followed by a column, less the earlier crosses.
    The next row is where the crosses explain a probe, the sum of two columns, worst. Following
    the last column instead, as is usual, can stop early on closely spaced nodes.
    """
    columns, rows = last - first, end - begin
    most = min(_MAX_RANK, columns * rows // (columns + rows))
    stride = columns + rows + 8
    crosses = room[: 2 * (most + 1) * stride].reshape((most + 1, 2, stride))
    pivots = np.empty(most, np.complex128)
    factors = np.empty(most, np.complex128)
    n, m = np.uint64(columns), np.uint64(rows)
    source_0, target_0 = np.uint64(first), np.uint64(begin)

    probes = (int(0.37 * columns), int(0.88 * columns))
    probe_re, probe_im = crosses[most, 0], crosses[most, 1]
    re, im = crosses[0, 0], crosses[0, 1]
    _set_column(sources, first + probes[0], targets, target_0, m, turns_per_m, re, im)
    _set_column(sources, first + probes[1], targets, target_0, m, turns_per_m, probe_re, probe_im)
    for i in range(m):
        probe_re[i] += re[i]
        probe_im[i] += im[i]

    row, largest, rank = 0, 0.0, 0
    while True:
        x, y = targets[X, begin + row], targets[Y, begin + row]
        re, im = crosses[rank, 0], crosses[rank, 1]
        for j in range(n):
            re[j], im[j] = from_source(sources, source_0 + j, x, y, turns_per_m)
        _subtract_earlier(crosses, rank, 0, columns, columns + row, pivots, factors)
        column = _largest(re, im, n)
        pivot = complex(re[column], im[column])
        size = pivot.real**2 + pivot.imag**2
        largest = max(largest, size)
        if size <= accuracy**2 * largest:
            break
        if rank == most - 1:
            return -most
        pivots[rank] = pivot.conjugate() / size
        probed = complex(re[probes[0]] + re[probes[1]], im[probes[0]] + im[probes[1]])
        probed *= pivots[rank]

        re, im = re[columns:], im[columns:]
        _set_column(sources, first + column, targets, target_0, m, turns_per_m, re, im)
        _subtract_earlier(crosses, rank, columns, columns + rows, column, pivots, factors)
        for i in range(m):
            probe_re[i] -= probed.real * re[i] - probed.imag * im[i]
            probe_im[i] -= probed.real * im[i] + probed.imag * re[i]
        row = _largest(probe_re, probe_im, m)
        rank += 1

    sum_re, sum_im = targets[SUM_REAL], targets[SUM_IMAG]
    for cross in range(rank):
        re, im = crosses[cross, 0], crosses[cross, 1]
        total_re = total_im = 0.0
        for j in range(n):
            total_re += re[j]
            total_im += im[j]
        weight = complex(total_re, total_im) * pivots[cross]
        for i in range(m):
            sum_re[target_0 + i] += weight.real * re[n + i] - weight.imag * im[n + i]
            sum_im[target_0 + i] += weight.real * im[n + i] + weight.imag * re[n + i]
    return rank


@inlined
def _set_column(
    sources: Reals,
    j: int,
    targets: Reals,
    begin: np.uint64,
    count: np.uint64,
    turns_per_m: float,
    re: Reals,
    im: Reals,
) -> None:
    x, y = sources[X, j], sources[Y, j]
    a_re, a_im = sources[A_REAL, j], sources[A_IMAG, j]
    b_re, b_im = sources[B_REAL, j], sources[B_IMAG, j]
    for i in range(count):
        d, rise = targets[X, begin + i] - x, targets[Y, begin + i] - y
        re[i], im[i] = propagate(d, rise, a_re, a_im, b_re, b_im, turns_per_m)


@inlined
def _subtract_earlier(
    crosses: Reals, rank: int, begin: int, end: int, at: int, pivots: Reals, factors: Reals
) -> None:
    """Take from entries begin..end of the newest cross what the earlier ones already explain."""
    for cross in range(rank):
        factors[cross] = complex(crosses[cross, 0, at], crosses[cross, 1, at]) * pivots[cross]
    re, im = crosses[rank, 0], crosses[rank, 1]
    # Two at a time halves the loads and stores of the newest.
    for cross in range(0, rank, 2):
        other = min(cross + 1, rank - 1)
        f, g = factors[cross], factors[other] if other > cross else 0j
        p_re, p_im = crosses[cross, 0], crosses[cross, 1]
        q_re, q_im = crosses[other, 0], crosses[other, 1]
        for i in range(np.uint64(begin), np.uint64(end)):
            p, q = complex(p_re[i], p_im[i]), complex(q_re[i], q_im[i])
            re[i] -= f.real * p.real - f.imag * p.imag + g.real * q.real - g.imag * q.imag
            im[i] -= f.real * p.imag + f.imag * p.real + g.real * q.imag + g.imag * q.real


@inlined
def _largest(re: Reals, im: Reals, count: np.uint64) -> int:
    """Where the largest magnitude is.

    Positive floats sort as their bits do. With the index in the lowest bits, the search is an
    integer maximum, which vectorises.
    """
    best = np.int64(0)
    for i in range(count):
        bits = np.float64(re[i] ** 2 + im[i] ** 2).view(np.int64)
        best = max(best, (bits & ~_INDEX_BITS) | np.int64(i))
    return int(best & _INDEX_BITS)
