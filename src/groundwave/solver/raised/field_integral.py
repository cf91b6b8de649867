"""The field at a raised receiver, as an integral of the field on the ground.

With y(x) + z for y(x) in the equation of `kernel`,

    u(x, z) = ½ g − ½ √(i/λ) ∫₀ˣ u(ξ) (y′ + Δ − s) exp(−iks²d/2) / √d dξ

which tends to the field on the ground as z → 0. Far panels act through their own nodes. Nearer
ones are integrated afresh, in pieces that follow the winding phase until `taper` fades it out.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from groundwave.solver.arrays import Complexes, Indices, Reals
from groundwave.solver.compression import add_block, workspace
from groundwave.solver.jit import compiled, inlined, nested
from groundwave.solver.kernel import (
    SUM_IMAG,
    SUM_REAL,
    X,
    Y,
    add_direct,
    propagate,
    rotation,
    set_strength,
)
from groundwave.solver.march import coupling, to_attenuation
from groundwave.solver.nodes import shape_at
from groundwave.solver.panels import ROOT
from groundwave.solver.raised.taper import STEEPEST_RAY, fade, fade_end, fade_start
from groundwave.solver.relief import interval_at
from groundwave.solver.surface import GroundField, value_at

_EXTRA_PHASE_PER_PANEL = 1.5  # rad that the height may add across a panel that acts by its nodes
_PHASE_PER_PIECE = 12.0  # rad; with twelve Gauss points the error is below 1e-11
_PIECE_NODES, _PIECE_WEIGHTS = (legendre.leggauss(12) + np.array([[1.0], [0.0]])) / 2


@compiled
def field_above_ground(
    surface: GroundField,
    k: float,
    curvature: float,
    tx_height: float,
    offset: float,
    x: Reals,
    accuracy: float,
) -> Complexes:
    """f at increasing distances, this many m above the ground or below it.

    Either is referred to the chord to the point above. Below the ground the true value is 0.
    """
    nodes, height = surface.nodes, abs(offset)
    panels, order = surface.series.shape
    edges = nodes.mesh.edges[: panels + 1]
    turns_per_m = k / (4 * math.pi)
    sources = _point_sources(surface, k, curvature)
    tilts, clearances = _clearances(surface, k, curvature, height)
    targets = np.zeros((4, x.size + 8))
    far_sources = np.empty(x.size, np.int64)
    faded = k * height**2 / (2 * fade_end(fade_start(k, height)))
    own = first_near = 0
    for i in range(x.size):
        own = interval_at(edges, x[i], own)
        width = edges[own + 1] - edges[own]
        rise = shape_at(nodes.shapes, own, (x[i] - edges[own]) / width, width)[0] + offset
        targets[X, i], targets[Y, i] = x[i], rise - curvature * x[i] ** 2 / 2
        while clearances[first_near] <= x[i]:
            first_near += 1
        far_sources[i] = first_near * order
        for panel in range(first_near, own + 1):
            if clearances[panel] <= x[i]:
                first = panel * order
                add_direct(sources, first, first + order, targets, i, i + 1, turns_per_m)
            elif x[i] - edges[panel] > faded:
                near = _integrate_panel(
                    surface, panel, k, curvature, x[i], rise, height, tilts[panel], faded
                )
                targets[SUM_REAL, i] += near.real
                targets[SUM_IMAG, i] += near.imag
    _add_far(sources, far_sources, targets, turns_per_m, accuracy, max(x.size, panels * order))

    f = np.empty(x.size, np.complex128)
    for i in range(x.size):
        climb = targets[Y, i] - tx_height
        cosine, sine = rotation(-turns_per_m * climb**2 / x[i])
        scattered = complex(targets[SUM_REAL, i], targets[SUM_IMAG, i]) * math.sqrt(x[i])
        field = (complex(cosine, sine) + scattered) / 2
        cosine, sine = rotation(turns_per_m * (climb + height - offset) ** 2 / x[i])
        f[i] = field * complex(cosine, sine)
    return f


@inlined
def _strength(
    surface: GroundField, panel: int, k: float, curvature: float, fraction: float, weight: float
) -> tuple[float, complex, complex]:
    """Return the rise of the ground in m, and the strengths a and b of a point source on it."""
    mesh = surface.nodes.mesh
    width = mesh.edges[panel + 1] - mesh.edges[panel]
    x = mesh.edges[panel] + fraction * width
    rise, slope = shape_at(surface.nodes.shapes, panel, fraction, width)
    value = value_at(surface.series, panel, mesh.kinds[panel] == ROOT, fraction)
    b = coupling(k) * value * to_attenuation(k, curvature, x, rise).conjugate() * (weight / x)
    return rise, (slope - curvature * x + surface.nodes.impedances[panel]) * b, b


@nested
def _point_sources(surface: GroundField, k: float, curvature: float) -> Reals:
    mesh, rule = surface.nodes.mesh, surface.nodes.rule
    panels, order = surface.series.shape
    sources = np.zeros((6, panels * order + 8))
    for panel in range(panels):
        kind, width = mesh.kinds[panel], mesh.edges[panel + 1] - mesh.edges[panel]
        for node in range(order):
            fraction, weight = rule.fractions[kind, node], width * rule.weights[kind, node]
            rise, a, b = _strength(surface, panel, k, curvature, fraction, weight)
            i, x = panel * order + node, surface.nodes.x[panel, node]
            sources[X, i], sources[Y, i] = x, rise - curvature * x * x / 2
            set_strength(sources, i, a, b)
    return sources


@nested
def _clearances(
    surface: GroundField, k: float, curvature: float, height: float
) -> tuple[Reals, Reals]:
    """Return each panel's steepest tilt, and the distance in m from which its own nodes will serve.

    Across a panel of width w the height adds the phase (kw/2)·(z/d)·(z/d + 2·tilt).
    """
    mesh = surface.nodes.mesh
    panels, order = surface.series.shape
    tilts, clearances = np.zeros(panels), np.full(panels + 1, np.inf)
    for panel in range(panels):
        end, width = mesh.edges[panel + 1], mesh.edges[panel + 1] - mesh.edges[panel]
        for node in range(order):
            tilts[panel] = max(tilts[panel], abs(surface.nodes.slope[panel, node]))
        tilts[panel] = 2 * tilts[panel] + math.sqrt(curvature * height)
        if mesh.kinds[panel] == ROOT:
            width *= 3
        allowed = 2 * _EXTRA_PHASE_PER_PANEL / (k * width)
        steepest = allowed / (tilts[panel] + math.sqrt(tilts[panel] ** 2 + allowed))
        clearances[panel] = end + max(1.5 * width, height / min(steepest, STEEPEST_RAY))
    return tilts, clearances


@inlined
def _integrate_panel(
    surface: GroundField,
    panel: int,
    k: float,
    curvature: float,
    x: float,
    rise: float,
    height: float,
    tilt: float,
    faded: float,
) -> complex:
    """Return one panel's part of the integral.

    It works in d, which may be far below the rounding of x.
    """
    mesh = surface.nodes.mesh
    width = mesh.edges[panel + 1] - mesh.edges[panel]
    d, farthest = max(x - mesh.edges[panel + 1], faded), x - mesh.edges[panel]
    start = fade_start(k, height)
    total = 0j
    while d < farthest:
        rate = k / 2 * height / d * (height / d + 2 * tilt)
        piece, remaining = min(2 * d, _PHASE_PER_PIECE / rate), farthest - d
        at_root = mesh.kinds[panel] == ROOT and 3 * remaining <= piece
        if mesh.kinds[panel] == ROOT and not at_root:
            piece = min(piece, 0.7 * remaining)
        piece = min(piece, remaining)
        for node in range(_PIECE_NODES.size):
            t, weight = _PIECE_NODES[node], _PIECE_WEIGHTS[node] * piece
            if at_root:
                past_start, weight = t * t * piece, 2 * t * weight
                back = farthest - past_start
            else:
                back = d + t * piece
                past_start = farthest - back
            weight *= fade(k * height**2 / (2 * back), start)
            ground, a, b = _strength(surface, panel, k, curvature, past_start / width, weight)
            climb = rise - ground - curvature * back * (x - back / 2)
            re, im = propagate(back, climb, a.real, a.imag, b.real, b.imag, k / (4 * math.pi))
            total += complex(re, im)
        d = farthest if piece == remaining else d + piece
    return total


@nested
def _add_far(
    sources: Reals, counts: Indices, targets: Reals, turns_per_m: float, accuracy: float, size: int
) -> None:
    """Add to each target its count of leading sources. The counts rise like a staircase."""
    room = workspace(size)
    pending = [(0, counts.size, 0)]
    while pending:
        begin, end, first = pending.pop()
        if begin == end:
            continue
        middle = (begin + end) // 2
        last = counts[middle]
        if last > first:
            add_block(sources, first, last, targets, middle, end, turns_per_m, accuracy, room)
        pending.append((begin, middle, first))
        pending.append((middle + 1, end, last))
