"""The two ways in which coefficients give a change in ln σ over the map.

Each is linear. Each coefficient has a Gaussian prior about 0, which is the configured ground.
"""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np
from scipy.ndimage import distance_transform_edt, map_coordinates

from groundwave.fitting.ground_map import GroundMap
from groundwave.solver.arrays import Indices, Reals

# As shares of the longest path: the fit holds in full up to the first from any path, and has faded
# to nothing at the second.
FULL_WITHIN, GONE_BEYOND = 0.3, 0.7
_REGIONAL = 1.5  # the prior's standard deviation of ln σ for a whole region or zone: 4.5 times
_MODES = 1600
_SPREADS = (0.35, 0.7, 1.4)  # of ln σ about the regional value
_LENGTHS = (0.08, 0.25, 0.75)  # over which it varies, as shares of the longest path
_STEP = 0.04  # of ln σ in the raster, since each change of ground costs the solver nodes
_COARSE_CELLS = 64


class Model(Protocol):
    size: int
    uniform: Reals  # the coefficients that raise ln σ by 1 all along the paths
    fade: Reals  # in each cell, from 1 where the fit holds to 0 where the configured ground does

    def priors(self) -> Iterator[Reals]:
        """Yield the standard deviations of the coefficients, for each prior worth trying."""

    def on_segments(self, coefficients: Reals) -> Reals:
        """Return the change by reading and segment."""

    def jacobian(self, slopes: Reals) -> Reals:
        """Return derivatives by reading and coefficient, from those by reading and segment."""

    def jacobian_at(self, cells: Indices, slopes: Reals) -> Reals:
        """Return the same for other paths, whose segments lie in these cells."""

    def on_map(self, coefficients: Reals) -> Reals: ...

    def spread_on_map(self, covariance: Reals, coefficients: Reals, uncertainty: Reals) -> Reals:
        """Return the standard deviation of ln σ in each cell, given that of the configured."""


class SmoothField:
    """A Matérn field with ν = 1, as a sum of cosines (Solin and Särkkä 2020)."""

    def __init__(self, ground: GroundMap, cells: Indices, longest: float) -> None:
        """`cells` are those of each reading's segments, and `longest` is a path's length in m."""
        crossed = np.zeros(ground.shape, bool)
        crossed.flat[ground.cells(*ground.tracks.transpose(1, 0, 2))] = True
        away = distance_transform_edt(~crossed) * ground.cell / longest
        t = np.clip((GONE_BEYOND - away) / (GONE_BEYOND - FULL_WITHIN), 0, 1)
        self.fade = t * t * (3 - 2 * t)

        # The cosines span only the paths and a little more, so that none is spent on the rim.
        pad = 0.2 * longest / ground.cell
        spans = [(at.min() - pad, np.ptp(at) + 2 * pad) for at in np.nonzero(crossed)]
        self._waves, wavenumbers = [], []
        for (start, width), (_, other), count in zip(spans, spans[::-1], ground.shape, strict=True):
            modes = np.arange(round(math.sqrt(_MODES * width / other)))
            position = np.clip((np.arange(count) - start) / width, 0, 1)[:, np.newaxis]
            self._waves.append(np.cos(np.pi * modes * position) * np.where(modes, math.sqrt(2), 1))
            wavenumbers.append(np.pi * modes / (width * ground.cell / longest))
        self._wavenumber = np.hypot(wavenumbers[0][:, np.newaxis], wavenumbers[1])
        self.size = self._wavenumber.size
        self.uniform = np.eye(1, self.size)[0]
        self._cells, self._on_readings = cells, self._waves_at(cells)

    def priors(self) -> Iterator[Reals]:
        for length in _LENGTHS:
            power = (1 + (self._wavenumber.ravel()[1:] * length) ** 2 / 2) ** -2.0
            for spread in _SPREADS:
                yield np.append(_REGIONAL, spread * np.sqrt(power / power.sum()))

    def on_segments(self, coefficients: Reals) -> Reals:
        return self._sum(coefficients).take(self._cells)

    def jacobian(self, slopes: Reals) -> Reals:
        return _summed(slopes, *self._on_readings)

    def jacobian_at(self, cells: Indices, slopes: Reals) -> Reals:
        return _summed(slopes, *self._waves_at(cells))

    def on_map(self, coefficients: Reals) -> Reals:
        return np.round(self._sum(coefficients) * self.fade / _STEP) * _STEP

    def spread_on_map(self, covariance: Reals, coefficients: Reals, uncertainty: Reals) -> Reals:
        picks = [np.linspace(0, len(w) - 1, _COARSE_CELLS).round().astype(int) for w in self._waves]
        basis = np.kron(self._waves[0][picks[0]], self._waves[1][picks[1]])
        coarse = np.sqrt(np.sum(basis @ covariance * basis, axis=1)).reshape(_COARSE_CELLS, -1)
        axes = (np.linspace(0, _COARSE_CELLS - 1, len(waves)) for waves in self._waves)
        near = map_coordinates(coarse, np.meshgrid(*axes, indexing="ij"), order=1)
        # A guess that was far out where it was measured is no better elsewhere.
        far = np.maximum(uncertainty, abs(coefficients[0]))
        return np.sqrt(self.fade * np.minimum(near, far) ** 2 + (1 - self.fade) * far**2)

    def _waves_at(self, cells: Indices) -> list[Reals]:
        places = zip(self._waves, np.divmod(cells, self.fade.shape[1]), strict=True)
        return [waves.astype(np.float32)[at] for waves, at in places]

    def _sum(self, coefficients: Reals) -> Reals:
        return self._waves[0] @ coefficients.reshape(self._wavenumber.shape) @ self._waves[1].T


def _summed(slopes: Reals, up: Reals, across: Reals) -> Reals:
    weighted = up * slopes[..., np.newaxis].astype(np.float32)
    return (weighted.transpose(0, 2, 1) @ across).reshape(len(slopes), -1).astype(float)


class Zones:
    """One factor for each zone that a path crosses on land, and one for the land in no zone."""

    def __init__(self, ground: GroundMap, cells: Indices, land: Reals) -> None:
        """`land` is each segment's share of land. A zone's label is −inf for the land in none."""
        zones = np.nan_to_num(ground.zone, nan=-np.inf)
        self.labels = np.unique(zones.take(cells)[land > 0])
        self.size, self.uniform = self.labels.size, np.ones(self.labels.size)
        place = self.labels.searchsorted(zones).clip(0, self.size - 1)
        self.index = np.where(self.labels[place] == zones, place, self.size)
        self._cells = cells
        self.fade: Reals = np.where(self.index < self.size, 1.0, 0.0)

    def priors(self) -> Iterator[Reals]:
        yield np.full(self.size, _REGIONAL)

    def on_segments(self, coefficients: Reals) -> Reals:
        return np.append(coefficients, 0)[self.index.take(self._cells)]

    def jacobian(self, slopes: Reals) -> Reals:
        return self.jacobian_at(self._cells, slopes)

    def jacobian_at(self, cells: Indices, slopes: Reals) -> Reals:
        total = np.zeros((len(slopes), self.size + 1))
        np.add.at(total, (np.arange(len(slopes))[:, np.newaxis], self.index.take(cells)), slopes)
        return total[:, :-1]

    def on_map(self, coefficients: Reals) -> Reals:
        return np.append(coefficients, 0)[self.index]

    def spread_on_map(self, covariance: Reals, coefficients: Reals, uncertainty: Reals) -> Reals:
        own = np.append(np.sqrt(np.diag(covariance)), 0.0)[self.index]
        return np.where(self.index < self.size, own, uncertainty)
