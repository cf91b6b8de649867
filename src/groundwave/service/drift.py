"""How the ranges from the stations drift over a year, and what a reference station leaves of that.

A drift is known at some places: the receivers, then nodes over the area, and then any listed
reference stations. It comes from a weather series, from the sensitivities, or from both.
"""

import json
from collections.abc import Sequence
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundwave.coverage.cells import Grid, Points
from groundwave.paths.pathset import Site
from groundwave.physics.positioning import ground_covariance
from groundwave.physics.sky import direction
from groundwave.service.fixes import RangeErrors
from groundwave.solver.arrays import Indices, Reals
from groundwave.terrain.geodesy import polar

ABSOLUTE, DIFFERENTIAL = "position_accuracy_absolute", "position_accuracy_differential"
PIECES = 128  # of a path, each with its sensitivity
# By site and place: m of range at each time less their mean, and for a rise of 1 in ln σ on each
# piece of the path.
WEATHER_FILE, GROUND_FILE = "weather.npy", "ground.npy"
_INDEX_FILE = "drift.json"
_VALUES_AT_ONCE = 2_000_000
_SAME_PLACE = 1.0  # m


class Layout(NamedTuple):
    """Where a drift is known."""

    sites: Sequence[Site]  # of the stations
    receivers: Sequence[Site]
    nodes: tuple[Sequence[float], Sequence[float]]  # the latitudes and longitudes of a grid
    listed: Sequence[Site]
    references: Sequence[tuple[str, int]] = ()  # each one's name, and its number among the places
    variation: tuple[float, float] | None = None  # the spread of ln σ, and its correlation in m

    @property
    def places(self) -> Reals:
        """Their latitudes, and their longitudes."""
        every = [*self.receivers, *product(*self.nodes), *self.listed]
        return np.array(every, float).reshape(-1, 2).T


class Drift:
    """This gives the covariances of the ranges' errors, from the files in a folder."""

    def __init__(self, folder: Path, layout: Layout) -> None:
        self.layout, self._folder = layout, folder
        self.sites = [(north, east) for north, east in layout.sites]
        self.places = layout.places

    @classmethod
    def read(cls, folder: Path) -> "Drift":
        return cls(folder, Layout(*json.loads((folder / _INDEX_FILE).read_bytes())))

    def write(self) -> None:
        (self._folder / _INDEX_FILE).write_text(json.dumps(self.layout))

    @cached_property
    def references(self) -> Indices:
        return np.array([number for _, number in self.layout.references], np.intp)

    def nearest(self, points: Points) -> tuple[Indices, Reals]:
        """Return each point's nearest reference station, and its distance in m."""
        which, least = np.zeros(points.shape, np.intp), np.full(points.shape, np.inf)
        for index, place in enumerate(self.places.T[self.references]):
            distance = points.seen_from(tuple(place))[1]
            which[distance < least], least = index, np.minimum(least, distance)
        return which, least

    def at_receivers(self, points: Points) -> dict[str, RangeErrors]:
        """Return the errors at all the receivers, by the name of the accuracy that they give."""
        own = np.arange(len(self.layout.receivers))
        found = {ABSOLUTE: self.between(own, own)}
        if self.references.size:
            theirs = self.references[self.nearest(points)[0]]
            found[DIFFERENTIAL] = self.corrected(own, theirs, found[ABSOLUTE])
        return {name: RangeErrors(self.sites, each) for name, each in found.items()}

    def on_cells(self, cells: Grid) -> dict[str, RangeErrors]:
        """Return the same on part of the area, by interpolation between its nodes."""
        corners, weights = self._corners(cells)
        nodes, corners = np.unique(corners, return_inverse=True)
        corners, own = corners.reshape(weights.shape), self.between(nodes, nodes)
        found = {ABSOLUTE: sum(own[..., c] * w for c, w in zip(corners, weights, strict=True))}
        if self.references.size:
            (which, distance), left = self.nearest(cells), np.zeros_like(found[ABSOLUTE])
            for index in np.unique(which).tolist():
                served, reference = which == index, self.references[index]
                used, at = np.unique(corners[:, served], return_inverse=True)
                at_nodes = self.corrected(
                    nodes[used], np.full(used.size, reference), own[..., used]
                )
                # The error grows from nothing at the station, so its slope is what is smooth.
                apart = polar(*self.places[:, reference], *self.places[:, nodes[used]])[1]
                at = at.reshape(len(weights), -1)
                shares = (weights[:, served] + 1e-12) * (apart > _SAME_PLACE)[at]
                shares *= (distance[served] / apart.clip(_SAME_PLACE)[at]) ** 2 / shares.sum(axis=0)
                left[..., served] = sum(
                    at_nodes[..., c] * w for c, w in zip(at, shares, strict=True)
                )
            found[DIFFERENTIAL] = left
        return {name: RangeErrors(self.sites, np.asarray(each)) for name, each in found.items()}

    def corrected(
        self, places: Indices, references: Indices, own: Reals, pieces: int = PIECES
    ) -> Reals:
        """Return the covariance of places' errors less their references', given their `own`."""
        distinct, which = np.unique(references, return_inverse=True)
        shared = self.between(places, references, pieces)
        theirs = self.between(distinct, distinct, pieces)[..., which]
        return np.asarray(own + theirs - shared - shared.swapaxes(0, 1))

    def between(self, first: Indices, second: Indices, pieces: int = PIECES) -> Reals:
        """Return the covariance in m², by the site at one place, the site at the other, and pair.

        Fewer `pieces` of each path are quicker, and rougher.
        """
        count, found = len(self.sites), np.zeros((len(self.sites), len(self.sites), first.size))
        if (self._folder / WEATHER_FILE).exists():
            errors = np.load(self._folder / WEATHER_FILE, "r")
            for some in _batches(first.size, count * errors.shape[-1]):
                one, other = (errors[:, each[some]].astype(float) for each in (first, second))
                found[..., some] += np.einsum("ipt,jpt->ijp", one, other) / errors.shape[-1]
        if variation := self.layout.variation:
            slopes = np.load(self._folder / GROUND_FILE, "r")
            for some in _batches(first.size, (count * pieces) ** 2):
                one, other = (self._paths(slopes, each[some], pieces) for each in (first, second))
                found[..., some] += ground_covariance(*one, *other, *variation)
        return found

    def _paths(self, slopes: Reals, places: Indices, pieces: int) -> tuple[Reals, Reals]:
        """Return each piece's sensitivity, and the unit vector to its middle, by site and place."""
        own = slopes[:, places].astype(float).reshape(len(self.sites), places.size, pieces, -1)
        starts = direction(*np.array(self.sites).T)[:, np.newaxis, np.newaxis]
        ends = direction(*self.places[:, places])[:, np.newaxis]
        middles = starts + (ends - starts) * ((np.arange(pieces) + 0.5) / pieces)[:, np.newaxis]
        return own.sum(axis=-1), middles / np.linalg.norm(middles, axis=-1, keepdims=True)

    def _corners(self, cells: Grid) -> tuple[Indices, Reals]:
        """Return the places of the four nodes round each cell, and their weights."""
        ends = []
        for nodes, axis in zip(self.layout.nodes, cells.places, strict=True):
            position = np.interp(axis, nodes, np.arange(len(nodes)))
            below = np.minimum(position.astype(np.intp), len(nodes) - 2)
            ends.append([(below, 1 - (position - below)), (below + 1, position - below)])
        first, width = len(self.layout.receivers), len(self.layout.nodes[1])
        pairs = list(product(*ends))
        places = [first + width * row + column for (row, _), (column, _) in pairs]
        return np.array(places), np.array([up * across for (_, up), (_, across) in pairs])


def _batches(count: int, values_in_each: int) -> list[slice]:
    size = max(1, _VALUES_AT_ONCE // values_in_each)
    return [slice(first, first + size) for first in range(0, count, size)]
