"""The time of flight as a Loran receiver reckons it."""

import numpy as np

from groundwave.solver.arrays import Reals
from groundwave.solver.constants import SPEED_OF_LIGHT

LORAN_FREQUENCY = 100e3
_NEAREST = 1e3  # m; within this the formula's last term runs away


def loran_delay(distance: Reals, asf: Reals) -> Reals:
    """Return PF + SF + ASF in µs, for a distance d in m and an ASF in µs.

    By Brunavs's formula, PF + SF exceeds d/c by −111 + 98.2S + (13S + 113)·exp(−S/2) + 2.277/S
    metres, with S = d/100 km. It is as other programs give it, not from the standard itself.
    """
    s = np.where(distance < _NEAREST, np.nan, distance / 1e5)
    excess = -111 + 98.2 * s + (13 * s + 113) * np.exp(-s / 2) + 2.277 / s
    return (distance + excess) / SPEED_OF_LIGHT * 1e6 + asf
