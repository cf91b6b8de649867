"""Sums over many sources at many targets, in time proportional to their number.

The sum is cut into blocks whose sources and targets lie apart. Small ones are added pair by pair,
and large ones through `crosses`.
"""

import threading
from typing import NamedTuple

import numpy as np

from groundwave.solver.arrays import Complexes, IndexTable, SingleTable, Table
from groundwave.solver.block_copy import MAX_SIDE
from groundwave.solver.crosses import (
    MAX_RANK,
    NEEDS_DOUBLE,
    ROWS,
    AddDouble,
    AddSingle,
    add_double,
    add_single,
    is_small,
)
from groundwave.solver.jit import larger, nested
from groundwave.solver.kernel import X, add_direct

_FEWEST_COPIED = 100  # pairs: fewer do not repay a copy in single precision
_WIDTH_PER_GAP = 5.0  # a block lies apart if its narrower side is within this many gaps
_REUSED_BYTES = 24 << 20
_CUT = 0.25
_MOST_PENDING = 512  # each cut leaves one part waiting, and goes on with half a side or less


class Workspace(NamedTuple):
    single: SingleTable
    double: Table
    inverses: Complexes
    pending: IndexTable


class _PerThread(threading.local):
    """Each thread keeps its workspace, since fresh pages would cost a tenth of a march."""

    def __init__(self) -> None:
        # Once it has freed a block this large, glibc reuses the memory of the smaller arrays too.
        np.empty(_REUSED_BYTES, np.uint8)
        shape = ROWS, 2 * MAX_SIDE + 48  # rows a power of two apart would share cache lines
        self.room = Workspace(
            np.empty(shape, np.float32),
            np.empty(shape),
            np.empty(MAX_RANK, complex),
            np.empty((4, _MOST_PENDING), np.intp),
        )


_PER_THREAD = _PerThread()


def workspace() -> tuple[Workspace, AddSingle, AddDouble]:
    """Return the last three arguments of `add_block`. Only the room that is used takes memory."""
    return _PER_THREAD.room, add_single(), add_double()


@nested
def add_block(
    sources: Table,
    first: int,
    last: int,
    targets: Table,
    begin: int,
    end: int,
    turns_per_m: float,
    accuracy: float,
    room: Workspace,
    in_single: AddSingle,
    in_double: AddDouble,
) -> int:
    """Add sources first..last to the later targets begin..end. Returns the kernel values used.

    `accuracy` is the error allowed in √x times each sum, which is the scale of the attenuation
    function. 0 sums every pair directly.
    """
    single, double, inverses, pending = room
    waiting = work = 0
    while True:
        columns, rows = last - first, end - begin
        source_width = sources[X, last - 1] - sources[X, first]
        target_width = targets[X, end - 1] - targets[X, begin]
        reach = _WIDTH_PER_GAP * (targets[X, begin] - sources[X, last - 1])
        apart = (source_width <= reach) | (target_width <= reach)
        block, small = (first, last, begin, end), is_small(columns, rows)
        fits = (accuracy > 0) & (columns <= MAX_SIDE) & (rows <= MAX_SIDE)
        rank = NEEDS_DOUBLE
        if fits & (columns * rows >= _FEWEST_COPIED if small else apart):
            rank = in_single(sources, targets, block, turns_per_m, accuracy, single, inverses)
        if small | (accuracy == 0):
            if rank == NEEDS_DOUBLE:
                add_direct(sources, first, last, targets, begin, end, turns_per_m)
            work, rank = work + columns * rows, 0
        elif fits & apart:
            if rank == NEEDS_DOUBLE:
                rank = in_double(sources, targets, block, turns_per_m, accuracy, double, inverses)
            work += 3 * abs(rank) * (columns + rows)
        if rank >= 0:
            if waiting == 0:
                return work
            waiting -= 1
            first, last = pending[0, waiting], pending[1, waiting]
            begin, end = pending[2, waiting], pending[3, waiting]
            continue
        # Cutting near the gap leaves one large part that lies apart, and one small that does not.
        cuts_sources = columns >= rows if apart else source_width >= target_width
        count = columns if cuts_sources else rows
        part = 4 * int(larger((0.5 if apart else _CUT) * count / 4, 1.0))
        pending[0, waiting], pending[1, waiting] = first, last
        pending[2, waiting], pending[3, waiting] = begin, end
        if cuts_sources:
            first = pending[1, waiting] = last - part
        else:
            end = pending[2, waiting] = begin + part
        waiting += 1
