"""The field at a raised receiver, as an integral of the field on the ground.

With y(x) + z for y(x) in the equation of `kernel`,

    u(x, z) = ½ g − ½ √(i/λ) ∫₀ˣ u(ξ) (y′ + Δ − s) exp(−iks²d/2) / √d dξ

which tends to the field on the ground as z → 0. Far panels act through their own nodes. Nearer
ones are integrated afresh, by `pieces`.
"""

import math

import numpy as np

from groundwave.solver.arrays import Complexes, IndexTable, Indices, Reals, Table
from groundwave.solver.compression import Workspace, add_block, workspace
from groundwave.solver.crosses import AddDouble, AddSingle
from groundwave.solver.jit import ZERO, compiled
from groundwave.solver.kernel import SUM_IMAG, SUM_REAL, X, Y
from groundwave.solver.panels import ROOT
from groundwave.solver.problem import Problem, source_height
from groundwave.solver.raised.pieces import add_near_panels, piece_scratch
from groundwave.solver.raised.taper import STEEPEST_RAY
from groundwave.solver.surface import GroundField

_EXTRA_PHASE_PER_PANEL = 1.5  # rad that the height may add across a panel that acts by its nodes
_MOST_PENDING = 64


def field_above_ground(
    problem: Problem, surface: GroundField, x: Reals, rise: Reals, accuracy: float, offset: float
) -> Complexes:
    """f at increasing distances, `offset` m above the ground or below it, given the ground's rise.

    Either is referred to the chord to the point above. Below the ground the true value is 0.
    """
    k, curvature, height = problem.wavenumber, problem.curvature, abs(offset)
    nodes, order = surface.nodes, surface.series.shape[1]
    panels = min(int(np.searchsorted(nodes.mesh.edges, x[-1])), len(surface.series))
    edges, kinds = nodes.mesh.head(panels)
    tilts = 2 * np.abs(nodes.slope[:panels]).max(axis=1) + math.sqrt(curvature * height)
    clear = edges[1:] + _clearances(
        k, height, tilts, np.diff(edges) * np.where(kinds == ROOT, 3, 1)
    )
    all_clear = np.maximum.accumulate(clear)

    sources, targets = np.empty((6, panels * order + 8)), np.zeros((4, x.size + 8))
    targets[X, : x.size], targets[Y, : x.size] = x, rise + offset - curvature * x * x / 2
    add_near_panels(
        *(edges, kinds, nodes.shapes, surface.series, nodes.impedances, tilts),
        *(np.array([nodes.rule.nodes, nodes.rule.weights[0]]), k, curvature, height),
        *(rise + offset, np.searchsorted(x, [edges[:-1], clear, all_clear])),
        *(sources, targets, *piece_scratch()),
    )
    counts = order * np.searchsorted(all_clear, x, side="right")
    room, pending = workspace(), np.empty((3, _MOST_PENDING), np.intp)
    turns_per_m = k / (4 * math.pi)
    add_far_panels(sources, counts, targets, turns_per_m, accuracy, pending, *room)

    climb = targets[Y, : x.size] - source_height(problem)
    scattered = (targets[SUM_REAL, : x.size] + 1j * targets[SUM_IMAG, : x.size]) * np.sqrt(x)
    field = (np.exp(-0.5j * k * climb**2 / x) + scattered) / 2
    return np.asarray(field * np.exp(0.5j * k * (climb + height - offset) ** 2 / x))


def _clearances(k: float, height: float, tilts: Reals, widths: Reals) -> Reals:
    """Return the distance in m past each panel from which its own nodes will serve.

    Across a panel of width w the height adds the phase (kw/2)·(z/d)·(z/d + 2·tilt).
    """
    allowed = 2 * _EXTRA_PHASE_PER_PANEL / (k * widths)
    steepest = allowed / (tilts + np.sqrt(tilts**2 + allowed))
    return np.asarray(np.maximum(1.5 * widths, height / np.minimum(steepest, STEEPEST_RAY)))


@compiled
def add_far_panels(
    sources: Table,
    counts: Indices,
    targets: Table,
    turns_per_m: float,
    accuracy: float,
    pending: IndexTable,
    room: Workspace,
    single: AddSingle,
    double: AddDouble,
) -> None:
    """Add to each target its count of leading sources. The counts rise like a staircase."""
    begin, end, first, waiting = ZERO, counts.size, ZERO, 0
    while True:
        if begin < end:
            middle = (begin + end) // 2
            last = counts[middle]
            if last > first:
                add_block(
                    sources,
                    first,
                    last,
                    targets,
                    middle,
                    end,
                    turns_per_m,
                    accuracy,
                    room,
                    single,
                    double,
                )
            pending[0, waiting], pending[1, waiting], pending[2, waiting] = middle + 1, end, last
            end, waiting = middle, waiting + 1
        elif waiting > 0:
            waiting -= 1
            begin, end, first = pending[0, waiting], pending[1, waiting], pending[2, waiting]
        else:
            return
