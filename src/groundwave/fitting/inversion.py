"""The most probable coefficients, by Gauss–Newton steps on the surrogate.

It minimises Σ w r²/s² + Σ c²/p², for residuals r of noise s, and coefficients c of prior spread p.
The noise and the prior are those under which the readings are most likely. A reading's weight w
falls as it disagrees with what all the others predict for it.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular

from groundwave.fitting.constants import Constant
from groundwave.fitting.models import Model
from groundwave.fitting.readings import Readings
from groundwave.fitting.surrogate import Surrogate
from groundwave.solver.arrays import Indices, Mask, Reals

_DOUBTFUL, _WILD = 2.5, 4.0  # standard deviations
_BLUNDER = 15.0  # times the median misfit
_NOISES = np.geomspace(0.1, 10, 17)  # dB
_NOISE_STEP = 1.0  # the most by which one choice changes its logarithm
_MOST_IN_CHOICE = 400  # readings, which are plenty to choose the prior by
_MOST_STEPS, _SETTLED = 12, 0.01
_FEWEST_OF_A_KIND = 10
_SPREAD_PER_MEDIAN = 1.4826


class Inversion:
    """Its parameters are the model's coefficients, and then the constants."""

    def __init__(
        self, readings: Readings, surrogate: Surrogate, model: Model, constants: Sequence[Constant]
    ) -> None:
        self._readings, self._surrogate, self._model = readings, surrogate, model
        self._constants, strays = constants, readings.strays()  # strays never count
        members = [each.members for each in constants]
        self._members = np.reshape(members, (len(constants), len(readings))).T.astype(float)
        self._own_priors = np.array([each.prior for each in constants])
        self._priors = [np.append(prior, self._own_priors) for prior in model.priors()]
        self.prior = self._priors[len(self._priors) // 2]
        self.parameters = np.zeros(self.prior.size)
        self._correction, self._scatter = np.zeros(len(readings)), np.zeros(len(readings))
        self._kinds, self._noise = np.ones(len(readings)), 2.0
        self._strays, self.weights = strays, np.where(strays, 0.0, 1.0)

    @property
    def is_wild(self) -> Mask:
        return self.weights == 0

    @property
    def noise(self) -> float:
        """The dB by which a usual reading strays from the truth, beside the model's own error."""
        return float(self._noise * np.median(self._kinds))

    def gains(self, parameters: Reals) -> Reals:
        return self._members @ parameters[self._model.size :]

    def anchor(self, solved: Reals, model_error: Reals) -> float:
        """Make the surrogate agree with the solver here. Return by how much it did not, in dB."""
        miss = solved + self.gains(self.parameters) - self._predicted(self.parameters)[0]
        self._correction += miss
        self._scatter = model_error
        return float(np.sqrt(np.average(miss**2, weights=self.weights)))

    def start(self) -> None:
        """Take the best single change for the whole region, since the guess may be far out."""
        tried = []
        for change in np.arange(-3, 5.01, 0.25):
            parameters = np.append(change * self._model.uniform, np.zeros(self._members.shape[1]))
            misfit = self._readings.values - self._predicted(parameters)[0]
            gains = [np.median(misfit[column > 0]) for column in self._members.T]
            parameters[self._model.size :] = gains
            cost = self.weights @ np.abs(misfit - self.gains(parameters)) / self._noise + abs(
                change
            )
            tried.append((cost + np.sum(np.abs(gains) / self._own_priors), change, parameters))
        self.parameters = min(tried)[2]
        # A blunder of a whole cycle, or of a digit, would throw the first search far out.
        misfit = np.abs(self._readings.values - self._predicted(self.parameters)[0])
        self.weights[misfit > _BLUNDER * max(np.median(misfit), self._noise)] = 0.0

    def improve(self) -> None:
        for _ in range(3):
            self.parameters = self.best(self.weights)
            self._choose_prior()
            self._reweigh()
        self.parameters = self.best(self.weights)

    def best(self, weights: Reals) -> Reals:
        """Return the parameters that fit best with these weights, starting from the present."""
        scale = np.sqrt(weights) / self._spread(self._noise)

        def cost(parameters: Reals) -> float:
            misfit = scale * (self._readings.values - self._predicted(parameters)[0])
            return float(misfit @ misfit + np.sum((parameters / self.prior) ** 2))

        parameters, lowest = self.parameters, cost(self.parameters)
        for _ in range(_MOST_STEPS):
            jacobian, target = self._linearised(parameters)
            step = self.prior * _ridge(jacobian * scale[:, None] * self.prior, target * scale)
            trials = (parameters + share * (step - parameters) for share in (1, 0.5, 0.2, 0.05))
            found = next(((c, each) for each in trials if (c := cost(each)) < lowest), None)
            if found is None:
                break
            gain, (lowest, parameters) = lowest - found[0], found
            if gain < _SETTLED * lowest:
                break
        return parameters

    def constants(self) -> list[Constant]:
        """Return them with their values and spreads."""
        size = self._model.size
        found = self.parameters[size:].tolist(), np.sqrt(np.diag(self.covariance()))[size:].tolist()
        return [
            Constant(*each[:2], *own) for each, *own in zip(self._constants, *found, strict=True)
        ]

    def covariance(self) -> Reals:
        scaled = self._linearised(self.parameters)[0] * self.prior
        scaled *= (np.sqrt(self.weights) / self._spread(self._noise))[:, np.newaxis]
        return np.asarray(_inverse_of_ridge(scaled) * np.outer(self.prior, self.prior))

    def spreads_when_left_out(self, folds: Indices, covariance: Reals) -> Reals:
        """Return the dB by which each reading should miss what the other folds predict for it.

        With H = J·C·Jᵀ among a fold's readings and N their noise, that variance is N(N − H)⁻¹N.
        """
        jacobian, found = self._linearised(self.parameters)[0], np.full(folds.size, np.nan)
        for fold in np.unique(folds):
            own = np.flatnonzero((folds == fold) & ~self.is_wild)[:_MOST_IN_CHOICE]
            noise = self._spread(self._noise)[own] ** 2 / self.weights[own]
            rest = np.diag(noise) - jacobian[own] @ covariance @ jacobian[own].T
            found[own] = noise * np.sqrt(np.abs(np.diag(np.linalg.inv(rest))))
        return found

    def _predicted(self, parameters: Reals) -> tuple[Reals, Reals]:
        sums, slopes = self._surrogate(self._model.on_segments(parameters[: self._model.size]))
        return sums + self._correction + self.gains(parameters), slopes

    def _linearised(self, parameters: Reals) -> tuple[Reals, Reals]:
        """Return J, and the y for which y = J·parameters + noise near these parameters."""
        predicted, slopes = self._predicted(parameters)
        jacobian = np.hstack([self._model.jacobian(slopes), self._members])
        return jacobian, self._readings.values - predicted + jacobian @ parameters

    def _spread(self, noise: float) -> Reals:
        return np.hypot(noise * self._kinds, self._scatter)

    def _choose_prior(self) -> None:
        used = np.flatnonzero(self.weights)
        used = used[np.random.default_rng(0).permutation(used.size)[:_MOST_IN_CHOICE]]
        jacobian, target = (each[used] for each in self._linearised(self.parameters))
        tried = []
        for number, prior in enumerate(self._priors):
            signal = (jacobian * prior) @ (jacobian * prior).T
            for noise in _NOISES[abs(np.log(_NOISES / self._noise)) < _NOISE_STEP]:
                variance = self._spread(noise)[used] ** 2 / self.weights[used]
                factor = np.linalg.cholesky(signal + np.diag(variance))
                white = solve_triangular(factor, target, lower=True, check_finite=False)
                tried.append((white @ white / 2 + np.log(np.diag(factor)).sum(), number, noise))
        _, number, self._noise = min(tried)
        self.prior = self._priors[number]

    def _reweigh(self) -> None:
        """Judge each reading by its residual when it is left out, which it cannot have bent."""
        self.parameters = self.best(self.weights)
        jacobian, target = self._linearised(self.parameters)
        spread = self._spread(self._noise)
        known = np.sum(jacobian @ self.covariance() * jacobian, axis=1)
        free = np.maximum(1 - known * self.weights / spread**2, 1e-3)
        misfit = (target - jacobian @ self.parameters) / free
        surprise = np.abs(misfit) / np.sqrt(known / free + spread**2)
        is_delay = self._readings.is_delay
        for kind in (is_delay, ~is_delay):
            # Wild readings swell the noise that was chosen, but not the median.
            typical = _SPREAD_PER_MEDIAN * np.median(surprise[kind]) if kind.any() else 1.0
            if min(is_delay.sum(), (~is_delay).sum()) >= _FEWEST_OF_A_KIND:
                self._kinds[kind] *= np.clip(typical, 0.3, 3)
            surprise[kind] /= max(typical, 1.0)
        weights = np.minimum(1, _DOUBTFUL / np.maximum(surprise, 1e-9)) ** 2
        self.weights = np.where((surprise > _WILD) | self._strays, 0.0, weights)


def _ridge(matrix: Reals, target: Reals) -> Reals:
    """Return the x that minimises |matrix·x − target|² + |x|², by the smaller system."""
    rows, columns = matrix.shape
    if rows < columns:
        return matrix.T @ cho_solve(cho_factor(matrix @ matrix.T + np.eye(rows)), target)
    return np.asarray(cho_solve(cho_factor(matrix.T @ matrix + np.eye(columns)), matrix.T @ target))


def _inverse_of_ridge(matrix: Reals) -> Reals:
    """Return (MᵀM + I)⁻¹. With few rows it is I − Mᵀ(MMᵀ + I)⁻¹M, which needs a smaller system."""
    rows, columns = matrix.shape
    if rows < columns:
        factor = np.linalg.cholesky(matrix @ matrix.T + np.eye(rows))
        white = solve_triangular(factor, matrix, lower=True)
        return np.asarray(np.eye(columns) - white.T @ white)
    return np.asarray(cho_solve(cho_factor(matrix.T @ matrix + np.eye(columns)), np.eye(columns)))
