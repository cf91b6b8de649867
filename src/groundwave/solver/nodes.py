"""A mesh filled with the nodes of one rule, and the ground as those nodes see it."""

import math
from typing import NamedTuple

import numpy as np

from groundwave.solver.arrays import Complexes, Indices, Reals, Table
from groundwave.solver.jit import ZERO, compiled, inlined, larger, smaller
from groundwave.solver.mesh import Mesh
from groundwave.solver.panels import MAX_ORDER, SAMPLE_FRACTIONS, Rule
from groundwave.solver.problem import Problem, impedance_at
from groundwave.solver.relief import Relief, bump_error, height_in, interval_at


class Nodes(NamedTuple):
    mesh: Mesh
    rule: Rule
    impedances: Complexes  # [panel] Δ
    shapes: Table  # [panel, power] h − h(0) in m, as a polynomial in 2(x − x₀)/w − 1
    x: Table  # [panel, node] m
    rise: Table  # [panel, node] h − h(0) in m
    slope: Table  # [panel, node] h′
    bump_errors: Reals  # [panel] relative error from the terrain that the shapes leave out


def nodes_on(problem: Problem, mesh: Mesh, rule: Rule) -> Nodes:
    panels, order = mesh.kinds.size, rule.nodes.size
    ground = np.empty((panels, order + 1)), *np.empty((3, panels, order)), np.zeros(panels)
    fit_ground(
        *(problem.relief, problem.wavenumber, *mesh, rule.fractions, rule.relief_fit),
        *(np.empty(SAMPLE_FRACTIONS.size), *ground),
    )
    return Nodes(mesh, rule, impedance_at(problem, mesh.edges[:-1]), *ground)


@inlined
def shape_at(shapes: Table, panel: int, fraction: float, width: float) -> tuple[float, float]:
    """Rise in m and slope, this far through a panel."""
    v = 2 * fraction - 1
    rise = derivative = 0.0
    for power in range(shapes.shape[1] - 1, -1, -1):
        derivative = derivative * v + rise
        rise = rise * v + shapes[np.uint64(panel), np.uint64(power)]
    return rise, 2 * derivative / width


@compiled
def fit_ground(
    relief: Relief,
    k: float,
    edges: Reals,
    kinds: Indices,
    fractions: Table,
    relief_fit: Table,
    samples: Reals,
    shapes: Table,
    x: Table,
    rise: Table,
    slope: Table,
    bump_errors: Reals,
) -> None:
    """Fill the last five arguments, which are those of `Nodes`."""
    panels, order = x.shape
    knots, interval = relief.knots, ZERO
    for panel in range(panels):
        start, width = edges[panel], edges[panel + 1] - edges[panel]
        first = interval
        for i in range(SAMPLE_FRACTIONS.size):
            position = start + SAMPLE_FRACTIONS[i] * width
            interval = interval_at(knots, position, interval)
            samples[i] = height_in(relief, interval, position)
        for power in range(order + 1):
            total = 0.0
            for i in range(SAMPLE_FRACTIONS.size):
                total += relief_fit[power, i] * (samples[i] - samples[0])
            shapes[panel, power] = total
        shapes[panel, 0] += samples[0]
        # Within one interval the ground is a cubic, which the shape holds. Only the fine is judged.
        if (interval > first) & (order >= MAX_ORDER):
            bump_errors[panel] = _left_out(relief, k, first, interval, start, width, shapes, panel)
        shapes[panel, 0] -= relief.heights[0]
        for node in range(order):
            fraction = fractions[kinds[panel], node]
            x[panel, node] = start + fraction * width
            rise[panel, node], slope[panel, node] = shape_at(shapes, panel, fraction, width)


@inlined
def _left_out(
    relief: Relief,
    k: float,
    first: int,
    last: int,
    start: float,
    width: float,
    shapes: Table,
    panel: int,
) -> float:
    """Return the relative error from the ground that a panel's shape misses.

    A shape strays most beside a corner, which may lie between knots or on the panel's edge. So
    the slope is compared as well as the height: an error in it lasts for about a node's spacing.
    """
    knots, heights, slopes = relief
    worst = 0.0
    for knot in range(np.uint64(first), np.uint64(last + 2)):
        fraction = (knots[knot] - start) * (1 / width)
        if (fraction < 0) | (fraction > 1):
            continue
        before = knots[knot] - knots[knot - np.uint64(1)] if knot > 0 else math.inf
        after = knots[knot + np.uint64(1)] - knots[knot] if knot < knots.size - 1 else math.inf
        spacing = smaller(before, after)
        height, slope = shape_at(shapes, panel, fraction, width)
        lasts = smaller(spacing, width * (0.02 + 0.3 * math.sqrt(fraction * (1 - fraction)))) * 0.5
        misfit = abs(height - heights[knot]) + abs(slope - slopes[knot]) * lasts
        worst = larger(worst, bump_error(k, misfit, width, spacing))
    return worst
