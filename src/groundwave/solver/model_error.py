"""How far the model itself may be from the true field, told from the roughness of the profile.

Hills near a wavelength across scatter waves back and sideways, which no radial can follow. They
speckle the field. With Gₛ a Gaussian smoothing of width s, h the heights and A the attenuation,

    e      = [k (G_{0.3/k} h − G_{2/k} h)]²
    local  = G_λ e
    ahead  = ∫ₓ^∞ e|A|² exp(−(ξ − x)/6λ) dξ/6λ  ÷  G_{λ/2}|A|²
    behind = ∫₀ˣ e dξ/λ  ÷  √(x/λ + 1)
    σ²     = 7.2² local + 2.0² ahead + 4.7² behind + 0.21²     in dB²

The four numbers were fitted to full-wave solutions over six landscapes: see docs/validation.md.
"""

import math

import numpy as np

from groundwave.solver.arrays import Reals
from groundwave.solver.jit import compiled
from groundwave.solver.problem import Problem
from groundwave.solver.relief import heights_at

_LOCAL, _AHEAD, _BEHIND, _LEAST = 7.2, 2.0, 4.7, 0.21  # dB
_LARGEST = 20.0  # dB, where the field is nothing but speckle
_SCATTERED_BACK = 6.0  # wavelengths
_STEPS_IN_WAVELENGTH, _FEWEST_STEPS = 20, 512
_PASSES = 6
_MARGIN = 8.0  # rad


def model_error(problem: Problem, solved_x: Reals, solved_power: Reals, x: Reals) -> Reals:
    """Return one standard deviation in dB at distances x in m, given |A|² at the solved ones."""
    relief, k = problem.relief, problem.wavenumber
    if relief.heights.min() == relief.heights.max():
        return np.full(x.size, _LEAST)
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
    ripples = _smoothed(heights, 0.3 / step) - _smoothed(heights, 2 / step)
    roughness = ripples[margin : margin + grid.size] ** 2
    level = _smoothed(power, wavelength / 2)
    behind = np.cumsum(roughness) / wavelength / np.sqrt(np.arange(grid.size) / wavelength + 1)
    # The ground goes on past the profile's end, and is taken to be as rough as that before it.
    kept = math.exp(-1 / (_SCATTERED_BACK * wavelength))
    recent = relax(roughness.copy(), kept, roughness[0], 1)
    relax(ahead := roughness * power, kept, recent * level[-1], -1)
    variance = _LOCAL**2 * _smoothed(roughness, wavelength) + _BEHIND**2 * behind
    variance += _AHEAD**2 * ahead / level + _LEAST**2
    return np.minimum(np.sqrt(np.interp(x, grid, variance)), _LARGEST)


def _smoothed(values: Reals, width: float) -> Reals:
    """Return values under a near-Gaussian of so many steps, by Alvarez and Mazorra's recursion."""
    spread = width * width / (2 * _PASSES)
    pole = 2 * spread / (1 + 2 * spread + math.sqrt(1 + 4 * spread))
    result = values.copy()
    last = result[0]
    for direction in (1, -1) * _PASSES:
        last = relax(result, pole, last, direction)
    return result


@compiled
def relax(values: Reals, kept: float, mean: float, direction: int) -> float:
    """Replace values by their running mean, which keeps a share of itself at each step.

    It runs forwards for a direction of 1 and backwards for −1, and returns the last mean.
    """
    first, new = 0 if direction > 0 else values.size - 1, 1 - kept
    if values.size % 2:
        mean = values[first] = kept * mean + new * values[first]
    # Two steps at once halve the chain of products that must wait for one another.
    for step in range(values.size % 2, values.size, 2):
        i, j = np.uint64(first + direction * step), np.uint64(first + direction * (step + 1))
        one, two = new * values[i], new * values[j]
        values[i], mean = kept * mean + one, kept * kept * mean + (kept * one + two)
        values[j] = mean
    return mean
