"""The smooth surface through a profile's samples.

It is a cubic spline, since straight lines or a monotone cubic lose roughness that carries real
loss. Three things would make a spline lie, and each is prevented: water stays level, a long
interval does not inherit the slope of a short one, and a cliff is given a steep but finite face.
"""

import math
from typing import NamedTuple

import numpy as np

from groundwave.solver.arrays import Mask, Reals
from groundwave.solver.ground import is_water
from groundwave.solver.jit import compiled, inlined
from groundwave.solver.profile import Profile

# The small-slope equation means nothing beyond this, and its cost grows as the slope squared.
MAX_SLOPE = 3.0
_UNEVEN_RATIO = 3.0


class Relief(NamedTuple):
    """A piecewise cubic by its knots (m), and its height (m) and slope at each."""

    knots: Reals
    heights: Reals
    slopes: Reals


def relief_of(profile: Profile) -> Relief:
    knots, heights = np.array(profile.distance), np.array(profile.elevation)
    water = is_water(profile.conductivity, profile.permittivity)
    if np.any(np.abs(np.diff(heights)) > MAX_SLOPE * np.diff(knots)):
        knots, heights = _with_scree(knots, heights)
        knots, heights = _with_scree(-knots[::-1], heights[::-1])
        knots, heights = -knots[::-1], heights[::-1].copy()
        water = water[np.searchsorted(profile.distance, knots, side="right") - 1]
    widths = np.diff(knots)
    secants = np.diff(heights) / widths
    level = water[:-1] & (secants == 0)
    limits = np.where(np.append(level, False) | np.append(False, level), 0.0, np.inf)

    ratio = widths[1:] / widths[:-1]
    uneven = np.flatnonzero((ratio > _UNEVEN_RATIO) | (ratio < 1 / _UNEVEN_RATIO))
    longer = uneven + (ratio[uneven] > 1)
    # Three times the secant is the most that keeps a cubic monotone (Fritsch and Carlson, 1980).
    limits[uneven + 1] = np.minimum(limits[uneven + 1], 3 * np.abs(secants[longer]))
    for end in (0, -1):
        if uneven.size:
            limits[end] = min(limits[end], 3 * abs(secants[end]))

    fixed, slopes = limits == 0, np.zeros(knots.size)
    while True:
        slopes = _spline_slopes(widths, secants, fixed, slopes)
        excessive = np.abs(slopes) > limits
        if not excessive.any():
            return Relief(knots, heights, slopes)
        fixed |= excessive
        slopes = np.clip(slopes, -limits, limits)


def _with_scree(knots: Reals, heights: Reals) -> tuple[Reals, Reals]:
    """Bury whatever lies below a line that falls at MAX_SLOPE from an earlier sample."""
    kept = [(knots[0], heights[0])]
    depth = 0.0
    for i in range(1, knots.size):
        top, top_height = kept[-1]
        previous_depth, depth = depth, top_height - MAX_SLOPE * (knots[i] - top) - heights[i]
        if depth > 0 and i < knots.size - 1:
            continue
        if previous_depth > 0 > depth:
            foot = knots[i] + (knots[i] - knots[i - 1]) * depth / (previous_depth - depth)
            if knots[i] - foot > 1e-3:
                kept.append((foot, top_height - MAX_SLOPE * (foot - top)))
        kept.append((knots[i], heights[i] + max(depth, 0.0)))
    columns = np.array(kept).T
    return columns[0], columns[1]


@compiled
def _spline_slopes(widths: Reals, secants: Reals, fixed: Mask, given: Reals) -> Reals:
    """Slopes that make the curvature continuous, with not-a-knot ends, but for the fixed ones."""
    last = widths.size
    below, centre = np.zeros(last + 1), np.ones(last + 1)
    above, slopes = np.zeros(last + 1), given.copy()
    for i in range(last + 1):
        if fixed[i]:
            continue
        if 0 < i < last:
            below[i], above[i] = widths[i], widths[i - 1]
            centre[i] = 2 * (widths[i - 1] + widths[i])
            slopes[i] = 3 * (widths[i] * secants[i - 1] + widths[i - 1] * secants[i])
            continue
        end, inner, neighbour = (0, 1, 1) if i == 0 else (last - 1, last - 2, last - 1)
        if last == 1:
            coupling, slopes[i] = 0.0, secants[0]
        elif last == 2 or fixed[neighbour]:  # too few free knots: end on a parabola
            coupling, slopes[i] = 1.0, 2 * secants[end]
        else:
            outer, next_in = widths[end], widths[inner]
            centre[i], coupling = next_in, outer + next_in
            slopes[i] = (
                (outer + 2 * coupling) * next_in * secants[end] + outer**2 * secants[inner]
            ) / coupling
        if i == 0:
            above[i] = coupling
        else:
            below[i] = coupling
    for i in range(1, last + 1):
        factor = below[i] / centre[i - 1]
        centre[i] -= factor * above[i - 1]
        slopes[i] -= factor * slopes[i - 1]
    slopes[last] /= centre[last]
    for i in range(last - 1, -1, -1):
        slopes[i] = (slopes[i] - above[i] * slopes[i + 1]) / centre[i]
    return slopes


@inlined
def interval_at(knots: Reals, x: float, interval: int) -> int:
    """Return the interval that holds x, by walking on. A knot belongs to the one before it."""
    while interval < knots.size - 2 and knots[interval + 1] < x:
        interval += 1
    return interval


@inlined
def height_in(relief: Relief, interval: int, x: float) -> float:
    """Return the Hermite cubic of one interval, at x."""
    width = relief.knots[interval + 1] - relief.knots[interval]
    t = (x - relief.knots[interval]) / width
    rise = relief.heights[interval + 1] - relief.heights[interval]
    start = relief.slopes[interval] * width - rise
    end = relief.slopes[interval + 1] * width - rise
    return float(relief.heights[interval] + t * (rise + (1 - t) * ((1 - t) * start - t * end)))


@inlined
def bump_error(k: float, height: float, width: float, interval: float) -> float:
    """Return the relative change in the field from bumps that a panel is too wide to follow.

    First-order perturbation of the equation gives height·√(kκ/2) for a ripple of wavenumber κ.
    Such bumps are finer than the panel's polynomial, and as fine as the interval between knots.
    """
    return height * math.sqrt(k / 2 * max(20.0 / width, 1.5 / interval))


@compiled
def heights_at(relief: Relief, x: Reals) -> Reals:
    """Heights at distances that do not decrease."""
    heights = np.empty(x.size)
    interval = 0
    for i in range(x.size):
        interval = interval_at(relief.knots, x[i], interval)
        heights[i] = height_in(relief, interval, x[i])
    return heights


@compiled
def slopes_at(relief: Relief, x: Reals) -> Reals:
    """Slopes at distances that do not decrease."""
    slopes = np.empty(x.size)
    i = 0
    for point in range(x.size):
        i = interval_at(relief.knots, x[point], i)
        width = relief.knots[i + 1] - relief.knots[i]
        t = (x[point] - relief.knots[i]) / width
        secant = (relief.heights[i + 1] - relief.heights[i]) / width
        start, end = relief.slopes[i] - secant, relief.slopes[i + 1] - secant
        slopes[point] = secant + start * (1 - t) * (1 - 3 * t) + end * t * (3 * t - 2)
    return slopes
