"""The direction of the earth's magnetic field at the ground, from the IGRF for 2025.

data/make_magnetic_field.py makes the table.
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from groundwave.terrain.arrays import Floats
from groundwave.terrain.ground.globe import between_cells

TABLE = Path(__file__).with_name("magnetic_field.npz")
STEPS_IN_DEGREE = 10


def dip_and_declination(latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
    """Return the degrees by which the field points down, and east of true north."""
    dip, declination = (between_cells(each, latitude, longitude) for each in _angles())
    return dip / STEPS_IN_DEGREE, declination / STEPS_IN_DEGREE


@cache
def _angles() -> NDArray[np.int16]:
    with np.load(TABLE) as stored:
        return np.asarray(stored["angles"])
