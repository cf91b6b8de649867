"""The panels along a path: a first mesh from the path's shape, and its refinement.

A panel is as wide as four things allow: the √x behaviour after the source and each change of
ground, the detail of the terrain, the turning of the kernel's phase, and the winding of a raised
transmitter's field. So it is wide over water and plains.
"""

import math
from typing import NamedTuple

import numpy as np

from groundwave.solver.arrays import Complexes, Indices, Mask, Reals
from groundwave.solver.jit import ZERO, compiled, inlined, larger, smaller
from groundwave.solver.panels import PLAIN, ROOT
from groundwave.solver.problem import Problem, fock_length, likely_reach, source_height
from groundwave.solver.raised.taper import fade_end, fade_start
from groundwave.solver.relief import Relief, bump_error, height_in, interval_at

_GROWTH = 1.5  # a panel's width over its distance from the last singular point
_PHASE_PER_PANEL = 3.0  # rad
_FOCK_UNITS_PER_PANEL = 1.0
_SLOPE_SCALE = 3.0
_FADED = 16.0  # nepers
_BUMP_SHARE = 0.72  # of the error, for terrain that the coarse nodes cannot follow
_MIN_RELATIVE_WIDTH = 1e-9  # narrower panels would lose their nodes to rounding
_JUST_PAST = 1 + 2**-52
_PROBES = (1 - np.cos(np.linspace(0, np.pi, 7))) / 2


class Mesh(NamedTuple):
    edges: Reals  # m, one more than there are panels
    kinds: Indices  # PLAIN or ROOT

    def head(self, panels: int) -> "Mesh":
        return Mesh(self.edges[: panels + 1], self.kinds[:panels])


def first_mesh(problem: Problem, error: float, most_panels: int) -> Mesh:
    """Return a mesh that should give about this relative error.

    It ends early if it runs out of panels.
    """
    edges, scales = np.empty((2, most_panels + 1))
    ground = problem.relief, problem.section_starts, problem.impedances
    lengths = fock_length(problem), likely_reach(problem), source_height(problem)
    k, scratch = problem.wavenumber, np.empty(_PROBES.size)
    count = place_edges(*ground, k, problem.curvature, *lengths, error, edges, scales, scratch)
    backwards = np.empty(2 * count)
    while (needed := narrow_before_detail(edges[:count], scales, backwards)) > backwards.size:
        backwards = np.empty(needed)
    edges = backwards[:needed][::-1][: most_panels + 1].copy()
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
def place_edges(
    relief: Relief,
    starts: Reals,
    impedances: Complexes,
    k: float,
    curvature: float,
    fock_unit: float,
    reach: float,
    tx_height: float,
    error: float,
    edges: Reals,
    scales: Reals,
    scratch: Reals,
) -> int:
    """Fill in the edges, and the scale in m of the ground after each. Returns their number."""
    knots = relief.knots
    fresnel = k * tx_height * tx_height / 2
    # Six nodes to a panel give an error that goes as the sixth power of its width.
    fineness = smaller(1.0, (error / 1e-2) ** (1 / 6))
    phase = _PHASE_PER_PANEL * fineness

    x = smaller(fresnel / fade_end(fade_start(k, tx_height)), reach / 2)
    edges[0], count = x, 1
    section, interval, width = 0, ZERO, 0.0
    while x < knots[-1] and count < edges.size:
        while section + 1 < starts.size and starts[section + 1] <= x:
            section += 1
        interval = interval_at(knots, x * _JUST_PAST, interval)
        end = starts[section + 1] if section + 1 < starts.size else knots[-1]
        is_root = x == starts[section]
        if is_root:
            # The numerical distance of the new ground, and the length of the last, set the scale.
            limit = fineness / (k * abs(impedances[section]) ** 2)
            if section > 0:
                limit = smaller(limit, _GROWTH * (x - starts[section - 1]))
        else:
            limit = _GROWTH * fineness * (x - starts[section])
        delta = impedances[section]
        if delta.imag > delta.real and k * delta.real * delta.imag * (x - starts[section]) < _FADED:
            # Such ground traps a wave, exp(ikΔ²x/2), which beats with the rest until it fades.
            limit = smaller(limit, phase / (k * abs(delta) ** 2))
        if fresnel > 0:
            limit = smaller(limit, phase * x * x / fresnel)
        spread = _slope_spread(relief, interval, x) + curvature * larger(x, reach - x) / 2
        turning = smaller(
            2 * phase / (k * spread * spread), _FOCK_UNITS_PER_PANEL * fineness * fock_unit
        )
        share = 0.5 if is_root or x < 2 * width else 1.0
        width = larger(smaller(limit, share * turning), _MIN_RELATIVE_WIDTH * x)
        if x > edges[0] and not is_root:
            width = smaller(width, 2.1 * (x - edges[count - 2]))
        scale = share * turning
        while True:
            edge = _edge_near(knots, interval, x, width, end)
            last = interval_at(knots, edge, interval)
            turn = k / 2 * _slope_range(relief, interval, last) ** 2 * (edge - x)
            # A bump under the transmitter is not a local error: it changes the whole path.
            allowed = (share * _BUMP_SHARE if x > 0 else 0.1) * error
            if last == interval or (
                turn <= share * phase
                and _follows(relief, k, interval, x, edge, is_root, allowed, scratch)
            ):
                break
            scale = width = 0.75 * (edge - x)
        if 2 * turn > error * error:
            # However short it is, a sloping panel is detail that the panels before it must meet.
            scale = smaller(scale, _SLOPE_SCALE * (edge - x))
        x = edges[count] = edge
        scales[count - 1] = scale
        count += 1
    return count


@compiled
def narrow_before_detail(edges: Reals, scales: Reals, backwards: Reals) -> int:
    """Cut panels down as they approach ground that varies on a finer scale, and count the edges.

    Seen from a hill just past its end, the kernel is far from smooth across a wide panel. The new
    edges go into `backwards`, from the last to the first, as far as there is room.
    """
    panel, count, allowed = edges.size - 2, 1, math.inf
    x = backwards[0] = edges[-1]
    while panel >= 0:
        remaining = x - edges[panel]
        if remaining > 1.3 * allowed:
            width = smaller(allowed, remaining / 2)
            x, allowed = x - width, allowed + _GROWTH * width
        else:
            x = edges[panel]
            least = _MIN_RELATIVE_WIDTH * x
            allowed = smaller(allowed + _GROWTH * remaining, 2 * scales[panel] + least)
            panel -= 1
        if count < backwards.size:
            backwards[count] = x
        count += 1
    return count


@inlined
def _edge_near(knots: Reals, interval: int, x: float, width: float, end: float) -> float:
    """Return an edge about this far on: at a knot if one is in reach, and leaving no sliver."""
    if x + 1.1 * width >= end:
        return end
    last = interval_at(knots, (x + width) * _JUST_PAST, interval)
    if last > interval and knots[last] - x > 0.3 * width:
        return float(knots[last])
    remaining = smaller(knots[last + 1], end) - x
    return float(x + remaining / np.ceil(remaining / width - 0.1))


@inlined
def _slope_range(relief: Relief, first: int, last: int) -> float:
    """Return the greatest difference between these intervals' slopes and the horizontal."""
    steepest = float(abs(relief.slopes[last + 1]))
    for i in range(first, last + 1):
        secant = (relief.heights[i + 1] - relief.heights[i]) / (
            relief.knots[i + 1] - relief.knots[i]
        )
        steepest = larger(steepest, larger(abs(secant), abs(relief.slopes[i])))
    return steepest


@inlined
def _slope_spread(relief: Relief, first: int, x: float) -> float:
    """Return the greatest angle in rad between the ground at x and a chord to other ground."""
    knots, heights = relief.knots, relief.heights
    height = height_in(relief, first, x)
    slope = (heights[first + 1] - heights[first]) / (knots[first + 1] - knots[first])
    spread = _slope_range(relief, first, first)
    offset = 1
    while offset < knots.size:
        before, after = first - offset, first + 1 + offset
        for other in (before if before > 0 else 0, after if after < knots.size else knots.size - 1):
            if knots[other] != x:
                spread = larger(spread, abs((heights[other] - height) / (knots[other] - x) - slope))
        offset *= 3
    return spread


@inlined
def _follows(
    relief: Relief,
    k: float,
    interval: int,
    start: float,
    end: float,
    is_root: bool,
    allowed: float,
    differences: Reals,
) -> bool:
    """Say whether a polynomial through a few points follows the ground, to a relative error."""
    knots, heights, slopes = relief
    walker = interval
    for i in range(_PROBES.size):
        x = start + (_PROBES[i] ** 2 if is_root else _PROBES[i]) * (end - start)
        walker = interval_at(knots, x, walker)
        differences[i] = height_in(relief, walker, x)
    for level in range(1, _PROBES.size):
        for i in range(_PROBES.size - 1, level - 1, -1):
            step = _PROBES[i] - _PROBES[i - level]
            differences[i] = (differences[i] - differences[i - 1]) * (1 / step)

    def error_at(x: float, height: float) -> float:
        t, fitted = (x - start) * (1 / (end - start)), 0.0
        if is_root:
            t = math.sqrt(abs(t))
        for i in range(_PROBES.size - 1, -1, -1):
            fitted = fitted * (t - _PROBES[i]) + differences[i]
        return abs(fitted - height) if start < x < end else 0.0

    before = math.inf
    for i in range(np.uint64(interval), np.uint64(walker + 1)):
        # A knot may fall on a probe, so the middle of each interval is tried as well.
        after = i + np.uint64(1)
        width = knots[after] - knots[i]
        middle = (heights[i] + heights[after]) / 2 + width * (slopes[i] - slopes[after]) / 8
        misfit = larger(error_at(knots[i], heights[i]), error_at(knots[i] + width / 2, middle))
        if bump_error(k, misfit, end - start, smaller(width, before)) > allowed:
            return False
        before = width
    return True
