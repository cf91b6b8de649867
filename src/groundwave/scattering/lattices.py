"""Square lattices on the plane round a transmitter, and the few of them that serve some points.

A place on that plane is x + iy, in m east and north, at its true distance and azimuth from the
site. Every lattice of one spacing has its nodes in the same places. So a point's value does not
depend on which other points share its lattice.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from groundwave.solver.arrays import Complexes, Indices, Reals

_MOST_NODES = 1200**2  # which bounds the memory
_SET_UP = 10_000  # nodes that cost as much as starting a lattice


class Lattice(NamedTuple):
    """Its axes are in m. Arrays on it are by north, and then by east."""

    east: Reals
    north: Reals
    spacing: float

    @classmethod
    def around(cls, places: Complexes, spacing: float, reach: float) -> "Lattice":
        """Return the smallest that is quick to transform, and holds all within `reach` m."""

        def axis(values: Reals) -> Reals:
            first = math.floor((values.min() - reach) / spacing)
            count = next_fast_len(math.ceil((values.max() + reach) / spacing) - first, real=True)
            return (first + 0.5 + np.arange(count)) * spacing  # no node is at the transmitter

        return cls(axis(places.real), axis(places.imag), spacing)

    def indices_of(self, places: Complexes) -> Reals:
        """Return a row of fractional rows, and one of columns."""
        return np.array([places.imag - self.north[0], places.real - self.east[0]]) / self.spacing


def groups_of(places: Complexes, spacing: float, reach: float) -> list[Indices]:
    """Divide places among lattices, so that those have about the fewest nodes in all."""

    def best(members: Indices) -> tuple[float, list[Indices]]:
        axes = places.real[members], places.imag[members]
        sides = [float(np.ptp(each)) for each in axes]
        nodes = math.prod((side + 2 * reach) / spacing for side in sides)
        if max(sides) < reach:
            return nodes + _SET_UP, [members]
        longer = axes[int(np.argmax(sides))]
        is_low = longer < longer.min() + max(sides) / 2
        (low, some), (high, others) = best(members[is_low]), best(members[~is_low])
        if nodes > _MOST_NODES or low + high < nodes + _SET_UP:
            return low + high, some + others
        return nodes + _SET_UP, [members]

    return best(np.arange(places.size))[1] if places.size else []
