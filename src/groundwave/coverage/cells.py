"""A regular grid of latitudes and longitudes."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from groundwave.paths.pathset import Site
from groundwave.solver.constants import METRES_PER_DEGREE
from groundwave.terrain.geodesy import polar

_NODES = chebyshev.chebpts1(14)
_CORNER_ERROR = 1e-6  # m
_NEAR_MERIDIAN = 1e-3  # m


class Points(Protocol):
    """Places at which a signal is wanted: a tile of a grid, the receivers, or radials' samples."""

    @property
    def places(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Their latitudes and longitudes in degrees, which broadcast to `shape`."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def seen_from(self, site: Site) -> tuple[NDArray[np.float64], ...]:
        """Return each point's azimuth in degrees and distance in m."""

    def index_of(self, part: "Points") -> tuple[slice, ...]:
        """Return where some of these points lie in an array of them all."""


class Scattered(NamedTuple):
    """Points anywhere, in two arrays of one shape."""

    latitudes: NDArray[np.float64]
    longitudes: NDArray[np.float64]

    @property
    def places(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        return self.latitudes, self.longitudes

    @property
    def shape(self) -> tuple[int, ...]:
        return self.latitudes.shape

    def seen_from(self, site: Site) -> tuple[NDArray[np.float64], ...]:
        return polar(*site, *self)

    def index_of(self, part: Points) -> tuple[slice, ...]:
        assert part is self
        return ()


class Repeated(NamedTuple):
    """The same points at so many times, which are the first axis."""

    points: Points
    times: int

    @property
    def places(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        return self.points.places

    @property
    def shape(self) -> tuple[int, ...]:
        return self.times, *self.points.shape

    def seen_from(self, site: Site) -> tuple[NDArray[np.float64], ...]:
        return tuple(np.broadcast_to(each, self.shape) for each in self.points.seen_from(site))

    def index_of(self, part: Points) -> tuple[slice, ...]:
        assert part is self
        return ()


class Grid(NamedTuple):
    """Cell centres in degrees, ascending and evenly spaced. Longitudes may run on past 180."""

    latitudes: NDArray[np.float64]
    longitudes: NDArray[np.float64]

    @property
    def places(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        return self.latitudes[:, np.newaxis], self.longitudes

    @property
    def shape(self) -> tuple[int, ...]:
        return self.latitudes.size, self.longitudes.size

    def holds(self, other: "Grid") -> bool:
        """Say whether it covers another grid, to within one of its own cells."""
        return all(
            theirs[0] > 2 * own[0] - own[1] and theirs[-1] < 2 * own[-1] - own[-2]
            for own, theirs in zip(self, other, strict=True)
        )

    def index_of(self, part: Points) -> tuple[slice, ...]:
        firsts = (
            int(all_.searchsorted(own.flat[0])) for all_, own in zip(self, part.places, strict=True)
        )
        return tuple(slice(at, at + size) for at, size in zip(firsts, part.shape, strict=True))

    def seen_from(self, site: Site) -> tuple[NDArray[np.float64], ...]:
        """Return each cell's azimuth (degrees) and distance (m) from a site, to 0.01 mm.

        Exact geodesics are slow. But d·exp(iα), for distance d and azimuth α, is so smooth that a
        polynomial through a few of them gives the rest. Over too much of the globe it fails at
        the corners, and then all are exact.
        """
        exact = self.places
        if min(map(len, self)) < 2 * _NODES.size:
            return polar(*site, *exact)
        (rows, up), (columns, across) = map(_nodes_and_weights, self)
        known = _on_plane(site, rows, columns)
        # BLAS may round differently from one machine to the next.
        north, east = (
            np.einsum("rk,kc->rc", np.einsum("rj,jk->rk", up.T, part), across)
            for part in (known.real, known.imag)
        )
        ends = np.ix_([0, -1], [0, -1])
        corners = _on_plane(site, self.latitudes[[0, -1]], self.longitudes[[0, -1]])
        if np.abs(north[ends] + 1j * east[ends] - corners).max() > _CORNER_ERROR:
            return polar(*site, *exact)
        azimuth, distance = np.degrees(np.arctan2(east, north)), np.sqrt(north**2 + east**2)
        azimuth[azimuth < 0] += 360
        # Rounding must not move a cell off the site, or across its meridian.
        rows, columns = np.nonzero(np.abs(east) < _NEAR_MERIDIAN)
        near = polar(*site, self.latitudes[rows], self.longitudes[columns])
        azimuth[rows, columns], distance[rows, columns] = near
        return azimuth, distance


def grid_over(west: float, south: float, east: float, north: float, cell_size: float) -> Grid:
    """Cells that fill the box and measure about `cell_size` m each way at its middle latitude."""
    step = cell_size / METRES_PER_DEGREE
    narrowing = math.cos(math.radians((south + north) / 2))
    return Grid(_centres(south, north, step), _centres(west, east, step / narrowing))


def _centres(low: float, high: float, step: float) -> NDArray[np.float64]:
    # An even count keeps cell centres off a site in the middle, where the field has no value.
    count = 2 * max(1, round((high - low) / step / 2))
    return low + (np.arange(count) + 0.5) * ((high - low) / count)


def _on_plane(site: tuple[float, float], latitudes: NDArray, longitudes: NDArray) -> NDArray:
    azimuth, distance = polar(*site, latitudes[:, np.newaxis], longitudes)
    return distance * np.exp(1j * np.radians(azimuth))


def _nodes_and_weights(axis: NDArray[np.float64]) -> tuple[NDArray, NDArray]:
    """Return Chebyshev nodes over an axis, and the weights [node, cell] that interpolate them."""
    middle, half = (axis[-1] + axis[0]) / 2, (axis[-1] - axis[0]) / 2
    at_nodes, at_cells = (
        chebyshev.chebvander(points, _NODES.size - 1) for points in (_NODES, (axis - middle) / half)
    )
    at_nodes[:, 1:] *= 2
    return middle + half * _NODES, np.einsum("nd,cd->nc", at_nodes, at_cells) / _NODES.size
