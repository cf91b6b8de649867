"""The land's conductivity anywhere, estimated from its cover, its climate and its sediment.

data/make_world_land.py makes the table, and gives the law.
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from groundwave.solver.ground import DEFAULT_LAND, NAMED_GROUNDS
from groundwave.terrain.arrays import Floats
from groundwave.terrain.ground.globe import between_cells, in_cells
from groundwave.terrain.ground.sources import GroundSource

TABLE = Path(__file__).with_name("world_land.npz")
STEP = 0.05  # of log₁₀ σ. It holds between cells too, since each change costs the solver panels.
_ICE = NAMED_GROUNDS["ice"]


class WorldMap(GroundSource):
    is_smooth = True

    def values(self, latitude: Floats, longitude: Floats) -> Floats:
        steps, ice = _tables()
        soil = 1e-3 * 10 ** (STEP * np.rint(between_cells(steps, latitude, longitude)))
        return np.where(in_cells(ice, latitude, longitude), _ICE.conductivity, soil)

    def permittivity(self, conductivity: Floats, usual: float) -> Floats | float:
        return np.where(conductivity == _ICE.conductivity, _ICE.permittivity, usual)


def world_ground(latitude: Floats, longitude: Floats) -> tuple[Floats, Floats | float]:
    """Return the land's conductivity in S/m, and its permittivity."""
    conductivity = WorldMap().values(latitude, longitude)
    return conductivity, WorldMap().permittivity(conductivity, DEFAULT_LAND.permittivity)


@cache
def _tables() -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
    """Return each cell's steps over 1 mS/m, and whether it is ice."""
    with np.load(TABLE) as stored:
        return stored["steps"], stored["ice"]
