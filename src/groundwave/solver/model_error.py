"""How far the model itself may be from the true field, told from the roughness of the profile.

Hills near a wavelength across scatter waves back and sideways, which no radial can follow. They
speckle the field. With Gₛ a Gaussian smoothing of width s, h the heights and A the attenuation,

    b      = G_{0.3/k} h − G_{2/k} h
    e      = (kb)² + 2.2 (db/dx)²
    local  = G_λ e
    ahead  = ∫ₓ^∞ e|A|² exp(−(ξ − x)/6λ) dξ/6λ  ÷  G_{λ/2}|A|²
    behind = ∫₀ˣ e dξ/λ  ÷  √(x/λ + 1)
    σ²     = 7.2² local + 2.0² ahead + 4.7² behind + 0.21²     in dB²

The five numbers were fitted to full-wave solutions over whole landscapes, for a receiver with a
loop: see docs/validation.md.
"""

import math

import numpy as np

from groundwave.solver.arrays import Reals, Table
from groundwave.solver.jit import compiled
from groundwave.solver.problem import Problem
from groundwave.solver.relief import heights_at

_LOCAL, _AHEAD, _BEHIND, LEAST_ERROR = 7.2, 2.0, 4.7, 0.21  # dB
_SLOPES = 2.2
_LARGEST = 20.0  # dB, where the field is nothing but speckle
_SCATTERED_BACK = 6.0  # wavelengths
_STEPS_IN_WAVELENGTH, _FEWEST_STEPS = 20, 512
_PASSES = 6
_MARGIN = 8.0  # rad


def model_error(problem: Problem, solved_x: Reals, solved_power: Reals, x: Reals) -> Reals:
    """Return one standard deviation in dB at distances x in m, given |A|² at the solved ones."""
    relief, k = problem.relief, problem.wavenumber
    if relief.heights.min() == relief.heights.max():
        return np.full(x.size, LEAST_ERROR)
    length = relief.knots[-1]
    wanted = length * k / (2 * math.pi) * _STEPS_IN_WAVELENGTH
    steps = math.ceil(min(wanted, max(2 * relief.knots.size, _FEWEST_STEPS)))
    grid = np.linspace(0, length, steps + 1)
    power = np.interp(grid, solved_x, solved_power)
    # Smoothing bends a slope at the ends of the grid, so the heights are mirrored through them.
    margin = min(math.ceil(_MARGIN * steps / (k * length)), steps)
    heights = k * heights_at(relief, grid)
    before, after = heights[margin:0:-1], heights[-2 : -margin - 2 : -1]
    heights = np.concatenate([2 * heights[0] - before, heights, 2 * heights[-1] - after])

    step = k * length / steps  # rad
    wavelength = 2 * math.pi / step
    fine, coarse = _smoothed(heights, 0.3 / step, heights, 2 / step)
    hills = fine - coarse
    roughness = (hills**2 + _SLOPES * np.gradient(hills, step) ** 2)[margin : margin + grid.size]
    local, level = _smoothed(roughness, wavelength, power, wavelength / 2)
    set_variance(roughness, power, level, wavelength, local)
    return np.minimum(np.sqrt(np.interp(x, grid, local)), _LARGEST)


def _smoothed(one: Reals, width: float, other: Reals, other_width: float) -> Table:
    """Return two rows under near-Gaussians of so many steps, by Alvarez and Mazorra's recursion."""
    spreads = np.array([width, other_width]) ** 2 / (2 * _PASSES)
    smooth_both(
        rows := np.array([one, other]), *2 * spreads / (1 + 2 * spreads + np.sqrt(1 + 4 * spreads))
    )
    return rows


@compiled
def smooth_both(rows: Table, pole: float, other_pole: float) -> None:
    """Smooth two rows in place. Each step waits for the last, so the second row costs nothing."""
    size, one, other = rows.shape[1], rows[0, 0], rows[1, 0]
    for sweep in range(2 * _PASSES):
        for step in range(size):
            i = np.uint64(size - 1 - step if sweep % 2 else step)
            one = rows[0, i] = pole * one + (1 - pole) * rows[0, i]
            other = rows[1, i] = other_pole * other + (1 - other_pole) * rows[1, i]


@compiled
def set_variance(
    roughness: Reals, power: Reals, level: Reals, wavelength: float, variance: Reals
) -> None:
    """Turn the local roughness in `variance` into σ², given the steps in a wavelength."""
    kept, behind, recent = math.exp(-1 / (_SCATTERED_BACK * wavelength)), 0.0, roughness[0]
    for i in range(power.size):
        behind += roughness[i] / wavelength
        recent = kept * recent + (1 - kept) * roughness[i]
        variance[i] = _LOCAL**2 * variance[i] + _BEHIND**2 * behind / math.sqrt(i / wavelength + 1)
    # The ground goes on past the profile's end, and is taken to be as rough as that before it.
    ahead = recent * level[-1]
    for i in range(power.size - 1, -1, -1):
        ahead = roughness[i] * power[i] * (1 - kept) + kept * ahead
        variance[i] += _AHEAD**2 * ahead / level[i] + LEAST_ERROR**2
