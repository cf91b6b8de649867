"""The fast method: march the equation of `kernel` along the path, a panel at a time.

The unknowns are u at the Gauss nodes of each panel. Far panels are point sources at those nodes.
On the target's own panel and those just before it, the smooth part of the integrand is taken as a
polynomial and 1/√d is integrated exactly. Blocks of history that double in size are added to
their future targets as soon as they are complete, through `compression`.
"""

import math

import numpy as np

from groundwave.solver.arrays import Complexes, ComplexTable, Indices, Reals, Table
from groundwave.solver.compression import Workspace, add_block, workspace
from groundwave.solver.crosses import AddDouble, AddSingle
from groundwave.solver.jit import compiled, inlined
from groundwave.solver.kernel import (
    SUM_IMAG,
    SUM_REAL,
    X,
    Y,
    add_direct,
    coupling,
    from_source,
    rotation,
    set_strength,
)
from groundwave.solver.nodes import Nodes
from groundwave.solver.own_panel import SHAPE, TOGETHER, factorise, solve_panel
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
    ground = nodes.mesh.edges, nodes.mesh.kinds, nodes.impedances, tangents
    weights = rule.nodes, rule.weights, rule.own_weights, rule.legendre
    room = np.empty(SHAPE), *workspace()
    done, work = march_panels(
        *ground, *weights, k, accuracy, float(most_work), sources, targets, *room
    )
    attenuation = np.empty(done * order, complex)
    set_attenuation(targets, rise, k, curvature, attenuation)
    return attenuation.reshape(done, order), work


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
        amplitude = 1 / math.sqrt(x)
        targets[SUM_REAL, i], targets[SUM_IMAG, i] = amplitude * cosine, -amplitude * sine
    for i in range(xs.size):
        if fresnel <= start * xs[i]:
            break
        kept = fade(fresnel / xs[i], start)
        targets[SUM_REAL, i] *= kept
        targets[SUM_IMAG, i] *= kept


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
    systems: Table,
    room: Workspace,
    single: AddSingle,
    double: AddDouble,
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
        if panel % TOGETHER == 0:
            count = TOGETHER if panel + TOGETHER < panels else panels - panel
            ground = edges, kinds, impedances, tangents
            factorise(panel, count, order, ground, own_weights, k, targets, systems)
        solve_panel(systems, np.uint64(panel % TOGETHER), order, targets, begin)
        for node in range(np.uint64(order)):
            i = np.uint64(begin) + node
            u = complex(targets[SUM_REAL, i], targets[SUM_IMAG, i])
            b = coupling(k) * (width * weights[kind, node]) * u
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
                sources,
                end - block,
                end,
                targets,
                end,
                stop,
                turns_per_m,
                accuracy,
                room,
                single,
                double,
            )
            if work > most_work:
                return done, work
    return panels, work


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
