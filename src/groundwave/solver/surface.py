"""The solved field on the ground, at any point between its nodes."""

from typing import NamedTuple

import numpy as np

from groundwave.solver.arrays import Complexes, Reals
from groundwave.solver.jit import compiled, inlined
from groundwave.solver.kernel import rotation
from groundwave.solver.nodes import Nodes, shape_at
from groundwave.solver.panels import ROOT
from groundwave.solver.relief import interval_at


class GroundField(NamedTuple):
    """The field as `march.to_attenuation` gives it, which varies slowly for a grazing wave."""

    nodes: Nodes
    series: Complexes  # [panel, power] a polynomial in 2t − 1


def surface_of(nodes: Nodes, values: Complexes) -> GroundField:
    """Build the surface field from the values at the nodes of the leading panels."""
    return GroundField(nodes, _transform(nodes.rule.to_powers, values))


def roughness(surface: GroundField) -> Reals:
    """Return the size of each panel's two highest Legendre terms, a sign of what it misses."""
    rule = surface.nodes.rule
    highest = (rule.to_legendre @ np.vander(2 * rule.nodes - 1, increasing=True))[-2:].astype(float)
    return np.asarray(np.abs(_transform(highest, surface.series)).sum(axis=1))


@compiled
def _transform(matrix: Reals, rows: Complexes) -> Complexes:
    """rows @ matrix.T, without BLAS, whose threads could change the last bits."""
    result = np.empty((rows.shape[0], matrix.shape[0]), np.complex128)
    for panel in range(rows.shape[0]):
        for i in range(matrix.shape[0]):
            re = im = 0.0
            for j in range(matrix.shape[1]):
                re += matrix[i, j] * rows[panel, j].real
                im += matrix[i, j] * rows[panel, j].imag
            result[panel, i] = complex(re, im)
    return result


@inlined
def value_at(series: Complexes, panel: int, is_root: bool, fraction: float) -> complex:
    v = 2 * (np.sqrt(max(fraction, 0.0)) if is_root else fraction) - 1
    re = im = 0.0
    for power in range(series.shape[1] - 1, -1, -1):
        re = re * v + series[panel, power].real
        im = im * v + series[panel, power].imag
    return complex(re, im)


@compiled
def on_ground(
    surface: GroundField, k: float, curvature: float, tx_height: float, x: Reals
) -> Complexes:
    """f, referred to the straight line from the transmitter, at increasing distances in m."""
    mesh, shapes, series = surface.nodes.mesh, surface.nodes.shapes, surface.series
    edges = mesh.edges[: series.shape[0] + 1]
    f, climbs = np.empty(x.size, np.complex128), np.empty(x.size)
    panel = 0
    for i in range(x.size):
        panel = interval_at(edges, x[i], panel)
        fraction = (x[i] - edges[panel]) / (edges[panel + 1] - edges[panel])
        climbs[i] = shape_at(shapes, panel, fraction, 1.0)[0] - tx_height
        f[i] = value_at(series, panel, mesh.kinds[panel] == ROOT, fraction)
    for i in range(x.size):
        climb, bend = climbs[i], curvature * x[i]
        lag = climb**2 / (2 * x[i]) + bend * (tx_height + climb / 2 - bend * x[i] / 24)
        cosine, sine = rotation(k * lag / (2 * np.pi))
        f[i] *= complex(cosine, sine)
    return f
