"""What the receiving antenna sees of a solved surface, wherever the two antennas stand."""

import numpy as np

from groundwave.solver.aloft import aloft
from groundwave.solver.arrays import Complexes, Reals
from groundwave.solver.problem import Problem, impedance_at, is_raised, source_height
from groundwave.solver.surface import Surface, on_ground


def received(problem: Problem, surface: Surface, x: Reals, accuracy: float) -> Complexes:
    """f at the receiver, referred to the chord, at increasing distances in m."""
    k, tx_height = problem.wavenumber, source_height(problem)
    if is_raised(problem, problem.rx_height):
        f = aloft(surface, k, problem.curvature, tx_height, problem.rx_height, x, accuracy)
    else:
        f = on_ground(surface, k, problem.curvature, tx_height, x)
        if problem.rx_height > 0:
            f *= _height_gain(problem, x, problem.rx_height)
    if problem.tx_height > tx_height:
        f *= _height_gain(problem, np.zeros(1), problem.tx_height)
    return f


def _height_gain(problem: Problem, x: Reals, height: float) -> Complexes:
    """1 + ikΔz, for an antenna a few centimetres above the ground at x."""
    return 1 + 1j * problem.wavenumber * height * impedance_at(problem, x)
