"""The fast method: march the equation of `kernel` along the path, a panel at a time.

The unknowns are u at the Gauss nodes of each panel. Far panels are point sources at those nodes.
On the target's own panel and those just before it, the smooth part of the integrand is taken as a
polynomial and 1/√d is integrated exactly. Blocks of history that double in size are added to
their future targets as soon as they are complete, through `compression`.
"""

import cmath
import math

import numpy as np

from groundwave.solver.arrays import Complexes, Reals
from groundwave.solver.compression import add_block, workspace
from groundwave.solver.jit import compiled, inlined, nested
from groundwave.solver.kernel import (
    SUM_IMAG,
    SUM_REAL,
    X,
    Y,
    add_direct,
    from_source,
    rotation,
    set_strength,
)
from groundwave.solver.nodes import Nodes
from groundwave.solver.panels import ROOT
from groundwave.solver.raised.taper import source_fade

_LEAF_PANELS = 2


@inlined
def coupling(k: float) -> complex:
    """−√(i/λ) in 1/√m."""
    return -cmath.sqrt(1j * k / (2 * math.pi))


@inlined
def to_attenuation(k: float, curvature: float, x: float, rise: float) -> complex:
    """A/u = √x·exp(ik(x³/6a² − hx/a)), but for the h(0) in h = h(0) + rise, which is added last."""
    cosine, sine = rotation(k * curvature * x * (curvature * x * x / 6 - rise) / (2 * math.pi))
    return math.sqrt(x) * complex(cosine, sine)


@compiled
def march(
    nodes: Nodes,
    slots: tuple[int, ...],
    k: float,
    curvature: float,
    tx_height: float,
    accuracy: float,
    most_work: float,
) -> tuple[Complexes, int]:
    """Return the attenuation function [panel, node], and the number of kernel values that it took.

    `slots` has an entry for each node of a panel. A tuple's length is known to the compiler, which
    can then unroll the small loops. `accuracy` is that of `add_block`; 0 gives the direct sum.
    The march stops short, and returns fewer panels, once it has used `most_work` kernel values.
    """
    panels, order = nodes.x.shape[0], len(slots)
    size = panels * order
    turns_per_m = k / (4 * math.pi)
    sources, targets = np.zeros((6, size + 8)), np.zeros((4, size + 8))
    _set_direct_wave(nodes, k, curvature, tx_height, sources, targets)
    attenuation = np.empty((panels, order), np.complex128)
    room = workspace(size)
    system, scratch = np.empty((2, order, order + 1)), np.empty((4, order * order))
    # Gauss weights are wrong by ρ^(2·order), in the terms of _correct_near: so up to this t.
    ratio = max(accuracy / 30, 1e-13) ** (0.5 / order)
    near = (2 + ratio + 1 / ratio) / 4
    work = 0
    for panel in range(panels):
        begin = panel * order
        leaf = begin - panel % _LEAF_PANELS * order
        add_direct(sources, leaf, begin, targets, begin, begin + order, turns_per_m)
        _solve_panel(nodes, order, panel, k, curvature, targets, system, scratch)

        width = nodes.mesh.edges[panel + 1] - nodes.mesh.edges[panel]
        for node in range(order):
            i, x = begin + node, nodes.x[panel, node]
            u = complex(system[0, node, order], system[1, node, order])
            attenuation[panel, node] = u * to_attenuation(k, curvature, x, nodes.rise[panel, node])
            b = coupling(k) * width * nodes.rule.weights[nodes.mesh.kinds[panel], node] * u
            a = (nodes.slope[panel, node] - curvature * x + nodes.impedances[panel]) * b
            set_strength(sources, i, a, b)
        _correct_near(nodes, order, panel, near, turns_per_m, sources, targets, scratch)

        done = panel + 1
        if done % _LEAF_PANELS == 0 and done < panels:
            end, block = done * order, (done & -done) * order
            stop = min(end + block, size)
            work += add_block(
                sources, end - block, end, targets, end, stop, turns_per_m, accuracy, room
            )
            if work > most_work:
                return attenuation[:done], work
    return attenuation, work


@nested
def _set_direct_wave(
    nodes: Nodes, k: float, curvature: float, tx_height: float, sources: Reals, targets: Reals
) -> None:
    """Place the nodes at y = h − h(0) − x²/2a, and start them at g = exp(−ik(y − z)²/2x)/√x."""
    xs, rises = nodes.x.ravel(), nodes.rise.ravel()
    kept = source_fade(k, tx_height, xs)
    for i in range(xs.size):
        x = xs[i]
        y = rises[i] - curvature * x * x / 2
        sources[X, i] = targets[X, i] = x
        sources[Y, i] = targets[Y, i] = y
        cosine, sine = rotation(k * (y - tx_height) ** 2 / (4 * math.pi * x))
        amplitude = kept[i] / math.sqrt(x)
        targets[SUM_REAL, i], targets[SUM_IMAG, i] = amplitude * cosine, -amplitude * sine


@inlined
def _solve_panel(
    nodes: Nodes,
    order: int,
    panel: int,
    k: float,
    curvature: float,
    targets: Reals,
    system: Reals,
    scratch: Reals,
) -> None:
    """Solve for u on one panel, leaving it in the last column of system[real or imaginary]."""
    begin, kind = panel * order, nodes.mesh.kinds[panel]
    width = nodes.mesh.edges[panel + 1] - nodes.mesh.edges[panel]
    # The smooth factor continues past the target, to d < 0; the weights stop at the target.
    for i in range(order):
        for j in range(order):
            scratch[0, i * order + j] = nodes.x[panel, i] - nodes.x[panel, j]
            scratch[1, i * order + j] = targets[Y, begin + i] - targets[Y, begin + j]
        scratch[0, i * order + i] = 1.0
    for pair in range(np.uint64(order * order)):
        rise = scratch[1, pair]
        chord = rise / scratch[0, pair]
        scratch[1, pair] = chord
        scratch[2, pair], scratch[3, pair] = rotation(-k / (4 * math.pi) * rise * chord)
    scale = -coupling(k) * math.sqrt(width)
    for j in range(order):
        tangent = nodes.slope[panel, j] - curvature * nodes.x[panel, j]
        scratch[1, j * order + j] = tangent
        for i in range(order):
            pair = i * order + j
            entry = (nodes.impedances[panel] + (tangent - scratch[1, pair])) * scale
            entry *= complex(scratch[2, pair], scratch[3, pair])
            weight = nodes.rule.own_weights[kind, i, j]
            system[0, i, j], system[1, i, j] = weight * entry.real, weight * entry.imag
        system[0, j, j] += 1.0
        system[0, j, order] = targets[SUM_REAL, begin + j]
        system[1, j, order] = targets[SUM_IMAG, begin + j]
    _eliminate(system, order)


@inlined
def _eliminate(system: Reals, order: int) -> None:
    """Gaussian elimination. The matrix is close to lower triangular, so it needs no pivoting."""
    re, im = system[0], system[1]
    for p in range(order):
        size = 1.0 / (re[p, p] ** 2 + im[p, p] ** 2)
        inverse = complex(re[p, p] * size, -im[p, p] * size)
        for j in range(np.uint64(p + 1), np.uint64(order + 1)):
            value = complex(re[p, j], im[p, j]) * inverse
            re[p, j], im[p, j] = value.real, value.imag
            for i in range(np.uint64(p + 1), np.uint64(order)):
                re[i, j] -= re[i, p] * value.real - im[i, p] * value.imag
                im[i, j] -= re[i, p] * value.imag + im[i, p] * value.real
    for p in range(order - 1, 0, -1):
        for i in range(np.uint64(p)):
            re[i, order] -= re[i, p] * re[p, order] - im[i, p] * im[p, order]
            im[i, order] -= re[i, p] * im[p, order] + im[i, p] * re[p, order]


@inlined
def _correct_near(
    nodes: Nodes,
    order: int,
    panel: int,
    near: float,
    turns_per_m: float,
    sources: Reals,
    targets: Reals,
    scratch: Reals,
) -> None:
    """Add to the targets just past a panel what its Gauss weights will miss of 1/√d.

    With v = 2t − 1 and the target at z > 1, 1/√(z − v) = √2 Σ Pₙ(v) ρ^(n+½), ρ = z − √(z² − 1).
    The exact weight for a polynomial is the Gauss weight with that series cut at the rule's order.
    """
    start, end = nodes.mesh.edges[panel], nodes.mesh.edges[panel + 1]
    is_root = nodes.mesh.kinds[panel] == ROOT
    reach = start + (near * near if is_root else near) * (end - start)
    first, series = np.uint64(panel * order), scratch[0]
    for i in range((panel + 1) * order, nodes.x.size):
        x, y = targets[X, i], targets[Y, i]
        if x > reach:
            break
        t = (x - start) / (end - start)
        if is_root:
            t = math.sqrt(t)
        ratio = 1 / (2 * t - 1 + 2 * math.sqrt(t * (t - 1)))
        for j in range(np.uint64(order)):
            series[j] = 0.0
        for degree in range(order - 1, -1, -1):
            for j in range(np.uint64(order)):
                series[j] = series[j] * ratio + nodes.rule.legendre[degree, j]
        total_re = total_im = 0.0
        for j in range(np.uint64(order)):
            excess = 2 * series[j] * math.sqrt(ratio * (t - nodes.rule.nodes[j])) - 1
            re, im = from_source(sources, first + j, x, y, turns_per_m)
            total_re += excess * re
            total_im += excess * im
        targets[SUM_REAL, i] += total_re
        targets[SUM_IMAG, i] += total_im
