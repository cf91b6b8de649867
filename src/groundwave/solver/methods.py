"""The two ways to solve one mesh, each in a coarse and a fine form."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from groundwave.solver.march import march
from groundwave.solver.mesh import Mesh
from groundwave.solver.nodes import nodes_on
from groundwave.solver.panels import rule_of_order
from groundwave.solver.problem import Problem, chord_lag, source_height
from groundwave.solver.surface import GroundField, surface_of
from groundwave.solver.wagner import interpolate, solve_wagner, steps_on


class Scheme(NamedTuple):
    """`solve(problem, mesh, nodes per panel, accuracy, most work)` gives a surface and its work."""

    solve: Callable[[Problem, Mesh, int, float, float], tuple[GroundField, int]]
    coarse: int  # nodes to a panel
    fine: int
    error_share: float  # the fine error, as a share of a small difference between the two
    most_panels: int
    most_work: float  # kernel values for a whole path: a count, so that results are repeatable
    refines_locally: bool


def solve_fast(
    problem: Problem, mesh: Mesh, order: int, accuracy: float, most_work: float
) -> tuple[GroundField, int]:
    nodes = nodes_on(problem, mesh, rule_of_order(order))
    k, height = problem.wavenumber, source_height(problem)
    values, work = march(nodes, k, problem.curvature, height, accuracy, most_work)
    return surface_of(nodes, values), work


def _solve_wagner(
    problem: Problem, mesh: Mesh, steps: int, _accuracy: float, _most_work: float
) -> tuple[GroundField, int]:
    x = steps_on(problem, mesh, steps)
    nodes = nodes_on(problem, mesh, rule_of_order(max(steps, 8)))
    s = nodes.x.ravel()
    f = interpolate(x, solve_wagner(problem, x), s, np.searchsorted(x, s))
    on_ground = problem._replace(tx_height=source_height(problem), rx_height=0.0)
    sea_level = problem.wavenumber * problem.curvature * problem.relief.heights[0] * s
    values = f * np.exp(1j * (sea_level - chord_lag(on_ground, s, nodes.rise.ravel())))
    return surface_of(nodes, values.reshape(nodes.x.shape)), 5 * x.size**2 // 2


SCHEMES = {
    "fast": Scheme(solve_fast, 6, 8, 0.4, 131_072, 4e9, refines_locally=True),
    "wagner": Scheme(_solve_wagner, 6, 12, 0.4, 4_096, 5e8, refines_locally=False),
}
