"""The fast method: march the equation of `kernel` along the path, a panel at a time.

The unknowns are u at the Gauss nodes of each panel. Far panels are point sources at those nodes.
On the target's own panel and those just before it, the smooth part of the integrand is taken as a
polynomial and 1/√d is integrated exactly. Blocks of history that double in size are added to
their future targets as soon as they are complete, through `compression`.
"""

import math

import numpy as np

from groundwave.solver.arrays import Complexes, ComplexTable, Indices, Reals, Table
from groundwave.solver.compression import AddBlock, Workspace, add_block, workspace
from groundwave.solver.jit import compiled, inlined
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
from groundwave.solver.panels import MAX_ORDER, ROOT
from groundwave.solver.raised.taper import fade, fade_start

_LEAF_PANELS = 2


def march(
    nodes: Nodes, k: float, curvature: float, tx_height: float, accuracy: float, most_work: float
) -> tuple[ComplexTable, int]:
    """Return the attenuation function [panel, node], and the number of kernel values that it took.

    `accuracy` is that of `add_block`; 0 gives the direct sum. The march stops short, and returns
    fewer panels, once it has used `most_work` kernel values.
    """
    size, order, rule = nodes.x.size, nodes.x.shape[1], nodes.rule
    x, rise = nodes.x.ravel(), nodes.rise.ravel()
    tangents = nodes.slope.ravel() - curvature * x
    sources, targets = np.empty((6, size + 8)), np.empty((4, size + 8))
    set_direct_wave(x, rise, k, curvature, tx_height, sources, targets)
    done, work = march_panels(
        *(*nodes.mesh, nodes.impedances, tangents),
        *(rule.nodes, rule.weights, rule.own_weights, rule.legendre),
        *(k, accuracy, float(most_work), sources, targets),
        *(np.empty((4, order * (order + 1))), add_block(), workspace()),
    )
    attenuation = np.empty(done * order, complex)
    set_attenuation(targets, rise, k, curvature, attenuation)
    return attenuation.reshape(done, order), work


@inlined
def coupling(k: float) -> complex:
    """−√(i/λ) in 1/√m."""
    return (-1 - 1j) * math.sqrt(k / (4 * math.pi))


@inlined
def to_attenuation(k: float, curvature: float, x: float, rise: float) -> complex:
    """A/u = √x·exp(ik(x³/6a² − hx/a)), but for the h(0) in h = h(0) + rise, which is added last."""
    cosine, sine = rotation(k * curvature * x * (curvature * x * x / 6 - rise) / (2 * math.pi))
    return math.sqrt(x) * complex(cosine, sine)


@compiled
def set_direct_wave(
    xs: Reals,
    rises: Reals,
    k: float,
    curvature: float,
    tx_height: float,
    sources: Table,
    targets: Table,
) -> None:
    """Place the nodes at y = h − h(0) − x²/2a, and start them at g = exp(−ik(y − z)²/2x)/√x."""
    start, fresnel = fade_start(k, tx_height), k * tx_height * tx_height / 2
    for i in range(xs.size):
        x = sources[X, i] = targets[X, i] = xs[i]
        sources[Y, i] = targets[Y, i] = rises[i] - curvature * x * x / 2
    for i in range(xs.size):
        x, climb = xs[i], targets[Y, i] - tx_height
        cosine, sine = rotation(k * climb * climb / (4 * math.pi * x))
        amplitude = fade(fresnel / x, start) / math.sqrt(x)
        targets[SUM_REAL, i], targets[SUM_IMAG, i] = amplitude * cosine, -amplitude * sine


@compiled
def set_attenuation(
    targets: Table, rises: Reals, k: float, curvature: float, attenuation: Complexes
) -> None:
    for i in range(attenuation.size):
        u = complex(targets[SUM_REAL, i], targets[SUM_IMAG, i])
        attenuation[i] = u * to_attenuation(k, curvature, targets[X, i], rises[i])


@compiled
def march_panels(
    edges: Reals,
    kinds: Indices,
    impedances: Complexes,
    tangents: Reals,
    abscissae: Reals,
    weights: Table,
    own_weights: Table,
    legendre: Table,
    k: float,
    accuracy: float,
    most_work: float,
    sources: Table,
    targets: Table,
    scratch: Table,
    add_block: AddBlock,
    room: Workspace,
) -> tuple[int, int]:
    """Turn the targets' sums from g into u. Returns the panels done and the kernel values used."""
    panels, order = kinds.size, abscissae.size
    size, turns_per_m = panels * order, k / (4 * math.pi)
    # Gauss weights are wrong by ρ^(2·order), in the terms of _correct_near: so up to this t.
    ratio = (accuracy / 30 + 1e-13) ** (0.5 / order)
    near = (2 + ratio + 1 / ratio) / 4
    work = 0
    for panel in range(panels):
        begin, kind, start = panel * order, kinds[panel], edges[panel]
        width, end, impedance = edges[panel + 1] - start, begin + order, impedances[panel]
        leaf = begin - panel % _LEAF_PANELS * order
        add_direct(sources, leaf, begin, targets, begin, end, turns_per_m)
        _solve_panel(
            begin, end, own_weights, kind, width, impedance, tangents, k, targets, scratch
        )
        for i in range(begin, end):
            u = complex(targets[SUM_REAL, i], targets[SUM_IMAG, i])
            b = coupling(k) * (width * weights[kind, i - begin]) * u
            set_strength(sources, i, (tangents[i] + impedance) * b, b)
        reach = start + (near * near if kind == ROOT else near) * width
        while (end < size) & (targets[X, end] <= reach):
            t = (targets[X, end] - start) / width
            t = math.sqrt(t) if kind == ROOT else t
            _correct_near(sources, begin, targets, end, t, abscissae, legendre, turns_per_m)
            end += 1

        done = panel + 1
        if (done % _LEAF_PANELS == 0) & (done < panels):
            end, block = done * order, (done & -done) * order
            stop = end + block if end + block < size else size
            work += add_block(
                sources, end - block, end, targets, end, stop, turns_per_m, accuracy, room
            )
            if work > most_work:
                return done, work
    return panels, work


@inlined
def _solve_panel(
    begin: int,
    end: int,
    own_weights: Table,
    kind: int,
    width: float,
    impedance: complex,
    tangents: Reals,
    k: float,
    targets: Table,
    scratch: Table,
) -> None:
    """Solve for u on one panel, in place of its targets' sums.

    The last two rows of `scratch` hold the real and imaginary parts of the system, by columns.
    """
    order, first, one = np.uint64(end - begin), np.uint64(begin), np.uint64(1)
    last = order * order
    # The smooth factor continues past the target, to d < 0; the weights stop at the target.
    for j in range(order):
        x, y = targets[X, first + j], targets[Y, first + j]
        for i in range(order):
            scratch[0, j * order + i] = targets[X, first + i] - x
            scratch[1, j * order + i] = targets[Y, first + i] - y
            scratch[2, j * order + i] = tangents[first + j]
        scratch[0, j * order + j] = 1e-100
        scratch[1, j * order + j] = 1e-100 * tangents[first + j]
        scratch[2, last + j] = targets[SUM_REAL, first + j]
        scratch[3, last + j] = targets[SUM_IMAG, first + j]
    scale = -coupling(k) * math.sqrt(width)
    for pair in range(last):
        chord = scratch[1, pair] / scratch[0, pair]
        cosine, sine = rotation(-k / (4 * math.pi) * scratch[1, pair] * chord)
        entry = (impedance + (scratch[2, pair] - chord)) * scale * complex(cosine, sine)
        weight = own_weights[kind, pair]
        scratch[2, pair], scratch[3, pair] = weight * entry.real, weight * entry.imag
    # Gauss–Jordan elimination. The matrix is close to lower triangular, so it needs no pivoting.
    for p in range(order):
        column = p * order
        re, im = 1 + scratch[2, column + p], scratch[3, column + p]
        inverse = complex(re, -im) * (1 / (re * re + im * im))
        for j in range(p + one, order + one):
            other = j * order
            value = complex(scratch[2, other + p], scratch[3, other + p]) * inverse
            for i in range(order):
                re, im = scratch[2, column + i], scratch[3, column + i]
                scratch[2, other + i] -= re * value.real - im * value.imag
                scratch[3, other + i] -= re * value.imag + im * value.real
    for i in range(order):
        targets[SUM_REAL, first + i] = scratch[2, last + i]
        targets[SUM_IMAG, first + i] = scratch[3, last + i]


@inlined
def _correct_near(
    sources: Table,
    begin: int,
    targets: Table,
    i: int,
    t: float,
    abscissae: Reals,
    legendre: Table,
    turns_per_m: float,
) -> None:
    """Add to a target just past a panel, at t > 1, what the Gauss weights will miss of 1/√d.

    With v = 2t − 1 and the target at z > 1, 1/√(z − v) = √2 Σ Pₙ(v) ρ^(n+½), ρ = z − √(z² − 1).
    The exact weight for a polynomial is the Gauss weight with that series cut at the rule's order.
    """
    x, y, ratio = targets[X, i], targets[Y, i], 1 / (2 * t - 1 + 2 * math.sqrt(t * (t - 1)))
    total_re = total_im = 0.0
    for j in range(np.uint64(abscissae.size)):
        series = 0.0
        for degree in range(MAX_ORDER):
            series = series * ratio + legendre[degree, j]
        excess = 2 * series * math.sqrt(ratio * (t - abscissae[j])) - 1
        re, im = from_source(sources, np.uint64(begin) + j, x, y, turns_per_m)
        total_re += excess * re
        total_im += excess * im
    targets[SUM_REAL, i] += total_re
    targets[SUM_IMAG, i] += total_im
