"""Sums over many sources at many targets, in time proportional to their number.

The kernel between sources and targets that lie apart has low rank. Adaptive cross approximation
(Bebendorf, 2000) finds that rank from a few rows and columns of the block.
"""

import math

import numpy as np

from groundwave.solver.arrays import Complexes, Reals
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
_MIN_SIDE = 16  # direct sums are quicker where (sources × targets)/(sources + targets) is less
_WIDTH_PER_GAP = 5.0  # a block lies apart if its narrower side is within this many gaps
_CUT = 0.25
_ROUNDING = 1e-14
_INVERSE_PIVOT, _WEIGHT, _FACTOR = 0, 1, 2  # the scalars kept for each cross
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

    `accuracy` is the error allowed in √x times each sum, which is the scale of the attenuation
    function. 0 sums every pair directly.
    """
    pending = [(first, last, begin, end)]
    scalars = np.empty((3, _MAX_RANK), np.complex128)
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
                sources, first, last, targets, begin, end, turns_per_m, accuracy, room, scalars
            )
            work += 3 * abs(rank) * (columns + rows)
            if rank >= 0:
                continue
        # Cutting near the gap leaves one large part that lies apart, and one small that does not.
        share = 0.5 if apart else _CUT
        if columns >= rows if apart else source_width >= target_width:
            cut = last - _whole_vectors(share * columns)
            pending.append((first, cut, begin, end))
            pending.append((cut, last, begin, end))
        else:
            cut = begin + _whole_vectors(share * rows)
            pending.append((first, last, cut, end))
            pending.append((first, last, begin, cut))
    return work


@inlined
def _whole_vectors(count: float) -> int:
    return 4 * max(int(count / 4), 1)


@inlined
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
    scalars: Complexes,
) -> int:
    """Add a block through its crosses and return their number; negative if too many were needed.

    Each cross is stored as a row of the block followed by a column, less the earlier crosses.
    The next row is the one where the crosses explain a probe column worst. Following the last
    column instead, as is usual, can stop early on closely spaced nodes.
    """
    columns, rows = last - first, end - begin
    most = min(_MAX_RANK, columns * rows // (columns + rows))
    stride = columns + rows + 8
    crosses = room[: 2 * (most + 1) * stride].reshape((most + 1, 2, stride))
    n, m = np.uint64(columns), np.uint64(rows)
    source_0, target_0 = np.uint64(first), np.uint64(begin)
    allowed = accuracy / math.sqrt(targets[X, end - 1])
    # A row's sum may cancel by chance, so its largest entry is also counted this many times.
    repeats = max(math.sqrt(columns), columns / 16)

    probe, probe_re, probe_im = int(0.8 * columns), crosses[most, 0], crosses[most, 1]
    _set_column(sources, first + probe, targets, target_0, m, turns_per_m, probe_re, probe_im)
    row = rank = 0
    while True:
        x, y = targets[X, begin + row], targets[Y, begin + row]
        re, im = crosses[rank, 0], crosses[rank, 1]
        for j in range(n):
            re[j], im[j] = from_source(sources, source_0 + j, x, y, turns_per_m)
        _subtract_earlier(crosses, rank, 0, columns, columns + row, scalars)
        total, probed = _total(re, im, n), complex(re[probe], im[probe])
        # As a pivot, the probe would be explained exactly and show nothing more.
        re[probe] = im[probe] = 0.0
        column = _largest(re, im, n)
        re[probe], im[probe] = probed.real, probed.imag
        pivot = complex(re[column], im[column])
        size = pivot.real**2 + pivot.imag**2
        if rank == 0:
            allowed = max(allowed, _ROUNDING * columns * math.sqrt(size))
        if rank > 0 and abs(total.real) + abs(total.imag) + repeats * math.sqrt(size) <= allowed:
            break
        if rank == most - 1 or not size > 0:
            return -most
        inverse = pivot.conjugate() * (1 / size)
        scalars[_INVERSE_PIVOT, rank], scalars[_WEIGHT, rank] = inverse, total * inverse

        re, im = re[columns:], im[columns:]
        _set_column(sources, first + column, targets, target_0, m, turns_per_m, re, im)
        _subtract_earlier(crosses, rank, columns, columns + rows, column, scalars)
        _add_multiple(-probed * inverse, re, im, probe_re, probe_im, m)
        row = _largest(probe_re, probe_im, m)
        rank += 1

    sum_re, sum_im = targets[SUM_REAL, begin:], targets[SUM_IMAG, begin:]
    for cross in range(rank):
        re, im = crosses[cross, 0, columns:], crosses[cross, 1, columns:]
        _add_multiple(scalars[_WEIGHT, cross], re, im, sum_re, sum_im, m)
    return rank


@inlined
def _total(re: Reals, im: Reals, count: np.uint64) -> complex:
    total_re = total_im = 0.0
    for i in range(count):
        total_re += re[i]
        total_im += im[i]
    return complex(total_re, total_im)


@inlined
def _add_multiple(
    factor: complex, re: Reals, im: Reals, to_re: Reals, to_im: Reals, count: np.uint64
) -> None:
    for i in range(count):
        value = factor * complex(re[i], im[i])
        to_re[i] += value.real
        to_im[i] += value.imag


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
    crosses: Reals, rank: int, begin: int, end: int, at: int, scalars: Complexes
) -> None:
    """Take from entries begin..end of the newest cross what the earlier ones already explain."""
    factors = scalars[_FACTOR]
    for cross in range(rank):
        entry = complex(crosses[cross, 0, at], crosses[cross, 1, at])
        factors[cross] = entry * scalars[_INVERSE_PIVOT, cross]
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
    """Return where the largest magnitude is.

    Positive floats sort as their bits do. With the index in the lowest bits, the search is an
    integer maximum, which vectorises.
    """
    best = np.int64(0)
    for i in range(count):
        bits = np.float64(re[i] ** 2 + im[i] ** 2).view(np.int64)
        best = max(best, (bits & ~_INDEX_BITS) | np.int64(i))
    return int(best & _INDEX_BITS)
