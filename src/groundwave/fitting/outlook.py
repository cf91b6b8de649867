"""What a fit leaves unknown: the bounds on its predictions, and where to measure next.

Both come from trial paths all round the stations. The sensitivities S of each turn the covariance
C of the fitted ground into that of the predictions, S·C·Sᵀ.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from groundwave.config.transmitters import Transmitter
from groundwave.fitting.constants import Constant
from groundwave.fitting.ground_map import GroundMap
from groundwave.fitting.models import Model
from groundwave.fitting.paths import PathProblem
from groundwave.fitting.readings import Readings
from groundwave.paths.packing import pack_profile
from groundwave.solver.arrays import Indices, Mask, Reals
from groundwave.solver.ground import SEA
from groundwave.solver.profile import Profile
from groundwave.terrain.geodesy import destination, polar, wrapped
from groundwave.terrain.water import land_mask

Sense = Callable[[str, Sequence[PathProblem]], Reals]  # a title, and what `sense_ends` takes

MORE_READINGS = 10
_TRIALS, _MOST_STATIONS = 200, 4
_GOLDEN_ANGLE = 137.508  # degrees, which spreads any number of paths evenly
_EDGES = (1 - np.cos(np.linspace(0, np.pi, 33))) / 2  # the ground near either end counts most
_MIDDLES = (_EDGES[1:] + _EDGES[:-1]) / 2
_KNOTS = np.array([0, 0.05, 0.15, 0.35, 0.65, 1.0])  # as shares of the longest path
_FACTORS, _SMOOTHING = (0.05, 4.0), 0.2
_HELD, _SCALES = 68.27, (0.7, 2.0)  # % within one standard deviation, and the most it may rescale
_UNSURVEYED_LENGTH = 0.75  # of the longest path: unmeasured ground is alike over so much


class Advice(NamedTuple):
    """A place at which one more reading would teach much."""

    site: Transmitter
    latitude: float
    longitude: float
    azimuth: float  # degrees
    distance: float  # m
    error_left: float  # the ground's rms error over the region after it, as a share of that now


class Posterior(NamedTuple):
    """What the readings have made of the ground."""

    model: Model
    conductivity: Reals  # S/m on the map
    spread: Reals  # of ln σ in each cell
    covariance: Reals  # of the model's coefficients, and then the constants
    constants: Sequence[Constant]
    noise: float  # dB, of a reading of the commoner kind


class Outlook:
    """This holds the trial paths, and the covariance in dB² of the predictions at their ends."""

    def __init__(
        self, readings: Readings, ground: GroundMap, known: Posterior, sense: Sense
    ) -> None:
        self._ground, self._known = ground, known
        self._lay_out(readings)
        is_delay = readings.is_delay.mean() > 0.5
        problems = [(pack_profile(self._profile(n)), f, 0.0) for n, f in enumerate(self._frequency)]
        slopes = np.hsplit(np.nan_to_num(sense("Sensitivities", problems)), 2)[int(is_delay)]
        self._slopes = slopes[:, :-1] * ~self._is_water
        self._fade = known.model.fade.take(self._cells)
        jacobian = known.model.jacobian_at(self._cells, self._slopes * np.sqrt(self._fade))
        folders = np.array([each.folder for each in self._sites])
        gains = [
            (folders == readings.folder[each.first]) * (each.kind == "power" and not is_delay)
            for each in known.constants
        ]
        jacobian = np.column_stack([jacobian, *gains])
        unsurveyed = (self._slopes * np.sqrt(1 - self._fade) * known.spread.take(self._cells)).sum(
            1
        )
        ends = self._latitude[:, -1], self._longitude[:, -1]
        apart = polar(ends[0][:, np.newaxis], ends[1][:, np.newaxis], *ends)[1]
        alike = np.exp(-apart / (_UNSURVEYED_LENGTH * self._longest))
        self._covariance = jacobian @ known.covariance @ jacobian.T
        self._covariance += np.outer(unsurveyed, unsurveyed) * alike
        places = np.array([each.place for each in readings.receivers]).T
        self._is_afloat = land_mask.is_sea(*places).mean() > 0.5

    def bounds(self, surprises: Reals) -> Reals:
        """Return the spread of ln σ that, taken all along a path at once, gives its true error.

        A run's bounds move the whole path's ground one way. But a fit's errors largely cancel along
        a path, since the readings fix their sum. So each cell's own spread is scaled, by a factor
        that goes with the distance from the nearest station, until the trial paths' bounds are one
        standard deviation of a new reading. That is scaled so as to hold 68% of the `surprises`:
        each left-out reading's miss, over the miss that was expected of it.
        """
        known, fade = self._known, self._known.model.fade
        stations = {each.place for each in self._sites}
        away = np.min([self._ground.grid.seen_from(each)[1] for each in stations], axis=0)
        knots, own = np.eye(_KNOTS.size), away.take(self._cells) / self._longest
        effects = self._slopes * known.spread.take(self._cells)
        effects *= np.sign(effects.sum(axis=1, keepdims=True))
        columns = [
            (effects * self._fade * np.interp(own, _KNOTS, each)).sum(axis=1) for each in knots
        ]
        wanted = np.sqrt(np.diag(self._covariance) + known.noise**2)
        wanted *= np.clip(np.percentile(surprises, _HELD), *_SCALES) if surprises.size else 1.0
        kept, weights = (effects * (1 - self._fade)).sum(axis=1), self._fade[:, -1] / wanted
        rows = np.vstack(
            [np.transpose(columns) * weights[:, np.newaxis], _SMOOTHING * np.diff(knots, axis=0)]
        )
        targets = np.append((wanted - kept) * weights, np.zeros(_KNOTS.size - 1))
        factors = lsq_linear(rows, targets, _FACTORS, "bvls").x
        return np.asarray(
            known.spread * (1 + fade * (np.interp(away / self._longest, _KNOTS, factors) - 1))
        )

    def advice(self) -> list[Advice]:
        """Return the places that in turn most lower the mean variance over the region."""
        covariance, areas, found = self._covariance.copy(), self._areas, list[Advice]()
        is_open, at_first = ~self._is_water[:, -1] | self._is_afloat, areas @ np.diag(covariance)
        while is_open.any() and len(found) < MORE_READINGS and at_first > 0:
            variances = np.diag(covariance) + self._known.noise**2
            best = int(np.where(is_open, areas @ covariance**2 / variances, -1).argmax())
            covariance -= np.outer(covariance[best], covariance[best]) / variances[best]
            is_open[best], left = False, np.sqrt(areas @ np.diag(covariance) / at_first)
            site, azimuth, distance = self._sites[best], self._azimuth[best], self._distance[best]
            place = map(float, destination(*site.place, azimuth, distance))
            found.append(Advice(site, next(place), next(place), azimuth, distance, float(left)))
        return found

    def _lay_out(self, readings: Readings) -> None:
        """Spread trial paths over the disc that each of the most measured signals was read in."""
        used = np.flatnonzero(~readings.strays())
        signals = Counter(
            zip(readings.folder[used], readings.frequency[used].tolist(), strict=True)
        )
        chosen, rows = [each for each, _ in signals.most_common(_MOST_STATIONS)], []
        self._sites: list[Transmitter] = []
        steps = np.arange(count := _TRIALS // len(chosen))
        for folder, frequency in chosen:
            own = used[readings.folder[used] == folder]
            distance = readings.distance[own].max() * ((steps + 1) / count) ** 1.5
            areas = distance * np.gradient(distance)
            rows.append([0 * steps + frequency, _GOLDEN_ANGLE * steps % 360, distance, areas])
            self._sites += [readings.paths[readings.path[own[0]]].site] * count
        self._frequency, self._azimuth, self._distance, self._areas = np.hstack(rows)
        self._longest = float(self._distance.max())
        starts = np.array([each.place for each in self._sites]).T[..., np.newaxis]
        along = np.outer(self._distance, _MIDDLES)
        self._latitude, self._longitude = destination(
            starts[0], starts[1], self._azimuth[:, np.newaxis], along
        )
        self._cells: Indices = self._ground.cells(
            self._latitude, self._ground.unwrapped(self._longitude)
        )
        is_sea = land_mask.is_sea(self._latitude.ravel(), wrapped(self._longitude).ravel())
        self._is_water: Mask = is_sea.reshape(along.shape) | self._ground.is_water.take(self._cells)

    def _profile(self, trial: int) -> Profile:
        """Hills change a path's sensitivity little, so a trial path is level."""
        cells, water = self._cells[trial], self._is_water[trial]
        fitted = self._known.conductivity.take(cells)
        land = np.where(np.isnan(fitted), self._ground.configured.take(cells), fitted)
        sea = SEA.conductivity, SEA.permittivity
        grounds = (
            np.where(water, *each)
            for each in zip(sea, (land, self._ground.permittivity), strict=True)
        )
        return Profile(_EDGES * self._distance[trial], 0, *(np.append(g, g[-1]) for g in grounds))
