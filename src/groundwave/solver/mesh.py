"""The panels along a path: a first mesh from the path's shape, and its refinement.

A panel is as wide as four things allow: the √x behaviour after the source and each change of
ground, the detail of the terrain, the turning of the kernel's phase, and the winding of a raised
transmitter's field. So it is wide over water and plains.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundwave.solver.arrays import Complexes, Mask, Reals
from groundwave.solver.jit import compiled, nested
from groundwave.solver.panels import PLAIN, ROOT
from groundwave.solver.problem import Problem, fock_length, likely_reach, source_height
from groundwave.solver.relief import Relief, height_in, interval_at
from groundwave.solver.taper import fade_end, fade_start

_GROWTH = 1.5  # a panel's width over its distance from the last singular point
_PHASE_PER_PANEL = 4.0  # rad
_FOCK_UNITS_PER_PANEL = 1.0
_DETAIL = 1.0
_MIN_RELATIVE_WIDTH = 1e-9  # narrower panels would lose their nodes to rounding
_PROBES = (1 - np.cos(np.linspace(0, np.pi, 7))) / 2


class Mesh(NamedTuple):
    edges: Reals  # m, one more than there are panels
    kinds: NDArray[np.int64]  # PLAIN or ROOT

    def head(self, panels: int) -> "Mesh":
        return Mesh(self.edges[: panels + 1], self.kinds[:panels])


def first_mesh(problem: Problem, error: float, most_panels: int) -> Mesh:
    """A mesh that should give about this relative error. It ends early if it runs out of panels."""
    edges = _place_edges(
        problem.relief,
        problem.section_starts,
        problem.impedances,
        problem.wavenumber,
        problem.curvature,
        fock_length(problem),
        likely_reach(problem),
        source_height(problem),
        error,
        most_panels,
    )
    roots = np.isin(edges[:-1], problem.section_starts)
    return Mesh(edges, np.where(roots, ROOT, PLAIN))


def split(mesh: Mesh, chosen: Mask, knots: Reals) -> Mesh:
    """Cut the chosen panels in two, at a knot of the relief if one lies near the middle."""
    widths = np.diff(mesh.edges)
    panels = np.flatnonzero(chosen & (widths > 4 * _MIN_RELATIVE_WIDTH * mesh.edges[1:]))
    widths = widths[panels]
    middles = mesh.edges[panels] + widths * np.where(mesh.kinds[panels] == ROOT, 0.4, 0.5)
    after = np.clip(np.searchsorted(knots, middles), 1, knots.size - 1)
    nearest = knots[after - (knots[after] - middles > middles - knots[after - 1])]
    cuts = np.where(np.abs(nearest - middles) < 0.26 * widths, nearest, middles)
    return Mesh(np.insert(mesh.edges, panels + 1, cuts), np.insert(mesh.kinds, panels + 1, PLAIN))


@compiled
def _place_edges(
    relief: Relief,
    starts: Reals,
    impedances: Complexes,
    k: float,
    curvature: float,
    fock_unit: float,
    reach: float,
    tx_height: float,
    error: float,
    most_panels: int,
) -> Reals:
    knots = relief.knots
    fresnel = k * tx_height**2 / 2
    # Six nodes to a panel give an error that goes as the sixth power of its width.
    fineness = min(1.0, (error / 1e-2) ** (1 / 6))
    phase = _PHASE_PER_PANEL * fineness
    detail = _DETAIL * error / (1 + k * reach) ** 0.25

    x = min(fresnel / fade_end(fade_start(k, tx_height)), reach / 2)
    edges = [x]
    section, interval, width = 0, 0, math.inf
    while x < knots[-1] and len(edges) <= most_panels:
        section = np.searchsorted(starts, x, side="right") - 1
        interval = interval_at(knots, x, interval)
        end = starts[section + 1] if section + 1 < starts.size else knots[-1]
        is_root = x == starts[section]
        if is_root:
            # The numerical distance of the new ground, and the length of the last, set the scale.
            limit = fineness / (k * abs(impedances[section]) ** 2)
            if section > 0:
                limit = min(limit, _GROWTH * (x - starts[section - 1]))
        else:
            limit = _GROWTH * fineness * (x - starts[section])
        if fresnel > 0:
            limit = min(limit, phase * x * x / fresnel)
        spread = _slope_spread(relief, interval, interval, x) + curvature * max(x, reach - x) / 2
        turning = min(2 * phase / (k * spread**2), _FOCK_UNITS_PER_PANEL * fineness * fock_unit)
        share = 0.5 if is_root else 1.0
        width = max(min(limit, share * turning), _MIN_RELATIVE_WIDTH * x)
        if x > edges[0] and not is_root:
            width = min(width, 2.5 * (x - edges[-2]))
        while True:
            edge = _edge_near(knots, interval, x, width, end)
            last = interval_at(knots, edge - 1e-6 * (edge - x), interval)
            if last == interval or (
                _misfit(relief, interval, x, edge) * math.sqrt(k / (edge - x)) <= share * detail
                and k * _slope_range(relief, interval, last) ** 2 * (edge - x) <= 2 * share * phase
            ):
                break
            width = 0.75 * (edge - x)
        x = edge
        edges.append(x)
    return np.array(edges)


@nested
def _edge_near(knots: Reals, interval: int, x: float, width: float, end: float) -> float:
    """An edge about this far on: at a knot if one is in reach, and never leaving a sliver."""
    if x + 1.1 * width >= end:
        return end
    last = interval_at(knots, x + width, interval)
    if last > interval and knots[last] - x > 0.3 * width:
        return float(knots[last])
    remaining = min(knots[last + 1], end) - x
    return float(x + remaining / math.ceil(remaining / width - 0.1))


@nested
def _slope_range(relief: Relief, first: int, last: int) -> float:
    """The greatest difference between slopes, or a slope and the horizontal, in these intervals."""
    low = high = relief.slopes[last + 1]
    for i in range(first, last + 1):
        secant = (relief.heights[i + 1] - relief.heights[i]) / (
            relief.knots[i + 1] - relief.knots[i]
        )
        low, high = min(low, secant, relief.slopes[i]), max(high, secant, relief.slopes[i])
    return float(max(high, -low))


@nested
def _slope_spread(relief: Relief, first: int, last: int, x: float) -> float:
    """The greatest angle in rad between the ground at x and a chord to other ground."""
    knots, heights = relief.knots, relief.heights
    height = height_in(relief, first, x)
    slope = (heights[first + 1] - heights[first]) / (knots[first + 1] - knots[first])
    spread = _slope_range(relief, first, last)
    offset = 1
    while offset < knots.size:
        for other in (max(first - offset, 0), min(first + 1 + offset, knots.size - 1)):
            if knots[other] != x:
                spread = max(spread, abs((heights[other] - height) / (knots[other] - x) - slope))
        offset *= 3
    return spread


@nested
def _misfit(relief: Relief, interval: int, start: float, end: float) -> float:
    """How far in m the knots of a panel lie from a polynomial through a few of its points."""
    differences = np.empty(_PROBES.size)
    walker = interval
    for i in range(_PROBES.size):
        x = start + _PROBES[i] * (end - start)
        walker = interval_at(relief.knots, x, walker)
        differences[i] = height_in(relief, walker, x)
    for level in range(1, _PROBES.size):
        for i in range(_PROBES.size - 1, level - 1, -1):
            differences[i] = (differences[i] - differences[i - 1]) / (
                _PROBES[i] - _PROBES[i - level]
            )
    worst = 0.0
    for knot in range(interval, walker + 1):
        # A knot may coincide with a probe, so the ground just past it is tried as well.
        for share in (0.0, 0.4):
            x = relief.knots[knot] + share * (relief.knots[knot + 1] - relief.knots[knot])
            if start < x < end:
                t = (x - start) / (end - start)
                fitted = differences[-1]
                for i in range(_PROBES.size - 2, -1, -1):
                    fitted = fitted * (t - _PROBES[i]) + differences[i]
                worst = max(worst, abs(fitted - height_in(relief, knot, x)))
    return worst
