"""The gain of a low receiver, as a power series in its height z.

Take ψ(x, z) = u·exp(iky′z + ½ik∫y′²dx), with z measured up from the ground y(x). The parabolic
equation and the impedance condition become

    ψ_zz = 2ik ψ_x + 2k²y″z ψ          ψ_z = ikΔ ψ at z = 0

which give every derivative in z from those along the ground. With p = 2ikz², G = ikΔz and
C = 2k²y″z³, and primes for d/dx at z = 0,

    ψ(z)/ψ = 1 + G + (pψ′/2ψ)(1 + G/3) + (C/6)(1 + G/2) + (p²ψ″/24ψ)(1 + G/5) + …

Lengths are in m. The first two terms are the usual height gain (Norton 1937).
"""

import math

import numpy as np

from groundwave.solver.arrays import Complexes, ComplexTable, Indices, Mask, Reals, Table
from groundwave.solver.jit import ZERO, compiled, inlined, larger
from groundwave.solver.kernel import rotation
from groundwave.solver.panels import ROOT
from groundwave.solver.problem import Problem, source_height
from groundwave.solver.relief import interval_at
from groundwave.solver.surface import GroundField

_RATE_IN_PANEL = 6.0  # a panel's polynomials change about this many times faster than 1/width
_FARTHEST = 4.0  # |p| times that rate, beyond which they say nothing of the field at the height


def follows_ground(problem: Problem, widths: Reals) -> Mask:
    """Say over which panels the receiver is so low that the field just below it sets its own."""
    return 2 * problem.wavenumber * problem.rx_height**2 * _RATE_IN_PANEL < _FARTHEST * widths


def height_gain(problem: Problem, surface: GroundField, x: Reals) -> tuple[Complexes, Reals]:
    """Return the receiver's f over the ground's own, and the relative size of the next terms."""
    gain, neglected, nodes = np.empty(x.size, complex), np.empty(x.size), surface.nodes
    set_height_gain(
        *(*surface.mesh, nodes.shapes, surface.series, nodes.impedances),
        *(problem.wavenumber, problem.curvature, source_height(problem), problem.rx_height),
        *(x, gain, neglected),
    )
    return gain, neglected


@compiled
def set_height_gain(
    edges: Reals,
    kinds: Indices,
    shapes: Table,
    series: ComplexTable,
    impedances: Complexes,
    k: float,
    curvature: float,
    tx_height: float,
    z: float,
    distances: Reals,
    gain: Complexes,
    neglected: Reals,
) -> None:
    panel, span = ZERO, 2 * k * z * z
    for i in range(distances.size):
        x = distances[i]
        panel = interval_at(edges, x, panel)
        per_m = 2 / (edges[panel + 1] - edges[panel])
        v = (x - edges[panel]) * per_m - 1
        rise = slope = bend = 0.0
        for power in range(shapes.shape[1] - 1, -1, -1):
            rise, slope, bend = rise * v + shapes[panel, power], slope * v + rise, bend * v + slope
        slope, bend = slope * per_m, 2 * bend * per_m * per_m

        rate, v_1, v_2 = _RATE_IN_PANEL * per_m / 2, per_m, 0.0
        if kinds[panel] == ROOT:
            past = larger(x - edges[panel], 1e-100)
            t = math.sqrt(past * per_m / 2)
            v, v_1, v_2, rate = 2 * t - 1, t / past, -t / (2 * past * past), larger(rate, 2 / past)
        a = a_1 = a_2 = 0j
        for power in range(series.shape[1] - 1, -1, -1):
            a, a_1, a_2 = a * v + series[panel, power], a_1 * v + a, a_2 * v + a_1
        inverse = a.conjugate() * (1 / (a.real * a.real + a.imag * a.imag))
        a_1, a_2 = a_1 * v_1 * inverse, (a_2 * (2 * v_1 * v_1) + a_1 * v_2) * inverse
        # ψ is the stored field times a factor whose logarithm has these two derivatives.
        w_1 = complex(-0.5 / x, k * (slope * slope / 2 + rise * curvature))
        w_2 = complex(0.5 / (x * x), k * slope * (bend + curvature))
        first = (a_1 + w_1) * complex(0.0, span)
        second = (a_2 + w_1 * (a_1 + a_1 + w_1) + w_2) * -(span * span)

        g, c = impedances[panel] * complex(0.0, k * z), k * z * span * (bend - curvature)
        total = 1 + g + first * (1 / 2 + g * (1 / 6)) + c * (1 / 6 + g * (1 / 12))
        total += second * (1 / 24 + g * (1 / 120))
        climb = rise - curvature * x * x / 2 - tx_height + z / 2
        cosine, sine = rotation(k * z * (climb / x - slope + curvature * x) / (2 * math.pi))
        gain[i] = total * complex(cosine, sine)

        step = larger(span * rate, larger(_size(first), math.sqrt(_size(second))))
        following = _size(second) * step / 720 + abs(c) * (step + abs(c)) / 30
        following *= (1 + _size(g) / 3) / _size(total)
        neglected[i] = following if span * rate < _FARTHEST else math.inf


@inlined
def _size(value: complex) -> float:
    return math.sqrt(value.real * value.real + value.imag * value.imag)
