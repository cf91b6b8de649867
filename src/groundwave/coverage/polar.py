"""Values along radials, interpolated to any points."""

from collections.abc import Callable
from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from groundwave.solver.quality import Quality

_POINTS_READ_AT_ONCE = 4_000_000
_ACROSS_A_SHORE = 0.25  # the weight left to a radial that is on the other side of a shore


class PolarSampler:
    """Bilinear interpolation in azimuth and distance, from radials to fixed points.

    `azimuths` (degrees, ascending, less than a turn) and `distances` (m, ascending) are the axes of
    the radials. `azimuth` and `distance`, of any one shape, place the points. The arrays to be
    sampled may be lazy, such as an open file's: only the radials that the points need are read, a
    sector at a time.
    """

    def __init__(
        self, azimuths: ArrayLike, distances: ArrayLike, azimuth: ArrayLike, distance: ArrayLike
    ) -> None:
        azimuths, distances = np.asarray(azimuths, float), np.asarray(distances, float)
        azimuth, distance = np.broadcast_arrays(azimuth, distance)
        self.inside = np.asarray((distance >= distances[0]) & (distance <= distances[-1]))
        self._count = azimuths.size
        full_turn = np.append(azimuths - azimuths[0], 360.0)
        self._row, self._across = _locate(full_turn, (azimuth[self.inside] - azimuths[0]) % 360)
        self._column, along = _locate(distances, distance[self.inside])
        self._along = np.broadcast_to(along, (2, along.size))  # on the left radial and the right
        self._sectors = self._needed(max(1, _POINTS_READ_AT_ONCE // distances.size))

    def values(self, polar: Any) -> NDArray[np.float64]:
        """NaN beyond the range, and wherever a sample that contributes is NaN."""
        left, right = self._on_both_radials(polar)
        return self._placed(_blend(left, right, self._across), np.nan)

    def variance(self, polar: Any) -> NDArray[np.float64]:
        """Return the weighted variance of the samples that `values` blends.

        It is the mean square error if the value steps from one sample's to the next at a place
        that is not known, as it does at a shore or at the edge of a shadow.
        """
        corners, across, along = self._corners(polar, np.float64), self._across, self._along
        steps = np.nan_to_num(corners[:, 1] - corners[:, 0])
        within = along * (1 - along) * steps**2
        left, right = corners[:, 0] + along * steps
        between = across * (1 - across) * np.nan_to_num(right - left) ** 2
        return self._placed(_blend(within[0], within[1], across) + between, np.nan)

    def on_own_side(self, water: Any, is_water: Callable[[], NDArray[np.bool_]]) -> Self:
        """Return a sampler that favours the samples on each point's own side of a shore.

        `water` lies on the radials. `is_water` tells of the points, if any lies by a shore.
        """
        corners = self._corners(water, np.bool_)
        if (corners == corners[0, 0]).all():
            return self
        alike, other = corners == is_water()[self.inside], copy(self)
        near, far = alike[:, 0], alike[:, 1]
        # Nothing ahead changes the field, and past a shore it changes about as the root of the way.
        other._along = np.where(near == far, self._along, far * np.sqrt(self._along))
        left, right = np.where(near | far, 1, _ACROSS_A_SHORE) * [1 - self._across, self._across]
        other._across = np.where((near | far).all(axis=0), self._across, right / (left + right))
        return other

    def phase(self, polar: Any, turn: float = 360.0) -> NDArray[np.float64]:
        """Interpolate as `values` does, for a phase that was unwrapped along each radial.

        Two radials that pass either side of a null come out a whole turn apart, and their mean
        would be half a turn wrong. So the step between radials is taken the short way round, and
        the count of turns is the nearer radial's.
        """
        left, right = self._on_both_radials(polar)
        slip = turn * np.nan_to_num(np.round((right - left) / turn))
        blended = _blend(left, right - slip, self._across)
        return self._placed(blended + np.where(self._across > 0.5, slip, 0.0), np.nan)

    def flags(self, polar: Any) -> NDArray[np.uint8]:
        """Return the flags of every sample that contributes, or BEYOND_RANGE."""
        sides = zip(self._corners(polar, np.uint8), self._along, strict=True)
        left, right = (_union(near, far, along) for (near, far), along in sides)
        return self._placed(_union(left, right, self._across), Quality.BEYOND_RANGE)

    def _needed(self, most: int) -> list[tuple[int, int]]:
        """Return the starts and stops of runs of radials.

        A narrow gap is quicker read than skipped.
        """
        used = np.zeros(self._count, bool)
        used[self._row] = used[(self._row + 1) % self._count] = True
        rows = np.flatnonzero(used)
        runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1 + self._count // 8) + 1)
        ends = [(int(run[0]), int(run[-1]) + 1) for run in runs if run.size]
        return [
            (at, min(at + most, stop)) for start, stop in ends for at in range(start, stop, most)
        ]

    def _on_both_radials(self, polar: Any) -> list[NDArray[np.float64]]:
        sides = zip(self._corners(polar, np.float64), self._along, strict=True)
        return [_blend(near, far, along) for (near, far), along in sides]

    def _corners(self, polar: Any, dtype: type) -> NDArray[Any]:
        """Indexed by left or right radial, near or far sample, and point."""
        corners: NDArray[Any] = np.empty((2, 2, self._row.size), dtype)
        for first, stop in self._sectors:
            sector = np.asarray(polar[first:stop])
            for side in (0, 1):
                row = (self._row + side) % self._count - first
                here = np.flatnonzero((row >= 0) & (row < len(sector)))
                near = row[here] * sector.shape[1] + self._column[here]
                corners[side, 0, here] = sector.take(near)
                corners[side, 1, here] = sector.take(near + 1)
        return corners

    def _placed(self, values: NDArray[Any], outside: float) -> NDArray[Any]:
        placed = np.full(self.inside.shape, outside, values.dtype)
        placed[self.inside] = values
        return placed


def _locate(
    axis: NDArray[np.float64], points: NDArray[np.float64]
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Return the interval that holds each point, and how far through it the point lies."""
    index = np.clip(np.searchsorted(axis, points, side="right") - 1, 0, axis.size - 2)
    return index, (points - axis[index]) / (axis[index + 1] - axis[index])


def _blend(first: NDArray[Any], second: NDArray[Any], weight: NDArray[Any]) -> NDArray[np.float64]:
    # A NaN that has no weight must not spoil a point that lies exactly on a good sample.
    between = first + weight * (second - first)
    return np.where(weight == 0, first, np.where(weight == 1, second, between))


def _union(first: NDArray[Any], second: NDArray[Any], weight: NDArray[Any]) -> NDArray[np.uint8]:
    return np.asarray(first * (weight < 1) | second * (weight > 0), np.uint8)
