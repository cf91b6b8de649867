"""The ground near a raised receiver, integrated in pieces that follow the winding phase.

A piece of a panel acts through sixteen Gauss nodes on every target that is far enough from it.
For the nearer ones it is halved, until `taper` has faded it out. So targets share their sources.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from groundwave.solver.arrays import Complexes, ComplexTable, IndexTable, Indices, Reals, Table
from groundwave.solver.jit import compiled, inlined, larger, nested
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
    coupling,
    propagate,
    set_strength,
)
from groundwave.solver.march import to_attenuation
from groundwave.solver.panels import ROOT
from groundwave.solver.raised.taper import fade, fade_end, fade_start

_GAUSS = (legendre.leggauss(16) + np.array([[1.0], [0.0]])) / 2  # nodes and weights on [0, 1]
_PHASE_PER_PIECE = 20.0  # rad; the error is then below 1e-11
_GAP_PER_WIDTH = 0.5
_SMALLEST = 2.0**-46  # of a panel
_MOST_PENDING = 64
_KEPT, _V, _FRACTION, _SLOPE = 6, 7, 8, 9  # a piece's rows, after those of a table of sources


def piece_scratch() -> tuple[Table, Table, Table]:
    """Return the last three arguments of `add_near_panels`."""
    return _GAUSS, np.empty((_SLOPE + 1, _GAUSS.shape[1])), np.empty((3, _MOST_PENDING))


@compiled
def add_near_panels(
    edges: Reals,
    kinds: Indices,
    shapes: Table,
    series: ComplexTable,
    impedances: Complexes,
    tilts: Reals,
    own_rule: Table,
    k: float,
    curvature: float,
    height: float,
    rises: Reals,
    ranges: IndexTable,
    sources: Table,
    targets: Table,
    gauss: Table,
    piece: Table,
    pending: Table,
) -> None:
    """Make each panel's own point sources, and add the panel to the targets near it.

    `ranges[:, panel]` are the first target that it reaches, the first that its own nodes serve,
    and the first that is left to the caller. `rises` are the targets' h − h(0) + z in m.
    """
    order, fresnel, unfaded = own_rule.shape[1], k * height * height / 2, fade_start(k, height)
    faded = fresnel / fade_end(unfaded)
    for panel in range(kinds.size):
        start, is_root = edges[panel], kinds[panel] == ROOT
        width = edges[panel + 1] - start
        ground = shapes[panel], series[panel], impedances[panel], start, width, is_root
        _set_sources(piece, own_rule, np.float64(0), np.float64(1), ground, k, curvature)
        first = panel * order
        for j in range(order):
            x = sources[X, first + j] = start + piece[X, j]
            sources[Y, first + j] = piece[Y, j] - curvature * x * x / 2
            for part in range(A_REAL, B_IMAG + 1):
                sources[part, first + j] = piece[part, j]
        end, turns_per_m = ranges[1, panel], k / (4 * math.pi)
        add_direct(sources, first, first + order, targets, end, ranges[2, panel], turns_per_m)

        low, high, waiting, begin = 0.0, 1.0, 0, ranges[0, panel]
        while True:
            near, far = (
                width * low * (low if is_root else 1),
                width * high * (high if is_root else 1),
            )
            span = width * (high - low) * (2 * high if is_root else 1)
            allowed, tilt = 2 * _PHASE_PER_PIECE / (k * span), tilts[panel]
            gap = height * (tilt + math.sqrt(tilt * tilt + allowed)) / allowed
            gap = larger(gap, _GAP_PER_WIDTH * span)
            # Pieces come in order along the path, so a target that is passed stays passed.
            while (begin < end) & (targets[X, begin] - start - near <= faded):
                begin += 1
            served = begin
            while (gap > faded) & (served < end) & (targets[X, served] - start - far < gap):
                served += 1
            if served < end:
                _set_sources(piece, gauss, low, high, ground, k, curvature)
            for i in range(served, end):
                past = targets[X, i] - start
                fades = fresnel > unfaded * (past - far)
                for j in range(np.uint64(gauss.shape[1])):
                    piece[_KEPT, j] = fade(fresnel / (past - piece[X, j]), unfaded) if fades else 1
                _add_piece(piece, past, rises[i], turns_per_m, curvature, targets, i)
            if (begin < served) & (high - low > _SMALLEST):
                middle = (low + high) / 2
                pending[0, waiting], pending[1, waiting], pending[2, waiting] = middle, high, served
                high, end, waiting = middle, served, waiting + 1
            elif waiting > 0:
                waiting -= 1
                low, high, end = pending[0, waiting], pending[1, waiting], int(pending[2, waiting])
            else:
                break


@nested
def _set_sources(
    piece: Table,
    rule: Table,
    low: float,
    high: float,
    ground: tuple[Reals, Complexes, complex, float, float, bool],
    k: float,
    curvature: float,
) -> None:
    """Put point sources on a panel from t = low to high, as m past its start and h − h(0)."""
    shape, series, impedance, start, width, is_root = ground
    count = np.uint64(rule.shape[1])
    for j in range(count):
        t = low + (high - low) * rule[0, j]
        fraction = t * t if is_root else t
        piece[X, j], piece[_V, j], piece[_FRACTION, j] = (
            width * fraction,
            2 * t - 1,
            2 * fraction - 1,
        )
        piece[_KEPT, j] = width * (high - low) * rule[1, j] * (2 * t if is_root else 1)
        piece[Y, j] = shape[series.size]
        piece[_SLOPE, j] = piece[B_REAL, j] = piece[B_IMAG, j] = 0.0
    for power in range(series.size - 1, -1, -1):
        rise, value = shape[power], series[power]
        for j in range(count):
            piece[_SLOPE, j] = piece[_SLOPE, j] * piece[_FRACTION, j] + piece[Y, j]
            piece[Y, j] = piece[Y, j] * piece[_FRACTION, j] + rise
            piece[B_REAL, j] = piece[B_REAL, j] * piece[_V, j] + value.real
            piece[B_IMAG, j] = piece[B_IMAG, j] * piece[_V, j] + value.imag
    for j in range(count):
        x = start + piece[X, j]
        b = complex(piece[B_REAL, j], piece[B_IMAG, j]) * coupling(k) * (piece[_KEPT, j] / x)
        b *= to_attenuation(k, curvature, x, piece[Y, j]).conjugate()
        set_strength(piece, j, (2 * piece[_SLOPE, j] / width - curvature * x + impedance) * b, b)


@inlined
def _add_piece(
    piece: Table,
    past: float,
    rise: float,
    turns_per_m: float,
    curvature: float,
    targets: Table,
    i: int,
) -> None:
    """Add a piece to one target, from the panel's start: d may be below the rounding of x."""
    x, total_re, total_im = targets[X, i], 0.0, 0.0
    for j in range(np.uint64(piece.shape[1])):
        back = past - piece[X, j]
        climb = rise - piece[Y, j] - curvature * back * (x - back / 2)
        a_re, a_im, b_re, b_im = (
            piece[A_REAL, j],
            piece[A_IMAG, j],
            piece[B_REAL, j],
            piece[B_IMAG, j],
        )
        re, im = propagate(back, climb, a_re, a_im, b_re, b_im, turns_per_m)
        total_re += piece[_KEPT, j] * re
        total_im += piece[_KEPT, j] * im
    targets[SUM_REAL, i] += total_re
    targets[SUM_IMAG, i] += total_im
