"""The solved field on the ground, at any point between its nodes."""

import math
from typing import NamedTuple

import numpy as np

from groundwave.solver.arrays import Complexes, ComplexTable, Indices, Reals, Table
from groundwave.solver.jit import ZERO, compiled, larger
from groundwave.solver.kernel import rotation
from groundwave.solver.mesh import Mesh
from groundwave.solver.nodes import Nodes, shape_at
from groundwave.solver.panels import ROOT
from groundwave.solver.relief import interval_at


class GroundField(NamedTuple):
    """The field as `march.to_attenuation` gives it, which varies slowly for a grazing wave."""

    nodes: Nodes
    series: ComplexTable  # [panel, power] a polynomial in 2t − 1

    @property
    def mesh(self) -> Mesh:
        """The panels that were solved, which are fewer than the nodes' if a march stopped short."""
        return self.nodes.mesh.head(len(self.series))


def surface_of(nodes: Nodes, values: ComplexTable) -> GroundField:
    """Build the surface field from the values at the nodes of the leading panels."""
    return GroundField(nodes, _transform(nodes.rule.to_powers, values))


def roughness(surface: GroundField, panels: Indices | slice = slice(None)) -> Reals:
    """Return the size of each panel's two highest Legendre terms, a sign of what it misses."""
    return np.asarray(
        np.abs(_transform(surface.nodes.rule.to_highest, surface.series[panels])).sum(axis=1)
    )


def jumps(surface: GroundField) -> Reals:
    """Return the size of the step in the field at each panel's end. The true field has none."""
    powers = np.arange(surface.series.shape[1])
    starts, ends = _transform(np.array([[-1.0], [1.0]]) ** powers, surface.series).T
    # The last panel has no neighbour, so its highest Legendre term stands in.
    last = surface.nodes.rule.to_highest[-1, -1] * surface.series[-1, -1]
    return np.abs(np.append(ends[:-1] - starts[1:], last))


def _transform(matrix: Table, rows: ComplexTable) -> ComplexTable:
    """rows @ matrix.T, without BLAS, whose threads could change the last bits."""
    set_product(matrix, rows, result := np.empty((len(rows), len(matrix)), complex))
    return result


@compiled
def set_product(matrix: Table, rows: ComplexTable, result: ComplexTable) -> None:
    for panel in range(rows.shape[0]):
        for i in range(matrix.shape[0]):
            re = im = 0.0
            for j in range(matrix.shape[1]):
                re += matrix[i, j] * rows[panel, j].real
                im += matrix[i, j] * rows[panel, j].imag
            result[panel, i] = complex(re, im)


def on_ground(
    surface: GroundField, k: float, curvature: float, tx_height: float, x: Reals
) -> tuple[Complexes, Reals]:
    """Return f, referred to the straight line from the transmitter, and the ground's rise in m.

    The distances are in m, and do not decrease.
    """
    f, rise, mesh = np.empty(x.size, complex), np.empty(x.size), surface.mesh
    polynomials = mesh.edges, mesh.kinds, surface.nodes.shapes, surface.series
    set_ground_field(*polynomials, k, curvature, tx_height, x, f, rise)
    return f, rise


@compiled
def set_ground_field(
    edges: Reals,
    kinds: Indices,
    shapes: Table,
    series: ComplexTable,
    k: float,
    curvature: float,
    tx_height: float,
    x: Reals,
    f: Complexes,
    rise: Reals,
) -> None:
    panel = ZERO
    for i in range(x.size):
        panel = interval_at(edges, x[i], panel)
        fraction = (x[i] - edges[panel]) / (edges[panel + 1] - edges[panel])
        rise[i] = shape_at(shapes, panel, fraction, 1.0)[0]
        v = 2 * (math.sqrt(larger(fraction, 0.0)) if kinds[panel] == ROOT else fraction) - 1
        re = im = 0.0
        for power in range(series.shape[1] - 1, -1, -1):
            term = series[np.uint64(panel), np.uint64(power)]
            re, im = re * v + term.real, im * v + term.imag
        f[i] = complex(re, im)
    for i in range(x.size):
        climb, bend = rise[i] - tx_height, curvature * x[i]
        lag = climb * climb / (2 * x[i]) + bend * (tx_height + climb / 2 - bend * x[i] / 24)
        cosine, sine = rotation(k * lag / (2 * math.pi))
        f[i] *= complex(cosine, sine)
