"""What the receiving antenna sees of a solved surface, wherever the two antennas stand."""

from functools import partial

import numpy as np

from groundwave.solver.arrays import Complexes, Mask, Reals
from groundwave.solver.problem import Problem, is_raised, source_height
from groundwave.solver.raised.field_integral import field_above_ground
from groundwave.solver.relief import heights_at, slopes_at
from groundwave.solver.surface import GroundField, on_ground

_GAIN_SHARE = 0.05  # of the relative error, for what the height gain neglects
_FRESNEL_LENGTHS = 30.0  # the ground this many kz² behind an antenna sets its gain


def received(
    problem: Problem, surface: GroundField, x: Reals, error: float, accuracy: float
) -> Complexes:
    """f at the receiver, referred to the chord, at increasing distances in m."""
    k, tx_height, height = problem.wavenumber, source_height(problem), problem.rx_height
    f = on_ground(surface, k, problem.curvature, tx_height, x)
    if height > 0:
        gain, neglected = _height_gain(problem, surface, x, f)
        f *= gain
        high: Mask = ~(neglected <= _GAIN_SHARE * min(error, 0.01)) & is_raised(problem, height)
        if high.any():
            at = partial(field_above_ground, surface, k, problem.curvature, tx_height)
            f[high] = at(height, x[high], accuracy)
            if np.abs(problem.impedances).max() > 1:
                # Over such ground the field is a small remainder, and the surface's error shows
                # in it. The same error is all that there is below the ground.
                f[high] -= at(-height, x[high], accuracy)
    if problem.tx_height > tx_height:
        f *= 1 + 1j * k * problem.impedances[0] * problem.tx_height
    return f


def _height_gain(
    problem: Problem, surface: GroundField, x: Reals, f: Complexes
) -> tuple[Complexes, Reals]:
    """Return the gain of a low receiver over the ground's own f, and its relative error.

    The impedance condition gives 1 + ikz(Δ − θ), where θ is the angle of the ground to the chord.
    The next term, by the wave equation, is ikz² times the rate at which ln f changes.
    """
    k, height, tx_height = problem.wavenumber, problem.rx_height, source_height(problem)
    section = np.searchsorted(problem.section_starts, x) - 1
    impedance = problem.impedances[section]
    climb = heights_at(problem.relief, x) - problem.relief.heights[0] - tx_height
    angle = slopes_at(problem.relief, x) - climb / x - problem.curvature * x / 2

    behind = np.maximum(x - _FRESNEL_LENGTHS * k * height**2, x / 2)
    earlier = on_ground(surface, k, problem.curvature, tx_height, behind)
    with np.errstate(all="ignore"):
        neglected = np.abs(earlier / f - 1) / _FRESNEL_LENGTHS + k * height**2 / x
    neglected += (k * height) ** 2 * np.abs(angle) * np.abs(impedance - angle)
    neglected[behind < problem.section_starts[section]] = np.inf
    # Over more than a part of a panel, f may have changed and changed back.
    edges = surface.nodes.mesh.edges
    neglected[x - behind > np.diff(edges)[np.searchsorted(edges, x) - 1] / 4] = np.inf
    return 1 + 1j * k * height * (impedance - angle), neglected
