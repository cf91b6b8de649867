"""How rough a coarse elevation model is round a path, which tells what its cells miss."""

import numpy as np

from groundwave.solver.constants import METRES_PER_DEGREE
from groundwave.solver.unseen_hills import CELLS_IN_STRETCH, FINE_ENOUGH, NO_HILLS
from groundwave.terrain.arrays import Floats
from groundwave.terrain.elevation import ElevationModel
from groundwave.terrain.geodesy import wrapped
from groundwave.terrain.runs import Runs, Track

_LATTICE = np.arange(-2.0, 3.0)  # in cells


def hills_along(track: Track, cell: Floats | None, model: ElevationModel) -> list[Floats]:
    """Return the rows of `Siting.hills` for each line, given the m across each sample's cell.

    Each stretch takes the roughness of a square of the model round its start. So a path has the
    same hills however far it goes on, and a receiver agrees with its radial.
    """
    if cell is None or not (is_coarse := np.isfinite(cell) & (cell > FINE_ENOUGH)).any():
        return [NO_HILLS] * track.starts.size
    cell = np.where(is_coarse, cell, FINE_ENOUGH)
    stretch = np.where(is_coarse, np.floor(track.distance / (CELLS_IN_STRETCH * cell)), -1)
    first = Runs(track, stretch).start
    rows, coarse = np.array([track.distance[first], 0 * first, cell[first]]), is_coarse[first]
    rows[1, coarse] = _roughness(model, *track.at(first[coarse]), cell[first[coarse]])
    lines = np.split(rows, first.searchsorted(track.starts[1:]), axis=1)
    return [each if each[1].any() else NO_HILLS for each in lines]


def _roughness(model: ElevationModel, latitude: Floats, longitude: Floats, cell: Floats) -> Floats:
    """Return the mean square in m² of the heights' fourth differences, northward and eastward."""
    steps = np.multiply.outer(cell / METRES_PER_DEGREE, _LATTICE)
    narrowing = np.maximum(np.cos(np.radians(latitude)), 0.01)
    north, east = np.broadcast_arrays(
        (latitude[:, None] + steps).clip(-90, 90)[:, :, None],
        wrapped(longitude[:, None] + steps / narrowing[:, None])[:, None, :],
    )
    found = model.sample(north.ravel(), east.ravel(), join=False)
    # The sea's floor is no terrain.
    heights = np.maximum(found.height, 0.0).reshape(north.shape)
    squares = np.hstack([np.diff(heights, 4, axis).reshape(cell.size, -1) ** 2 for axis in (1, 2)])
    return np.asarray(np.nansum(squares, 1) / np.maximum(np.isfinite(squares).sum(1), 1))
