"""One path solved: attenuation, phase, error and quality at the distances asked for."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from groundwave.errors import InputError
from groundwave.solver.arrays import Complexes, Reals
from groundwave.solver.compiling import load_kernels
from groundwave.solver.methods import SCHEMES
from groundwave.solver.model_error import model_error
from groundwave.solver.problem import Problem, chord_lag, is_raised, problem_of
from groundwave.solver.profile import Profile, siting_of
from groundwave.solver.quality import Quality
from groundwave.solver.raised.overhead import blend_overhead, overhead_distance
from groundwave.solver.raised.receiver import received
from groundwave.solver.refinement import FLOOR, NOISE_ERROR, NULL_DEPTH, refine
from groundwave.solver.relief import heights_at
from groundwave.solver.settings import Settings, checked_frequency
from groundwave.solver.shadow import continue_into_shadow
from groundwave.solver.shore_error import shore_variance
from groundwave.solver.unseen_hills import hills_variance
from groundwave.solver.validity import outside_model

DB_PER_NEPER = 20 / math.log(10)
UNKNOWN_ERROR = 99.0  # dB


class Solution(NamedTuple):
    attenuation: Reals  # dB
    phase_lag: Reals  # rad, unwrapped
    error_estimate: Reals  # dB
    quality: NDArray[np.uint8]
    model_error: Reals  # dB


def solve_path(
    profile: Profile, frequency: float, settings: Settings, distance: ArrayLike | None = None
) -> Solution:
    """Solve at a frequency in Hz, for distances in m: by default the profile's own."""
    return SolvedPath(profile, frequency, settings).at(
        profile.distance if distance is None else distance
    )


class SolvedPath:
    """The solution along a whole profile, which can be read at any distance."""

    def __init__(
        self, profile: Profile, frequency: float, settings: Settings, problem: Problem | None = None
    ) -> None:
        """A `problem` of the same length replaces the profile's own, for `level_and_lag` alone."""
        self._profile, self._tolerance = profile, settings.tolerance
        self._wave = checked_frequency(frequency), settings.polarization
        self._problem = problem or problem_of(profile, self._wave[0], settings)
        load_kernels(is_raised(self._problem, self._problem.rx_height))
        # The error that moves the level by the tolerance when it points straight down.
        error = -math.expm1(-settings.tolerance / DB_PER_NEPER)
        self._outcome = refine(self._problem, SCHEMES[settings.method], min(error, NOISE_ERROR / 2))
        self._checked = _finite(self._outcome.f.ravel())
        steps = np.diff(np.angle(self._checked), prepend=0.0)
        self._unwrapped = np.cumsum(steps - 2 * np.pi * np.rint(steps / (2 * np.pi)))

    def level_and_lag(self, x: Reals) -> tuple[Reals, Reals]:
        """Return the first two parts of `at`, which is quicker where the rest are not wanted."""
        plain = (
            x.size and x[0] >= 0 and x[-1] <= self._outcome.x[-1, -1] and np.all(x[1:] >= x[:-1])
        )
        if not plain or self._outcome.errors.max() >= NOISE_ERROR:
            return self.at(x)[:2]
        level, lag = np.zeros((2, x.size))
        size, lag[x > 0] = self._read(x[x > 0])
        level[x > 0] = DB_PER_NEPER * np.log(size)
        return level, lag

    def at(self, distance: ArrayLike) -> Solution:
        x = np.asarray(distance, dtype=float)
        if not np.all((x >= 0) & (x <= self._profile.distance[-1] * (1 + 1e-9))):
            length = self._profile.distance[-1]
            raise InputError(f"a distance lies off the path; ask for 0 to {length:g} m")
        if x.ndim != 1 or np.any(np.diff(x) < 0):
            increasing, places = np.unique(x, return_inverse=True)
            return Solution._make(column[places].reshape(x.shape) for column in self.at(increasing))
        x = np.minimum(x, self._profile.distance[-1])
        problem, outcome = self._problem, self._outcome

        ends = outcome.x[:, -1]
        solved = slice(*np.searchsorted(x, [0.0, ends[-1]], side="right"))
        level, lag = np.zeros((2, x.size))
        size, lag[solved] = self._read(x[solved])
        level[solved] = DB_PER_NEPER * np.log(size)
        # x is in order, so it is quicker to count the points in each panel than to look each up.
        counts = np.diff(np.searchsorted(x[solved], ends, side="right"), prepend=0)
        errors, lost = np.zeros(x.size), x > ends[-1]
        errors[solved] = np.repeat(outcome.errors, counts)
        lost |= errors >= NOISE_ERROR
        errors[solved] *= np.maximum(1, np.repeat(NULL_DEPTH * outcome.levels, counts) / size)
        errors[x <= overhead_distance(problem)] = 0.0
        if lost.any():
            self._continue(x, level, lag)

        # A null can be deeper than its own error, and then only its upper bound is known.
        estimate = -DB_PER_NEPER * np.log1p(-np.minimum(errors, 0.99))
        estimate[lost] = UNKNOWN_ERROR
        quality = outside_model(self._profile, problem, x)
        quality[estimate > self._tolerance] |= Quality.TOLERANCE_NOT_MET.value
        quality[lost] |= Quality.DEEP_SHADOW.value
        if outcome.exhausted:
            quality[estimate > self._tolerance] |= Quality.NODE_LIMIT.value
        return Solution(level, lag, estimate, quality, self._model_error(x))

    def _model_error(self, x: Reals) -> Reals:
        power = np.abs(self._checked).clip(FLOOR, 1 / FLOOR) ** 2
        error = model_error(self._problem, self._outcome.x.ravel(), power, x)
        variance = error**2 + hills_variance(self._profile, self._problem.wavenumber, x)
        if (siting := siting_of(self._profile)) and siting.shores.size:
            variance += shore_variance(siting.shores, *self._wave, x)
        return np.asarray(np.sqrt(variance))

    def _continue(self, x: Reals, level: Reals, lag: Reals) -> None:
        """Replace the noise past the last trusted panel by a falling signal."""
        outcome = self._outcome
        trusted = np.flatnonzero(outcome.errors < NOISE_ERROR)
        last = outcome.x[trusted[-1] if trusted.size else 0, -1:]
        tail = x > last
        size, start = self._read(last)
        change = continue_into_shadow(self._problem, last[0], x[tail])
        level[tail], lag[tail] = DB_PER_NEPER * (np.log(size) + change.real), start - change.imag

    def _read(self, x: Reals) -> tuple[Reals, Reals]:
        """Return |A|, and its lag in rad unwrapped along the mesh, at increasing x > 0."""
        problem, outcome = self._problem, self._outcome
        f = np.ones(x.size, dtype=complex)
        begin = np.searchsorted(x, overhead_distance(problem), side="right")
        for each in reversed(outcome.passes):
            end = max(begin, np.searchsorted(x, each.x[-1, -1], side="right"))
            part = slice(begin, end)
            f[part] = received(problem, each.surface, x[part], outcome.error, each.accuracy)
            begin = end
        f = _finite(blend_overhead(problem, x, f))
        angle = np.angle(f)
        turns = (np.interp(x, outcome.x.ravel(), self._unwrapped) - angle) / (2 * np.pi)
        rise = heights_at(problem.relief, x) - problem.relief.heights[0]
        return np.abs(f), chord_lag(problem, x, rise) - angle - 2 * np.pi * np.rint(turns)


def _finite(f: Complexes) -> Complexes:
    """Replace overflowed values by harmless ones. The error estimate flags such a march."""
    sound = np.isfinite(f) & (f != 0)
    return f if sound.all() else np.where(sound, f, FLOOR)
