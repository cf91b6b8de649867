"""Error control: solve on two meshes, compare them, and refine where they differ.

Each pass solves the leading panels twice, with fewer and with more nodes. The field at a point
depends only on the path before it, so a pass ends at the last panel that still needs work, and
the panels beyond keep their earlier result.
"""

import math
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from groundwave.solver.arrays import Complexes, Mask, Reals
from groundwave.solver.mesh import Mesh, first_mesh, split
from groundwave.solver.methods import Scheme
from groundwave.solver.panels import ROOT
from groundwave.solver.problem import Problem, fock_length, is_raised, likely_reach
from groundwave.solver.raised.height_series import follows_ground
from groundwave.solver.raised.overhead import overhead_distance
from groundwave.solver.raised.receiver import received
from groundwave.solver.surface import GroundField, jumps, roughness

FLOOR = 1e-6  # −120 dB: no work is spent on a weaker signal
NOISE_ERROR = 0.25  # a relative error beyond which a value may be nothing but noise
NULL_DEPTH = 0.3  # the error in a null is judged against this share of the level around it
_CHECK_FRACTIONS = np.array([0.01, 0.35, 0.65, 1.0])  # a polynomial errs most at its ends
_CHECKS_PER_HEIGHT = 20
_FIRST_PANELS = 4096
_MOST_PASSES = 16
_MOST_STALLS = 3
_PROGRESS = 0.7  # a pass has stalled unless it cuts the excess error to this share
_LEAST_WORK = 1e8  # kernel evaluations that a pass may always have, so that it gives an answer
_REDO_FACTOR = 8  # the coarse march is repeated if its compression was this much too loose
_LARGEST_DIFFERENCE = 1e3  # stands in for the difference where a march overflowed
_ERROR_CARRIED_ON, _ERROR_CARRIED_BACK = 0.7, 0.5  # of a panel's error, to its neighbours
_JUMP_SHARE = math.sqrt(0.5)  # a step between two panels is made of the errors of both
_COMPRESSION_SHARE = 0.1  # of the error allowed, so that compression is never the main part
_STRONG_LEVEL = 0.2  # a stronger signal than this does not loosen the compression further
_SEARCH_REACH = 1.5  # times the distance of the last signal: noise beyond is not refined
_LAST_STRETCH = 0.8  # a signal past this share of the solved length calls for more panels
_GROWTH = 4  # in the number of panels, from one pass to the next
_FEW_FAILING, _MILD_EXCESS = 0.05, 3  # below both, failing panels are taken to be their own cause
_BLAME_MARGIN, _MOST_EXCESS = 4, 30  # unsplit panels hold 1/(margin × excess) of the blame


class Pass(NamedTuple):
    """The fine solution of one pass, and how it compares with the coarse one."""

    surface: GroundField
    accuracy: float  # of the compression
    x: Reals  # [panel, check] m
    f: Complexes  # [panel, check]
    levels: Reals  # [panel] rms of |f|
    errors: Reals  # [panel] relative


@dataclass
class Outcome:
    """The latest result for each panel solved so far."""

    error: float  # relative, as asked for
    passes: list[Pass]  # each reaches less far than the one before, and replaces it there
    x: Reals
    f: Complexes
    levels: Reals
    errors: Reals
    exhausted: bool = False  # a cap stopped the refinement

    def absorb(self, latest: Pass) -> None:
        reach = latest.x[-1, -1]
        self.passes = [*(p for p in self.passes if p.x[-1, -1] > reach), latest]
        beyond = self.x[:, -1] > reach
        for name in ("x", "f", "levels", "errors"):
            earlier = getattr(self, name)[beyond]
            setattr(self, name, np.concatenate([getattr(latest, name), earlier]))


def refine(problem: Problem, scheme: Scheme, error: float) -> Outcome:
    """Solve until the relative error is met wherever there is a signal, or a cap is reached."""
    mesh = first_mesh(problem, error, scheme.most_panels)
    count = min(int(np.searchsorted(mesh.edges, likely_reach(problem))), _FIRST_PANELS)
    checks = np.empty((0, _CHECK_FRACTIONS.size))
    outcome = Outcome(error, [], checks, checks.astype(complex), np.empty(0), np.empty(0))
    level, work_left = _likely_level(problem), scheme.most_work
    last_excess, stalls = math.inf, 0
    for _ in range(_MOST_PASSES):
        latest, work = _compare(problem, scheme, mesh.head(count), error, level, work_left)
        outcome.absorb(latest)
        work_left -= work
        level = min(level, _weakest(latest.levels))

        failing = _failing(outcome, error)
        count = _next_count(outcome, mesh, failing, likely_reach(problem))
        if count == 0:
            outcome.exhausted = mesh.edges[-1] < problem.relief.knots[-1]
            return outcome
        chosen = np.zeros(mesh.kinds.size, dtype=bool)
        if failing.any():
            excess = float(np.sum(np.log(outcome.errors[failing] / error) + 0.5))
            stalls = 0 if excess < _PROGRESS * last_excess else stalls + 1
            last_excess = excess
            # Noise may take many passes to clear, but a small error that will not fall never will.
            if stalls > _MOST_STALLS and outcome.errors[failing].max() < NOISE_ERROR:
                break
            if scheme.refines_locally and not stalls:
                chosen[: failing.size] = _panels_to_split(outcome, failing, error)
            else:
                chosen[: np.flatnonzero(failing)[-1] + 1] = True
        reach = mesh.edges[count]
        mesh = split(mesh, chosen, problem.relief.knots)
        count = int(np.searchsorted(mesh.edges, reach))
        if count > scheme.most_panels or work * (count / latest.levels.size) ** 2 > 2 * work_left:
            break
    outcome.exhausted = True
    return outcome


def _compare(
    problem: Problem, scheme: Scheme, mesh: Mesh, error: float, level: float, work_left: float
) -> tuple[Pass, int]:
    x = mesh.edges[:-1, None] + np.diff(mesh.edges)[:, None] * _CHECK_FRACTIONS
    x[:, -1] = mesh.edges[1:]
    work = 0

    def solve(nodes: int, accuracy: float) -> tuple[GroundField, Complexes]:
        nonlocal work, mesh
        surface, used = scheme.solve(problem, mesh, nodes, accuracy, max(work_left, _LEAST_WORK))
        work += used
        mesh = surface.mesh
        return surface, _check(problem, surface, x[: len(surface.series)], error, accuracy)

    accuracy = _accuracy(error, level)
    _, coarse = solve(scheme.coarse, accuracy)
    needed = _accuracy(error, _weakest(_levels(coarse)))
    if scheme.refines_locally and needed < accuracy / _REDO_FACTOR:
        _, coarse = solve(scheme.coarse, needed)
    accuracy = min(accuracy, needed)
    surface, fine = solve(scheme.fine, accuracy)

    levels = _levels(fine)
    scale = np.maximum(np.abs(fine), NULL_DEPTH * levels[:, None])
    difference = reduce(np.maximum, (np.abs(fine - coarse[: len(fine)]) / scale).T)
    difference = np.fmin(difference, _LARGEST_DIFFERENCE)
    # The further apart the two are, the less reason there is to think the fine one much better.
    errors = difference * np.minimum(scheme.error_share + difference, 1.0)
    if scheme.refines_locally:  # Ott's steps join up by their construction
        # Both can be wrong alike at a panel's end, as at a cliff's corner, but not its neighbour.
        errors = np.fmax(errors, _end_errors(problem, surface) / scale[:, -1])
    # Two wrong answers can cross by chance, but not in three panels running.
    errors[1:] = np.maximum(errors[1:], _ERROR_CARRIED_ON * errors[:-1])
    errors[:-1] = np.maximum(errors[:-1], _ERROR_CARRIED_BACK * errors[1:])
    # Both meshes would agree on terrain that is too fine for either. Under the transmitter, such
    # terrain changes the whole path.
    bumps = surface.nodes.bump_errors[: errors.size]
    errors = np.maximum(errors, np.maximum(bumps, bumps[0]))
    return Pass(surface, accuracy, x[: len(fine)], fine, levels, errors), work


def _end_errors(problem: Problem, surface: GroundField) -> Reals:
    """Return the error at each panel's end, where the receiver is low enough to feel it."""
    mesh = surface.mesh
    errors = _JUMP_SHARE * jumps(surface)
    # A root panel's nodes crowd at its start, which leaves few to follow the terrain at its end.
    roots = np.flatnonzero(mesh.kinds == ROOT)
    errors[roots] = np.maximum(errors[roots] / _JUMP_SHARE, roughness(surface, roots))
    return np.where(follows_ground(problem, np.diff(mesh.edges)), errors, 0.0)


def _check(
    problem: Problem, surface: GroundField, x: Reals, error: float, accuracy: float
) -> Complexes:
    """f at the check points. A high receiver's is smooth and costly, so neighbours share one."""
    f = np.ones(x.shape, dtype=complex)
    seen = x > overhead_distance(problem)
    if is_raised(problem, problem.rx_height):
        cells = np.floor(x[seen] * (_CHECKS_PER_HEIGHT / problem.rx_height))
        _, chosen, shared = np.unique(cells, return_index=True, return_inverse=True)
        f[seen] = received(problem, surface, x[seen][chosen], error, accuracy)[shared]
    else:
        f[seen] = received(problem, surface, x[seen], error, accuracy)
    return f


def _levels(f: Complexes) -> Reals:
    parts = f.view(float)
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", parts, parts) / f.shape[1]))


def _weakest(levels: Reals) -> float:
    return float(np.fmin.reduce(levels, initial=1.0))


def _likely_level(problem: Problem) -> float:
    """Guess the weakest |f| from a smooth earth, so that the first pass is seldom redone."""
    reach = likely_reach(problem)
    lengths = np.diff(np.minimum(np.append(problem.section_starts, reach), reach))
    flat_loss = 1 + problem.wavenumber * np.sum(np.abs(problem.impedances) ** 2 * lengths)
    return float(math.exp(-0.5 * reach / fock_length(problem)) / flat_loss)


def _accuracy(error: float, level: float) -> float:
    """Shadow is a small difference of large terms, so compression must tighten with its depth."""
    return _COMPRESSION_SHARE * error * min(max(level, FLOOR / 10), _STRONG_LEVEL)


def _failing(outcome: Outcome, error: float) -> Mask:
    """Panels beyond the error that could still be helped."""
    ends = outcome.x[:, -1]
    trusted = np.flatnonzero((outcome.errors < NOISE_ERROR) & (outcome.levels > FLOOR))
    # Noise may hide a signal, but a long run of it past the last signal is not worth a search.
    last_signal = ends[min(trusted[-1] + 2, ends.size - 1) if trusted.size else -1]
    window = ends <= _SEARCH_REACH * last_signal
    return np.asarray((outcome.errors > error) & (outcome.levels > FLOOR) & window)


def _next_count(outcome: Outcome, mesh: Mesh, failing: Mask, reach: float) -> int:
    """Return how many panels the next pass must solve; 0 if none."""
    solved, ends = outcome.errors.size, outcome.x[:, -1]
    alive = (outcome.errors < NOISE_ERROR) & ((outcome.levels > FLOOR) | (ends[-1] < reach))
    if solved < mesh.kinds.size and np.any(alive[ends > _LAST_STRETCH * ends[-1]]):
        return min(_GROWTH * solved, mesh.kinds.size)
    # A few more are solved, since the error at a panel takes its neighbours into account.
    return min(int(np.flatnonzero(failing)[-1]) + 3, solved) if failing.any() else 0


def _panels_to_split(outcome: Outcome, failing: Mask, error: float) -> Mask:
    """Return a mask of the panels that most likely cause the failures."""
    if np.mean(failing) < _FEW_FAILING and outcome.errors[failing].max() < _MILD_EXCESS * error:
        return np.convolve(failing, np.ones(3))[1:-1] > 0
    ends = outcome.x[:, -1]
    unresolved, levels = _unresolved(outcome)
    # A fault in a strong field spoils a weak one beyond it more than it spoils itself.
    wanted = np.minimum.accumulate(np.where(failing, outcome.levels, np.inf)[::-1])[::-1]
    contrast = np.maximum(outcome.levels / wanted, 1.0)
    blame = np.where(np.isfinite(wanted), unresolved / levels * np.sqrt(contrast), 0.0)
    order = np.argsort(blame)
    excess = outcome.errors[failing].max() / error
    spared = np.cumsum(blame[order]) <= blame.sum() / (_BLAME_MARGIN * min(excess, _MOST_EXCESS))
    chosen = np.ones(ends.size, dtype=bool)
    chosen[order[spared]] = False
    return chosen


def _unresolved(outcome: Outcome) -> tuple[Reals, Reals]:
    """Return each panel's roughness, and the field on the ground at its middle."""
    unresolved, levels = np.empty(0), np.empty(0)
    reach = 0.0
    for each in reversed(outcome.passes):
        new = each.x[:, -1] > reach
        unresolved = np.append(unresolved, roughness(each.surface)[new])
        levels = np.append(levels, np.abs(each.surface.series[new, 0]))
        reach = each.x[-1, -1]
    return unresolved, levels + unresolved + 1e-300
