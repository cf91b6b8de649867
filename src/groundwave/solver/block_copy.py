"""A block of sources and targets copied into one table, which may be of single precision.

Each row has an entry for every source, up to `middle`, and then one for every target, up to
`stop`. The first rows are those of `kernel`. Positions are measured from the last source, and the
unit of field is the error allowed, so that a float32 has the range and the figures for both.
"""

import math
from typing import Any

import numpy as np

from groundwave.solver.arrays import Reals, Table
from groundwave.solver.jit import inlined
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
)

MAX_SIDE = 16384
INDEX_BITS = np.int32(2 * MAX_SIDE - 1)
Block = tuple[int, int, int, int]  # the first source and the one past the last, and so for targets


@inlined
def copy_block(
    sources: Table, targets: Table, block: Block, unit: float, table: Any
) -> tuple[np.uint64, np.uint64]:
    """Fill the table, and return `middle` and `stop`."""
    first, last, begin, end = block
    # Each side is padded to whole vectors, since a leftover entry costs as much as eight.
    middle = np.uint64((last - first + 7) & ~7)
    stop = middle + np.uint64((end - begin + 7) & ~7)
    for part in range(B_IMAG + 1):
        origin, factor = (sources[part, last - 1], 1.0) if part <= Y else (0.0, 1 / unit)
        _copy(sources[part, first:last], origin, factor, table[part, :middle], np.float64(0))
    for part in range(Y + 1):
        origin, factor = sources[part, last - 1], np.float64(1)
        padding = targets[part, end - 1] - origin
        _copy(targets[part, begin:end], origin, factor, table[part, middle:stop], padding)
    return middle, stop


@inlined
def _copy(values: Reals, origin: float, factor: float, to: Any, padding: float) -> None:
    for i in range(np.uint64(values.size)):
        to[i] = (values[i] - origin) * factor
    for i in range(np.uint64(values.size), np.uint64(to.size)):
        to[i] = padding


@inlined
def rounded_terms(table: Any, middle: np.uint64, stop: np.uint64, turns_per_m: float) -> float:
    """Return the largest size that rounding acts on: that of a and s·b before they cancel.

    Rounding in the phase counts too, in proportion to the phase across the block.
    """
    steepest = largest = np.int32(0)
    for i in range(middle, stop):
        steepest = larger_with_index(steepest, abs(table[Y, i]) / table[X, i], middle)
    slope, nearest = np.int32(steepest).view(np.float32), table[X, middle]
    for j in range(middle):
        inverse = np.float32(1) / (nearest - table[X, j])
        a = abs(table[A_REAL, j]) + abs(table[A_IMAG, j])
        b = abs(table[B_REAL, j]) + abs(table[B_IMAG, j])
        term = a + b * (slope + abs(table[Y, j]) * inverse)
        largest = larger_with_index(largest, term * term * inverse, middle)
    last = stop - np.uint64(1)
    rise, length = table[Y, last] - table[Y, 0], table[X, last] - table[X, 0]
    phase = 2 * math.pi * turns_per_m * rise * rise / length
    return float(math.sqrt(np.int32(largest).view(np.float32)) * (1 + phase))


@inlined
def add_every_pair(
    table: Any,
    middle: np.uint64,
    targets: Table,
    begin: int,
    end: int,
    unit: float,
    turns_per_m: float,
) -> None:
    for i in range(np.uint64(end - begin)):
        x, y = table[X, middle + i], table[Y, middle + i]
        total_re = total_im = table.dtype.type(0)
        for j in range(middle):
            re, im = from_source(table, j, x, y, turns_per_m)
            total_re, total_im = total_re + re, total_im + im
        targets[SUM_REAL, np.uint64(begin) + i] += unit * total_re
        targets[SUM_IMAG, np.uint64(begin) + i] += unit * total_im


@inlined
def larger_with_index(best: np.int32, square: float, index: Any) -> np.int32:
    """Return the larger of two magnitudes, each with its index in its lowest bits.

    Positive floats sort as their bits do, so the search is an integer maximum, which vectorises.
    """
    key = np.int32((np.float32(square).view(np.int32) & ~INDEX_BITS) | np.int32(index))
    return key if key > best else best
